"""The exact rates by which the deep methods are judged, against Monte Carlo and against each other."""

import dataclasses
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.exact_links import coherent, further, generated, listed, noncoherent, optical
from support.exact_links.hops import BPSK, ClippedSum, Diversity, Format, Hop, Sum, Transponder, Vote
from support.exact_links.impairments import Echoes, Noise, Shadowing
from support.exact_links.link import q
from support.systems import assert_right, experiment, measure

LISTED = {link.name: link for link in listed()}
SEEDS = range(12)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_rate_agrees_with_monte_carlo(seed):
    link = generated(seed, 1e-2)
    assert_right(measure(link.netlist, method="mc", accuracy=0.04), link.ber, within=0.04)


def test_those_seeds_hold_every_ingredient():
    found = {word for seed in SEEDS for word in re.findall("[a-z]+", generated(seed, 1e-2).name)}
    assert found >= {"nrz", "pam", "qam", "isi", "rayleigh", "rician", "shadowing", "lognormal", "impulses"}
    assert found >= {"limiter", "transponder", "vote", "majority"}


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 99_999))
def test_a_seed_gives_one_link_at_any_rate(seed):
    deep, shallow = generated(seed), generated(seed, 1e-3)
    assert deep == generated(seed)
    assert 0.99e-15 < deep.ber < 1.01e-6
    assert shallow.ber == pytest.approx(1e-3, rel=0.01)
    assert deep.netlist["connections"] == shallow.netlist["connections"]


@pytest.mark.parametrize(
    ("name", "hop"),
    [
        ("pam4_isi", Hop(Format("pam", 4), echoes=Echoes((6,), (16, -8, 5, 3, -2, 1), 0.005))),
        ("qam64_isi", Hop(Format("qam", 64), echoes=Echoes((), (35, -25, 18, 12, -10, 8, 6, -4), 0.001))),
        ("limiter_then_sum", Hop(receiver=ClippedSum(5, 1))),
        ("transponder", Hop(BPSK, Transponder(0.2, 0.9))),
        ("rayleigh", Hop(BPSK, Diversity(1))),
        ("rician_k30", Hop(BPSK, Diversity(1, 30))),
        ("mrc4", Hop(BPSK, Diversity(4))),
        ("impulsive_oversampled", Hop(receiver=Sum(8, Noise(q(3.719), 5)))),
        ("two_ways_shadowing", Hop(fades=(Shadowing(q(5.612), 0.5),))),
        ("majority7", Hop(receiver=Vote(7))),
        ("psk8", coherent.Psk(8)),
        ("coloured_ar1", Hop(receiver=coherent.Coloured(8, (1, -0.95)))),
        ("bpsk_cochannel6", Hop(BPSK, coherent.Cochannel(6, 0.12))),
        ("fsk16_noncoherent", noncoherent.Fsk(16)),
        ("dpsk_wideband", noncoherent.Dpsk(4)),
        ("ook_crosstalk1", noncoherent.Crosstalk(1, 0.15, 0.4)),
    ],
)
def test_the_formulas_give_the_listed_rates_which_other_code_computed(name, hop):
    link = LISTED[name]
    assert hop.ber(link.netlist["parameters"]["sigma"]) == pytest.approx(link.ber, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("name", "hop", "photons"),
    [
        ("counting_ppm64", optical.CountingPpm(64, 0.001), 27.56),
        ("apd_ook_dark", optical.ApdOok(100, 0.02, 0.05, 1851, 0.35), 400),
    ],
)
def test_so_do_the_optical_ones(name, hop, photons):
    assert hop.ber(photons**-0.5) == pytest.approx(LISTED[name].ber, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("receiver", "finer", "sigma"),
    [(ClippedSum(3, 1.5, Noise(0.01, 5)), {"cells": 400}, 0.04), (Transponder(0.3, 0.5), {"nodes": 96}, 0.125)],
)
def test_a_finer_grid_changes_nothing(receiver, finer, sigma):
    coarse, fine = (Hop(receiver=each).ber(sigma) for each in (receiver, dataclasses.replace(receiver, **finer)))
    assert coarse == pytest.approx(fine, rel=2e-4, abs=0)


@pytest.mark.parametrize("link", LISTED.values(), ids=str)
def test_a_listed_link_can_be_planned(link):
    assert experiment(link.netlist).plan.counters


def test_the_further_rates_agree_with_monte_carlo():
    for link in further(0.03):
        result = measure(link.netlist, method="mc", accuracy=0.06)
        assert result.ber == pytest.approx(link.ber, rel=1.8 * result.relative_error), link.name


def test_the_further_links_are_deep_and_new():
    links = further()
    assert all(0.99e-15 < link.ber < 1.01e-9 for link in links)
    assert len({link.name for link in links} - set(LISTED)) == len(links)

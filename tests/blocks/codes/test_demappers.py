import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import poisson

from berflow.blocks.codes.demappers import Quantiser
from berflow.engine.base.errors import BerflowError
from berflow.testing import run_block
from support.coded_links import binary, fed, plan_of
from support.systems import chain, record

NRZ = {"type": "nrz_mapper"}
SLICER = {"type": "slicer"}
PPM = {"type": "ppm_encoder"}
LEVELS = {"low": 1, "high": 2}
BPSK = {"type": "bpsk_demapper"}


def noise(sigma):
    return {"type": "gaussian_noise", "sigma": sigma}


def llrs_of(log_likelihoods, metric="exact"):
    """From a row for each symbol received, and a column for each that may have been sent."""
    total, order = logsumexp if metric == "exact" else np.max, log_likelihoods.shape[1]
    labels = binary(np.arange(order), order.bit_length() - 1).T
    sides = [[total(log_likelihoods[:, bit == value], axis=1) for bit in labels] for value in (0, 1)]
    return np.subtract(*sides).T.ravel()


def points_of(netlist, order):
    return fed(netlist, "b0", binary(np.arange(order), order.bit_length() - 1))["out"].ravel()


@pytest.mark.parametrize(("sigma", "metric"), [(0.4, "exact"), (0.004, "exact"), (0.4, "max_log")])
@pytest.mark.parametrize(
    ("family", "order"), [("pam", 2), ("pam", 8), ("psk", 2), ("psk", 4), ("psk", 16), ("qam", 4), ("qam", 32)]
)
def test_llrs_follow_from_the_densities(family, order, sigma, metric):
    mapper = {"type": f"{family}_mapper", "order": order, **({"low": 0.5, "high": 3} if family == "pam" else {})}
    demapper = {"type": f"{family}_demapper", "metric": metric}
    netlist = chain(mapper, noise(sigma), {"type": "gain", "gain": -3}, demapper, SLICER)
    received, llrs = record(netlist, ["b1", "b3"], 200)
    due = llrs_of(-(np.abs(received[:, None] - points_of(netlist, order)) ** 2) / (2 * sigma**2), metric)
    assert llrs == pytest.approx(due, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize(("family", "order"), [("pam", 2), ("pam", 4), ("psk", 8), ("qam", 16)])
def test_a_known_fade_weighs_each_symbol(family, order):
    netlist = chain(
        {"type": f"{family}_mapper", "order": order},
        {"type": "multiply"},
        noise(0.5),
        {"type": f"{family}_demapper"},
        SLICER,
    )
    netlist["blocks"]["fade"] = {"type": "gaussian_noise" if order == 2 else "complex_noise", "sigma": 0.7}
    netlist["connections"] += ["fade -> b1.b", "fade -> b3.fade"]
    fades, received, llrs = record(netlist, ["fade", "b2", "b3"], 200)
    due = llrs_of(-(np.abs(received[:, None] - fades[:, None] * points_of(netlist, order)) ** 2) / 0.5)
    assert llrs == pytest.approx(due, rel=1e-8, abs=1e-8)


def test_given_points_and_noise_take_the_place_of_derived_ones():
    demapper = {"type": "qam_demapper", "gain": 2, "phase": 0.3, "sigma": 0.6}
    netlist = chain({"type": "qam_mapper", "order": 16}, noise(0.1), demapper, SLICER)
    received, llrs = record(netlist, ["b1", "b2"], 100)
    points = 2 * np.exp(0.3j) * points_of(netlist, 16)
    assert llrs == pytest.approx(llrs_of(-(np.abs(received[:, None] - points) ** 2) / 0.72))


@pytest.mark.parametrize(
    "blocks",
    [
        [{**NRZ, "samples_per_bit": 4, "low": 0, "high": 2}, noise(2), {"type": "integrator"}, noise(3)],
        [
            {**NRZ, "samples_per_bit": 4, "pulse": "impulse"},
            {"type": "raised_cosine_filter"},
            noise(1),
            {"type": "raised_cosine_filter"},
            {"type": "delay", "samples": 3},
            {"type": "sampler"},
        ],
        [{**NRZ, "samples_per_bit": 8}, noise(2), {"type": "fir_filter", "taps": [1, 2, 1]}, {"type": "sampler"}],
    ],
)
def test_the_noise_is_derived_through_filters(blocks):
    """True LLRs in Gaussian noise have a mean square of m² + 2m, where m is their mean for a 0."""
    netlist, path = chain(*blocks, BPSK, SLICER), f"b{len(blocks)}"
    late = round(plan_of(netlist).blocks[path].output_signals["out"].latency)
    bits, llrs = record(netlist, ["bits", path], 40_000)
    signed = llrs[late:] * (1.0 - 2 * bits[: len(bits) - late])
    assert signed.var() == pytest.approx(2 * signed.mean(), rel=0.04)


def test_ppm_in_gaussian_noise():
    encoder = {"type": "ppm_encoder", "order": 8, "guard_slots": 2}
    slots, llrs = record(chain(encoder, NRZ, noise(0.9), {"type": "ppm_demapper"}, SLICER), ["b2", "b3"], 100)
    distances = ((slots.reshape(100, 1, 10)[..., :8] - (2 * np.eye(8) - 1)) ** 2).sum(axis=2)
    assert llrs == pytest.approx(llrs_of(-distances / (2 * 0.81)))


def test_ppm_from_photon_counts():
    netlist = chain({"type": "ppm_encoder", "order": 4}, NRZ, {"type": "ppm_demapper", "low": 0.2, "high": 3}, SLICER)
    counts = np.random.default_rng(0).poisson(1, (50, 4))
    due = llrs_of(poisson.logpmf(counts[:, None], 0.2 + 2.8 * np.eye(4)).sum(axis=2))
    assert fed(netlist, "b2", counts * 1.0)["out"].ravel() == pytest.approx(due)


def test_the_quantiser_is_even_about_zero():
    x = np.array([0, 0.01, 0.24, 0.26, 0.51, 0.8, 1e300])
    for levels, due in ((4, [0, 0.25, 0.25, 0.25, 0.75, 0.75, 0.75]), (5, [0, 0, 0, 0.5, 0.5, 1, 1])):
        for sign in (1, -1):
            assert (sign * run_block(Quantiser, sign * x, {"levels": levels, "step": 0.5})).tolist() == due


@pytest.mark.parametrize(
    ("blocks", "complaint"),
    [
        ([NRZ, BPSK], "Give 'sigma'"),
        ([NRZ, {"type": "magnitude"}, noise(1), {**BPSK, **LEVELS}], "Give 'sigma'"),
        ([PPM, NRZ, {"type": "magnitude"}, noise(0), {"type": "ppm_demapper", **LEVELS}], "Give 'sigma'"),
        ([NRZ, noise(1), {"type": "magnitude"}, BPSK], "Give both 'low' and 'high'"),
        ([NRZ, noise(1), {**BPSK, "low": 1}], "two different levels"),
        ([{**NRZ, "samples_per_bit": 2}, noise(1), BPSK], "one value a symbol"),
        ([{"type": "qam_mapper", "order": 16}, noise(1), BPSK], "Use a qam_demapper"),
        ([{"type": "psk_mapper", "order": 8}, noise(1), {"type": "qam_demapper"}], "Use a psk_demapper"),
        ([{"type": "psk_mapper", "order": 8}, noise(1), {"type": "psk_demapper", "phase": 1}], "without 'gain'"),
        ([NRZ, noise(1), {"type": "pam_demapper"}], "no pam_mapper"),
        ([NRZ, noise(1), {"type": "ppm_demapper"}], "no ppm_encoder"),
    ],
)
def test_what_cannot_be_derived_is_asked_for(blocks, complaint):
    with pytest.raises(BerflowError, match=complaint):
        plan_of(chain(*blocks, SLICER))

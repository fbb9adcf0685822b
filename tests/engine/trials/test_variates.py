"""A trial at a given point, and words too long for a machine integer."""

import gc
import weakref

import numpy as np
import pytest
from scipy import special

from berflow import Decider
from berflow.engine.kernels.streams import available_instruction_sets
from berflow.engine.trials._normal import write_normal_cdf
from berflow.engine.trials.variates import Variates
from support.systems import chain, experiment

NRZ, SLICER = {"type": "nrz_mapper"}, {"type": "slicer"}


def at(system, variates, points):
    [trials] = system.trials_at(variates, points, ("test",))
    trials.run(variates.hooks)
    return trials


@pytest.mark.parametrize("isa", range(len(available_instruction_sets())))
def test_the_normal_law_is_right_far_into_its_tail(isa):
    points, uniforms = np.linspace(-36, 9, 3001)[None], np.zeros((1, 3001))
    write_normal_cdf(points, 0, uniforms, isa)
    np.testing.assert_allclose(uniforms, special.ndtr(points), rtol=1e-9)
    assert uniforms.max() < 1


def test_each_decider_of_a_relay_has_its_margin():
    noise = {"type": "gaussian_noise", "sigma": 0.25}
    system = experiment(chain(NRZ, noise, SLICER, NRZ, noise, SLICER))
    variates, points = Variates(system), np.array([[-1.0, -2, 0], [-5, 1, 0]])
    variates.set_symbols(points, np.array([[1], [1]]))
    trials = at(system, variates, points)
    assert system.deciders == ["b2", "b5"]
    assert trials.margins("b2").ravel().tolist() == [0.75, 0.25]
    assert trials.margins().ravel().tolist() == [0.5, -0.75]
    assert trials.wrong_bits().ravel().tolist() == [0, 1]


@pytest.mark.parametrize(("order", "places"), [(4, 1), (16, 1), (32, 2), (256, 2)])
def test_the_data_falls_into_symbols_with_their_true_law(order, places):
    blocks = {"type": "ppm_encoder", "order": order}, NRZ, {"type": "gaussian_noise", "sigma": 1}
    system = experiment(chain(*blocks, {"type": "ppm_decoder"}, bits={"probability": 0.2}))
    variates = Variates(system)
    points = np.random.default_rng(0).standard_normal((400, variates.dimension))
    symbols, sent = variates.symbols(points), at(system, variates, points).sent()[:, 0].copy()
    assert (variates.noise, len(variates.prior)) == (order, places)
    ones = np.array([int(symbol).bit_count() for symbol in sent])
    chances = variates.prior[np.arange(places), symbols].prod(axis=1)
    np.testing.assert_allclose(chances, 0.2**ones * 0.8 ** (np.log2(order) - ones))
    variates.set_symbols(points, symbols[::-1])
    assert (at(system, variates, points).sent()[:, 0] == sent[::-1]).all()


class Word(Decider):
    consumes = produces = 100

    def process(self, x):
        return x > 0


class BySymbol(Word):
    def margin(self, statistics, sent):
        bits = np.array([[symbol >> shift & 1 for shift in range(99, -1, -1)] for symbol in sent])
        return ((2 * bits - 1) * statistics).min(axis=1)


class ByBits(Word):
    def margin_of_bits(self, statistics, sent):
        return ((2.0 * sent - 1) * statistics).min(axis=1)


@pytest.mark.parametrize("decider", [BySymbol, ByBits])
def test_a_word_of_a_hundred_bits_keeps_every_one(decider):
    system = experiment(chain(NRZ, {"type": "gaussian_noise", "sigma": 0.1}, {"type": decider}))
    variates, points = Variates(system), np.zeros((100, 200))
    variates.set_symbols(points, np.ones((100, 100), int))
    points[:, :100] = -11 * np.eye(100)
    trials = at(system, variates, points)
    assert trials.sent()[0, 0] == 2**100 - 1
    np.testing.assert_allclose(trials.margins(), -0.1)


def test_an_experiment_that_has_run_trials_is_freed_without_the_collector():
    gc.disable()
    try:
        system = experiment(chain(NRZ, {"type": "gaussian_noise", "sigma": 0.25}, SLICER))
        machine = weakref.ref(at(system, Variates(system), np.zeros((3, 2))).machine)
        del system
        assert machine() is None
    finally:
        gc.enable()

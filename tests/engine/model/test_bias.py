import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow.blocks import library
from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.engine.model.bias import RandomBlock
from berflow.engine.netlist import load_netlist
from berflow.engine.planning.plan import Plan
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.methods import estimate
from support.bias_studies import apd_ook, biased_window, bpsk, controlled, opposite
from support.systems import assert_right, chain, experiment

SLICER = {"type": "slicer"}


class LogisticNoise(RandomBlock):
    uniforms = 1

    def process(self, x, uniforms):
        return x + np.log(uniforms / (1 - uniforms)) / 20


class MixedNoise(RandomBlock):
    """Gaussian in all, with a standard deviation of 0.2."""

    normals = uniforms = 1

    def process(self, x, normals, uniforms):
        from scipy.special import ndtri

        return x + 0.12 * normals + 0.16 * ndtri(uniforms)


@pytest.mark.parametrize("method", ["importance", "adaptive"])
@pytest.mark.parametrize(
    ("block", "bias", "truth"),
    [
        (LogisticNoise, opposite("shift", 5.9), 1 / (1 + math.exp(20))),
        (MixedNoise, {"scale": 3}, math.erfc(5 / math.sqrt(2)) / 2),
        (MixedNoise, {"zero": {"shift": 3, "scale": 1.2}, "one": {"shift": -3.5}}, math.erfc(5 / math.sqrt(2)) / 2),
    ],
)
def test_any_random_block_takes_a_shift_and_a_scale(block, bias, truth, method):
    netlist = controlled(chain({"type": "nrz_mapper"}, {"type": block.type_name, "bias": bias}, SLICER), "b1")
    plan = Plan(load_netlist(netlist, {**library(), block.type_name: block}).resolve({}))
    assert_right(estimate(Experiment(plan, "errors"), Driver(Settings(method, accuracy=0.04))), truth, 0.04)


def test_guard_words_stay_unbiased():
    noise = {"type": "gaussian_noise", "sigma": 1, "bias": {"shift": 100}}
    window, _ = biased_window(
        chain({"type": "nrz_mapper"}, noise, {"type": "fir_filter", "taps": [1, 0.2, 0.1]}, SLICER), "b1", 50
    )
    assert ((window.output() > 50) == [False, False, True]).all()


def test_a_bias_follows_the_control_input_and_leaves_the_other_value_alone():
    window, weighing = biased_window(bpsk({"one": {"shift": -50}}), "b1", 200)
    ones = window.trials.sent()[:, 0] == 1
    assert ((window.output()[:, 0] < -25) == ones).all()
    assert ((weighing.log_weight == 0) == ~ones).all()


@settings(derandomize=True, max_examples=25, deadline=None)
@given(shift=st.floats(-2, 2), inward=st.floats(-2, 2), tilt=st.floats(-20, 20), scale=st.floats(0.75, 10))
def test_the_weight_is_the_ratio_of_the_densities(shift, inward, tilt, scale):
    window, weighing = biased_window(bpsk({"shift": shift, "inward": inward, "tilt": tilt, "scale": scale}), "b1", 20)
    noise, centre = window.output() - window.input(), shift + tilt * 0.2**2 - inward * window.input()
    due = math.log(scale) + (((noise - centre) / scale) ** 2 - noise**2) / (2 * 0.2**2)
    np.testing.assert_allclose(weighing.log_weight, due[:, 0], atol=1e-8)


def crosstalk(bias):
    interferers = {"type": "interferers", "count": 3, "amplitude": 0.5, "bias": bias}
    return chain({"type": "nrz_mapper"}, interferers, {"type": "square_law_detector"}, SLICER)


@pytest.mark.parametrize(
    ("system", "key", "value"),
    [
        (bpsk, "shift", 0.3),
        (bpsk, "inward", 0.3),
        (bpsk, "tilt", 5),
        (bpsk, "scale", 2),
        (apd_ook, "shift", -100),
        (apd_ook, "scale", 1.5),
        (apd_ook, "tilt", 1e-3),
        (crosstalk, "oppose", 1),
        (crosstalk, "gather", 1.5),
    ],
)
def test_slopes_tell_how_a_mean_moves_with_a_knob(system, key, value):
    """The derivative of any mean under the biased law is minus its covariance with the slope of the log weight."""

    def run(value):
        window, weighing = biased_window(system({key: value}), "b1", 100_000)
        return np.abs(window.output()[:, 0]) ** 2, weighing.slopes[f"bias.{key}"]

    squared = key in ("scale", "gather")
    low, high = 0.9 * value, 1.1 * value
    (below, _), (middle, slope), (above, _) = map(run, (low, value, high))
    unit = middle.std() * slope.std()
    derivative = (above - below).mean() / (high**2 - low**2 if squared else high - low)
    assert abs(slope.mean()) < 0.02 * slope.std()
    assert -np.cov(middle, slope)[0, 1] == pytest.approx(derivative, rel=0.08, abs=0.01 * unit)


@pytest.mark.parametrize(
    ("netlist", "message"),
    [
        (
            chain({"type": "nrz_mapper"}, bpsk(opposite("shift", 1))["blocks"]["b1"], SLICER),
            "'control' is not connected",
        ),
        (bpsk({"shift": 1, "zero": {"scale": 2}}), "'shift' beside 'zero'"),
        (bpsk({"tail": 1, "scale": 2}), "do not combine"),
        (bpsk({"fold": 1, "tail": 2}), "do not combine"),
        (bpsk({"scale": 0.5}), "at least"),
        (bpsk({"shfit": 1}), "Did you mean 'shift'"),
        (apd_ook({"tilt": 1}), "only tilts below"),
        (apd_ook({"tilt": 0, "shift": 1}), "do not combine"),
        (apd_ook({"shift": 1}, "mcintyre"), "model 'mcintyre'"),
        (crosstalk({"oppose": 1, "gather": 1}), "do not combine"),
    ],
)
def test_a_faulty_bias_is_refused_before_anything_runs(netlist, message):
    with pytest.raises(BerflowError, match=message):
        experiment(netlist)

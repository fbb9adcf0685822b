import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow.engine.model.laws import Knob
from berflow.estimators.written.newton import LONGEST_STEP, Recursion, newton_step
from berflow.estimators.written.tuning_pilot import SymbolSums

BOTH = np.array([True, True])


def test_the_step_is_newtons():
    gradient, covariance, information = np.array([0.3, -0.2]), np.array([[1, 0.5], [0.5, 2]]), np.diag([2.0, 3])
    step, _ = newton_step(gradient, covariance, information, BOTH)
    np.testing.assert_allclose(step, -np.linalg.solve(covariance + information, gradient))


def test_knobs_that_do_the_same_thing_share_the_step():
    step, _ = newton_step(np.array([1.0, 1]), np.zeros((2, 2)), np.ones((2, 2)), BOTH)
    np.testing.assert_allclose(step, [-0.5, -0.5])


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(-100, 100), min_size=5, max_size=5), st.integers(-30, 30))
def test_with_any_hessian_the_step_is_downhill_bounded_and_free_of_units(numbers, decades):
    gradient, covariance = np.array(numbers[:2]), np.array([numbers[2:4], numbers[3:]])
    step, _ = newton_step(gradient, covariance, np.eye(2), BOTH)
    assert step @ gradient <= 1e-9
    assert np.linalg.norm(step) <= LONGEST_STEP * (1 + 1e-9)
    units = np.array([1, 10.0**decades])
    scaled, _ = newton_step(gradient * units, covariance * np.outer(units, units), np.diag(units**2), BOTH)
    np.testing.assert_allclose(scaled * units, step, atol=1e-7)


def pilot(shift, edge, generator):
    """For the chance that a standard normal passes `edge`."""
    drawn = generator.normal(size=2000)
    log_weight = -shift * drawn - shift**2 / 2
    margin = edge - shift - drawn
    return np.column_stack([margin, log_weight, np.where(margin < 0, log_weight, -np.inf), -drawn])


@pytest.mark.parametrize(
    ("start", "most", "best"), [(0, np.inf, 6.083), (-5, np.inf, 6.083), (11, np.inf, 6.083), (0, 5, 5)]
)
def test_the_recursion_finds_the_best_shift(start, most, best):
    recursion, generator = Recursion([Knob(start, most=most)], 1, True), np.random.default_rng(0)
    for _ in range(20):
        recursion.update(SymbolSums.of(pilot(recursion.values[0], 6, generator)), True)
    assert recursion.settled
    assert recursion.values[0] == pytest.approx(best, abs=0.02)


def test_sums_that_are_not_finite_move_nothing():
    table = pilot(6, 6, np.random.default_rng(0))
    table[0, -1] = np.nan
    recursion = Recursion([Knob(6)], 1, True)
    recursion.has_effect[0] = True
    recursion.update(SymbolSums.of(table), True)
    assert recursion.values[0] == 6


def test_sums_merge_as_if_from_one_pilot():
    table = pilot(5, 6, np.random.default_rng(0))
    whole, merged = SymbolSums.of(table), SymbolSums.of(table[:700]).merged(SymbolSums.of(table[700:]))
    for a, b in zip(whole.to_json(), merged.to_json(), strict=True):
        np.testing.assert_allclose(a, b)

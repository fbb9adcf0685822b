import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import berflow
from berflow.theory import bpsk_ber, ook_noncoherent_ber
from support.searches import BEST_THRESHOLDS, SOLVED, UNEVEN_LINK, Search, uneven_ber, value_interval

RECURSION, COMMON_NUMBERS = "threshold recursion", "common random numbers"


def assert_holds(search, row, slack=1.0):
    """Within twice the 95% interval, so that no seed is a lucky one."""
    value, (low, high) = row.parameters[search.name], value_interval(row)
    assert row.trusted, row.warnings
    assert low <= value <= high
    assert low - slack * (value - low) <= search.truth() <= high + slack * (high - value)


@pytest.mark.parametrize("search", [BEST_THRESHOLDS[0], BEST_THRESHOLDS[-1], *SOLVED[:2]], ids=str)
def test_known_answers_are_found_cheaply(search):
    row = search.run()
    assert_holds(search, row, slack=1.3)
    assert abs(row.parameters[search.name] - search.truth()) < search.tolerance
    assert value_interval(row)[1] - value_interval(row)[0] < 2 * search.tolerance
    assert row.diagnostics["search_path"][-1]["trials"] < row.trials <= 20 * search.point_trials()
    assert row.diagnostics["search"] == (RECURSION if search.name == "threshold" else COMMON_NUMBERS)
    assert not row.warnings


@pytest.mark.parametrize(
    ("name", "ends", "target", "way"),
    [
        ("threshold", (-1, 3), None, RECURSION),
        ("threshold", (0.6, 1.2), 0.05, RECURSION),
        ("gain", (0.3, 4), None, COMMON_NUMBERS),
        ("gain", (1, 4), 0.05, COMMON_NUMBERS),
    ],
)
@pytest.mark.parametrize(("sigma", "options"), [(0.1, {"g_method": False}), (0.25, {"method": "mc"})])
def test_each_way_to_search(name, ends, target, way, sigma, options):
    search = Search(UNEVEN_LINK, {"sigma": sigma}, name, ends, target, uneven_ber)
    if name == "threshold" and target is None:
        search = search._replace(exact=0.5 + sigma**2 * math.log(4))
    row = search.run(accuracy=0.1, **options)
    assert_holds(search, row)
    assert row.diagnostics["search"] == way
    assert value_interval(row)[1] - value_interval(row)[0] < 0.25


def test_the_sigmoid_leaves_no_bias_where_the_two_tails_differ():
    search = Search("ook_noncoherent", {"snr_db": 6}, "threshold", (0.1, 1.5), None, ook_noncoherent_ber)
    row = search.run(method="mc", accuracy=0.015)
    assert_holds(search, row)
    assert value_interval(row)[1] - value_interval(row)[0] < 0.005


@settings(derandomize=True, max_examples=3, deadline=None)
@given(decades=st.floats(2, 200), low=st.floats(-30, 0), high=st.floats(28, 70))
def test_any_depth_from_any_range(decades, low, high):
    row = berflow.solve("bpsk_awgn", vary={"ebn0_db": (low, high)}, ber=10**-decades, method="adaptive")[0]
    assert row.trusted
    assert bpsk_ber(ebn0_db=row.parameters["ebn0_db"]) == pytest.approx(10**-decades, rel=0.01, abs=0)


def test_whole_numbers_give_the_last_that_meets_the_target():
    row = berflow.solve("wdm_crosstalk", {"xsr_db": -30}, vary={"channels": (2, 8)}, ber=1e-9)[0]
    assert (row.parameters["channels"], *value_interval(row), row.trusted) == (4, 4, 4, True)


@pytest.mark.parametrize(
    ("name", "ends", "target", "value", "trusted", "words"),
    [
        ("threshold", (0.6, 0.9), None, 0.6, True, "end of the range"),
        ("sigma", (0.1, 0.12), None, 0.1, True, "end of the range"),
        ("unused", (0, 1), None, 0.5, False, "flat"),
        ("sigma", (0.1, 0.3), 1e-12, 0.1, False, "stays above"),
        ("sigma", (0.02, 0.05), 1e-3, 0.05, False, "stays below"),
        ("threshold", (0, 1), 1e-6, 0.471, True, "also passes"),
    ],
)
def test_what_has_no_plain_answer_says_so(name, ends, target, value, trusted, words):
    row = Search(UNEVEN_LINK, {}, name, ends, target, uneven_ber).run(method="adaptive")
    assert row.parameters[name] == pytest.approx(value, abs=0.002)
    assert row.trusted == trusted
    assert words in row.warnings[0]


def test_a_jump_across_the_target_is_no_solution():
    stepped = UNEVEN_LINK | {"parameters": UNEVEN_LINK["parameters"] | {"sigma": "0.2 + 0.2 * floor($unused)"}}
    row = berflow.solve(stepped, vary={"unused": (0.2, 1.9)}, ber=0.03, method="mc")[0]
    assert not row.trusted
    assert "jumps" in row.warnings[0]
    assert 0.999 < row.parameters["unused"] < 1


def test_a_search_that_runs_out_of_time_is_untrusted():
    row = berflow.solve("bpsk_awgn", vary={"ebn0_db": (0, 20)}, ber=1e-15, method="mc", max_time=0.3)[0]
    assert (row.trusted, row.stopped) == (False, "time")

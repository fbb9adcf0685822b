import pickle

import pytest
from scipy.special import ndtr

import berflow
from berflow.engine.hops import hops_of
from berflow.estimators.core.driver import Driver, InlineWorkers
from berflow.estimators.core.estimate import Settings
from berflow.estimators.methods import estimate
from support.systems import assert_right, chain, experiment, measure

NRZ, SLICER = {"type": "nrz_mapper"}, {"type": "slicer"}
PAM4 = {"type": "pam_mapper", "order": 4}, {"type": "gaussian_noise", "sigma": 1 / 21}, {"type": "pam_decider"}


def hop(distance, *between):
    return NRZ, *between, {"type": "gaussian_noise", "sigma": 1 / distance}, SLICER


def test_hops_with_unlike_words_add_up():
    result = measure(chain(*hop(7.1), *PAM4, *hop(7.2), *PAM4), accuracy=0.04)
    truth = ndtr(-7.1) + ndtr(-7.2) + 2 * 0.75 * ndtr(-7)
    assert_right(result, truth, 0.04)
    assert result.word_error_rate == pytest.approx(2 * truth, rel=0.05, abs=0)
    assert [each["last_block"] for each in result.diagnostics["hops"]] == ["b2", "b5", "b8", "b11"]
    assert len({each["ber"] for each in result.diagnostics["hops"]}) == 4  # equal hops get streams of their own


def test_the_mixture_measures_each_hop_too():
    result = measure(chain(*hop(7.1), *PAM4), method="mixture", accuracy=0.05)
    assert_right(result, ndtr(-7.1) + 0.75 * ndtr(-7), 0.05)
    assert [each["method"] for each in result.diagnostics["hops"]] == ["mixture", "mixture"]


def test_a_stretch_that_does_not_give_the_data_back_is_no_hop():
    inverting = NRZ | {"low": 1, "high": -1}, *hop(7)[1:]
    assert len(hops_of(experiment(chain(*inverting, *inverting, *hop(7))))) == 2


def test_a_wire_that_something_bypasses_is_no_cut():
    link = chain(*hop(7), NRZ, {"type": "adder"}, *hop(7)[1:])
    link["connections"].append("b1 -> b4.b")
    assert hops_of(experiment(link)) == []


def test_hops_that_fail_on_the_same_data_are_not_added():
    """One pattern in 2^19 closes each eye. The first hop's error then opens the second's."""
    echoes = {"type": "fir_filter", "taps": [1] + [0.058] * 18, "delay": 0}
    result = measure(chain(*hop(200, echoes), *hop(200, echoes)), accuracy=0.1)
    counted = measure(chain(*hop(200, echoes), *hop(200, echoes)), method="mc", accuracy=0.1)
    assert "hops" not in result.diagnostics
    assert_right(result, counted.ber, 0.1, truth_error=0.1)


def test_a_relay_resumes_and_ignores_its_workers(tmp_path):
    link = chain(*PAM4, *hop(7))
    [alone] = berflow.run(link, workers=1, accuracy=0.05)
    berflow.run(link, workers=2, accuracy=0.1, out=tmp_path / "relay.json")
    [resumed] = berflow.run(link, workers=2, accuracy=0.05, out=tmp_path / "relay.json", resume=True)
    assert (resumed.ber, resumed.interval) == (alone.ber, alone.interval)


def test_its_tasks_can_be_sent_to_a_worker():
    class Pickling:
        ahead = 1

        def submit(self, task, batch, cancel):
            return InlineWorkers().submit(pickle.loads(pickle.dumps(task)), batch, cancel)

    link = chain(*hop(7), NRZ, {"type": "gaussian_noise", "sigma": 1 / 7}, {"type": "limiter", "limit": 1}, SLICER)
    assert estimate(experiment(link), Driver(Settings(max_time=600), Pickling())) == measure(link)

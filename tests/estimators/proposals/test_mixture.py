"""A fitted mixture's density must be that of its own draws, whatever it was fitted to."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow.engine.trials.variates import Variates
from berflow.estimators.proposals.clustering import fit_parts
from berflow.estimators.proposals.fitting import Failures, fit_part
from berflow.estimators.proposals.mixture import Mixture
from support.systems import chain, experiment

SAMPLES = 4


@pytest.fixture(scope="module")
def variates():
    blocks = {"type": "nrz_mapper", "samples_per_bit": SAMPLES}, {"type": "gaussian_noise", "sigma": 1}
    return Variates(experiment(chain(*blocks, {"type": "integrator"}, {"type": "slicer"}, bits={"probability": 0.3})))


def cloud(kind, random, size=1.0, count=600):
    points = random.standard_normal((count, SAMPLES + 1))
    if kind == "shifted":
        points += size
    elif kind == "turned":
        points[:, 0], points[:, 1] = size * points[:, 1] + 0.5 * points[:, 0], size * points[:, 1]
    elif kind == "struck":
        struck = random.random((count, SAMPLES)) < 0.3
        points[:, :SAMPLES] = np.where(struck, 2 * size + 0.3 * points[:, :SAMPLES], points[:, :SAMPLES])
    return Failures(points, np.ones(count))


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(["shifted", "turned", "struck"]), min_size=1, max_size=3), st.floats(0.7, 1.5))
def test_its_weighted_draws_follow_the_true_law(variates, kinds, size):
    random = np.random.default_rng(0)
    parts = [fit_part(variates, 0, cloud(kind, random, size))[0] for kind in kinds]
    mixture = Mixture.from_json(json.loads(json.dumps(Mixture.of(variates, parts).to_json())), variates)
    points = mixture.draw(("test",), 60_000)
    weights = np.exp(-mixture.log_ratio(points))
    for values, truth in [
        (1, 1),
        (points[:, 0] > 1, 0.15866),
        (points[:, 1] ** 2, 1),
        (variates.symbols(points)[:, 0], 0.3),
    ]:
        terms = weights * values
        assert abs(terms.mean() - truth) < min(4 * terms.std() / np.sqrt(len(terms)), 0.1 * truth)


def test_ordinary_noise_is_left_alone(variates):
    part, _ = fit_part(variates, 0, cloud("plain", np.random.default_rng(1)))
    assert (len(part.axes), part.sites.coordinates.size) == (0, 0)
    assert np.abs(part.shift).max() < 0.1


def test_what_some_samples_show_is_lent_to_the_others(variates):
    failures = cloud("struck", np.random.default_rng(2), size=3)
    part, _ = fit_part(variates, 0, failures.take(failures.points[:, 3] < 4))
    assert np.mean(Mixture.of(variates, [part]).draw(("test",), 2000)[:, 3] > 4) > 0.1


def test_a_few_failures_of_another_kind_get_a_part_of_their_own(variates):
    random = np.random.default_rng(3)
    failures = cloud("plain", random, count=300)
    failures.points[:290, 0] += 7
    failures.points[290:, 2] -= 7
    fits = fit_parts(variates, 0, failures, 8, random)
    assert sorted(len(each.failures.points) for each in fits) == [10, 290]

"""Chooses the method."""

from berflow.engine.experiment import Experiment
from berflow.estimators.driver import Driver
from berflow.estimators.estimate import Estimate
from berflow.estimators.monte_carlo import monte_carlo


def auto(experiment: Experiment, driver: Driver) -> Estimate:
    return monte_carlo(experiment, driver)

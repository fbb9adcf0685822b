"""Runs the method that the settings name."""

import importlib

from berflow.engine.experiment import Experiment
from berflow.estimators.driver import Driver
from berflow.estimators.estimate import Estimate


def estimate(experiment: Experiment, driver: Driver) -> Estimate:
    """Each method is the function of its own name in the module of its own name, imported only when it is needed."""
    name = {"mc": "monte_carlo"}.get(driver.settings.method, driver.settings.method)
    return getattr(importlib.import_module(f"berflow.estimators.{name}"), name)(experiment, driver)

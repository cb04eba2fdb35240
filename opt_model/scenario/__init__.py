"""The YAML schema and its checks, to one immutable system with its series."""

from opt_model.scenario.loading import load_scenario
from opt_model.scenario.system import Scenario

__all__ = ["Scenario", "load_scenario"]

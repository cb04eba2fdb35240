"""The YAML schema and its checks, to one immutable system with its series."""

from opt_model.scenario.building.loading import load_scenario
from opt_model.scenario.building.sources import ScenarioSource
from opt_model.scenario.model.system import Scenario

__all__ = ["Scenario", "ScenarioSource", "load_scenario"]

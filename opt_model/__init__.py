"""Reservoir operations planning with spillway gates that fail.

The names here, and those in `__all__` of `readers`, `reliability`, `hydrology` and `performance` with its
`storage` and `form`, are the public API. They are loaded on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from opt_model.errors import InputError, SolverError
from opt_model.version import __version__

if TYPE_CHECKING:
    from opt_model.analyses.check.analysis import check as check
    from opt_model.analyses.compare.analysis import CompareResult as CompareResult
    from opt_model.analyses.compare.analysis import compare as compare
    from opt_model.analyses.fit.analysis import FitResult as FitResult
    from opt_model.analyses.fit.analysis import fit_outage_log as fit_outage_log
    from opt_model.analyses.floods.analysis import FloodsResult as FloodsResult
    from opt_model.analyses.floods.analysis import flood_frequency as flood_frequency
    from opt_model.analyses.inflows.analysis import InflowsResult as InflowsResult
    from opt_model.analyses.inflows.analysis import synthetic_inflows as synthetic_inflows
    from opt_model.analyses.loading import SavedResult as SavedResult
    from opt_model.analyses.loading import load_results as load_results
    from opt_model.analyses.risk.analysis import RiskResult as RiskResult
    from opt_model.analyses.risk.analysis import estimate_risk as estimate_risk
    from opt_model.analyses.run.analysis import HardLimitError as HardLimitError
    from opt_model.analyses.run.analysis import RunResult as RunResult
    from opt_model.analyses.run.analysis import run as run
    from opt_model.analyses.run.analysis import write_window as write_window
    from opt_model.analyses.storage_yield.analysis import YieldResult as YieldResult
    from opt_model.analyses.storage_yield.analysis import storage_yield as storage_yield
    from opt_model.analyses.study.analysis import StudyResult as StudyResult
    from opt_model.analyses.study.analysis import run_member as run_member
    from opt_model.analyses.study.analysis import run_study as run_study
    from opt_model.analyses.water_values.analysis import WaterValuesResult as WaterValuesResult
    from opt_model.analyses.water_values.analysis import water_values as water_values
    from opt_model.physics.routing import LevelPool as LevelPool
    from opt_model.scenario import Scenario as Scenario
    from opt_model.scenario import load_scenario as load_scenario
    from opt_model.scenario.examples import copy_example as copy_example
    from opt_model.scenario.examples import list_examples as list_examples
    from opt_model.scenario.schema.reference import json_schema as json_schema
    from opt_model.scenario.schema.reference import key_reference as key_reference

_HOMES = {
    "check": "analyses.check.analysis",
    "run": "analyses.run.analysis",
    "write_window": "analyses.run.analysis",
    "RunResult": "analyses.run.analysis",
    "HardLimitError": "analyses.run.analysis",
    "run_study": "analyses.study.analysis",
    "run_member": "analyses.study.analysis",
    "StudyResult": "analyses.study.analysis",
    "estimate_risk": "analyses.risk.analysis",
    "RiskResult": "analyses.risk.analysis",
    "compare": "analyses.compare.analysis",
    "CompareResult": "analyses.compare.analysis",
    "load_results": "analyses.loading",
    "SavedResult": "analyses.loading",
    "FitResult": "analyses.fit.analysis",
    "fit_outage_log": "analyses.fit.analysis",
    "FloodsResult": "analyses.floods.analysis",
    "flood_frequency": "analyses.floods.analysis",
    "InflowsResult": "analyses.inflows.analysis",
    "synthetic_inflows": "analyses.inflows.analysis",
    "storage_yield": "analyses.storage_yield.analysis",
    "YieldResult": "analyses.storage_yield.analysis",
    "water_values": "analyses.water_values.analysis",
    "WaterValuesResult": "analyses.water_values.analysis",
    "LevelPool": "physics.routing",
    "Scenario": "scenario",
    "load_scenario": "scenario",
    "copy_example": "scenario.examples",
    "list_examples": "scenario.examples",
    "json_schema": "scenario.schema.reference",
    "key_reference": "scenario.schema.reference",
}

__all__ = ["InputError", "SolverError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"opt_model.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

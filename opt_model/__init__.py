"""Reservoir operations planning with spillway gates that fail.

The names here, and those in `__all__` of `readers`, `reliability`, `hydrology` and `performance` with its
`storage` and `form`, are the public API. They are loaded on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from opt_model.errors import InputError, SolverError
from opt_model.version import __version__

if TYPE_CHECKING:
    from opt_model.api.check import check as check
    from opt_model.api.compare import CompareResult as CompareResult
    from opt_model.api.compare import compare as compare
    from opt_model.api.fit import FitResult as FitResult
    from opt_model.api.fit import fit_outage_log as fit_outage_log
    from opt_model.api.inflows import InflowsResult as InflowsResult
    from opt_model.api.inflows import synthetic_inflows as synthetic_inflows
    from opt_model.api.results import SavedResult as SavedResult
    from opt_model.api.results import load_results as load_results
    from opt_model.api.risk import RiskResult as RiskResult
    from opt_model.api.risk import estimate_risk as estimate_risk
    from opt_model.api.run import HardLimitError as HardLimitError
    from opt_model.api.run import RunResult as RunResult
    from opt_model.api.run import run as run
    from opt_model.api.run import write_window as write_window
    from opt_model.api.storage_yield import YieldResult as YieldResult
    from opt_model.api.storage_yield import storage_yield as storage_yield
    from opt_model.api.study import StudyResult as StudyResult
    from opt_model.api.study import run_member as run_member
    from opt_model.api.study import run_study as run_study
    from opt_model.physics.routing import LevelPool as LevelPool
    from opt_model.scenario import Scenario as Scenario
    from opt_model.scenario import load_scenario as load_scenario
    from opt_model.scenario.examples import copy_example as copy_example
    from opt_model.scenario.examples import list_examples as list_examples
    from opt_model.scenario.reference import json_schema as json_schema
    from opt_model.scenario.reference import key_reference as key_reference

_HOMES = {
    "check": "api.check",
    "run": "api.run",
    "write_window": "api.run",
    "RunResult": "api.run",
    "HardLimitError": "api.run",
    "run_study": "api.study",
    "run_member": "api.study",
    "StudyResult": "api.study",
    "estimate_risk": "api.risk",
    "RiskResult": "api.risk",
    "compare": "api.compare",
    "CompareResult": "api.compare",
    "load_results": "api.results",
    "SavedResult": "api.results",
    "FitResult": "api.fit",
    "fit_outage_log": "api.fit",
    "InflowsResult": "api.inflows",
    "synthetic_inflows": "api.inflows",
    "storage_yield": "api.storage_yield",
    "YieldResult": "api.storage_yield",
    "LevelPool": "physics.routing",
    "Scenario": "scenario",
    "load_scenario": "scenario",
    "copy_example": "scenario.examples",
    "list_examples": "scenario.examples",
    "json_schema": "scenario.reference",
    "key_reference": "scenario.reference",
}

__all__ = ["InputError", "SolverError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"opt_model.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

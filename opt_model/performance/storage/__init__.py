"""Storage, yield and reliability of a supply reservoir.

Each method is a class whose `solve` takes any two of storage, demand and reliability.
"""

from opt_model.performance.storage.balance import Losses
from opt_model.performance.storage.chain import StorageChain
from opt_model.performance.storage.formulas import GouldFormula, QuickFormula, simulation_length
from opt_model.performance.storage.inflows import YearlyInflows
from opt_model.performance.storage.record import RecordSimulation, firm_yield, sequent_peak
from opt_model.performance.storage.simulation import Simulation

__all__ = [
    "GouldFormula",
    "Losses",
    "QuickFormula",
    "RecordSimulation",
    "Simulation",
    "StorageChain",
    "YearlyInflows",
    "firm_yield",
    "sequent_peak",
    "simulation_length",
]

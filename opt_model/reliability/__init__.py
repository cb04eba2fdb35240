"""Outage logs, lifetime and repair models, block diagrams, availability and outage sampling."""

from opt_model.reliability.lifetimes import Exponential, Lifetime, PolynomialHazard, Weibull
from opt_model.reliability.outage_model import Dormancy, OutageModel
from opt_model.reliability.repairs import ExponentialRepair, FixedRepair, LognormalRepair, Repair
from opt_model.reliability.sampling import SampledOutage, sample_outages

__all__ = [
    "Dormancy",
    "Exponential",
    "ExponentialRepair",
    "FixedRepair",
    "Lifetime",
    "LognormalRepair",
    "OutageModel",
    "PolynomialHazard",
    "Repair",
    "SampledOutage",
    "Weibull",
    "sample_outages",
]

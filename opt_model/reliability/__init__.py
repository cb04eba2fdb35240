"""Outage logs, lifetime and repair models, block diagrams, availability and outage sampling."""

from opt_model.reliability.availability import (
    renewal_availability,
    simulated_availability,
    steady_availability,
)
from opt_model.reliability.diagrams import (
    BlockDiagram,
    at_least,
    handbook_lifetime,
    parallel,
    series,
    with_k_factors,
)
from opt_model.reliability.least_squares import regress_polynomial_hazard, regress_weibull
from opt_model.reliability.lifetimes import Exponential, PolynomialHazard, Weibull
from opt_model.reliability.likelihood import fit_exponential, fit_weibull, fit_weibull3
from opt_model.reliability.on_demand import fit_on_demand
from opt_model.reliability.outage_model import Dormancy, OutageModel
from opt_model.reliability.product_limit import kaplan_meier
from opt_model.reliability.repair_fit import fit_lognormal_repair
from opt_model.reliability.repairs import ExponentialRepair, FixedRepair, LognormalRepair
from opt_model.reliability.sampling import SampledOutage as SampledOutage
from opt_model.reliability.sampling import sample_outages

__all__ = [
    "BlockDiagram",
    "Dormancy",
    "Exponential",
    "ExponentialRepair",
    "FixedRepair",
    "LognormalRepair",
    "OutageModel",
    "PolynomialHazard",
    "Weibull",
    "at_least",
    "fit_exponential",
    "fit_lognormal_repair",
    "fit_on_demand",
    "fit_weibull",
    "fit_weibull3",
    "handbook_lifetime",
    "kaplan_meier",
    "parallel",
    "regress_polynomial_hazard",
    "regress_weibull",
    "renewal_availability",
    "sample_outages",
    "series",
    "simulated_availability",
    "steady_availability",
    "with_k_factors",
]

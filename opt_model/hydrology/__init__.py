"""Synthetic inflows and their validation."""

from opt_model.hydrology.fitting import fit_generator
from opt_model.hydrology.generator import InflowGenerator, LargestStorm

__all__ = ["InflowGenerator", "LargestStorm", "fit_generator"]

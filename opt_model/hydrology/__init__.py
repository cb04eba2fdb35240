"""Synthetic inflows and their validation."""

from opt_model.hydrology.fitting import fit_generator
from opt_model.hydrology.generator import LargestStorm as LargestStorm
from opt_model.hydrology.parameters import generator_json, load_generator
from opt_model.hydrology.validation import validate_generator

__all__ = [
    "fit_generator",
    "generator_json",
    "load_generator",
    "validate_generator",
]

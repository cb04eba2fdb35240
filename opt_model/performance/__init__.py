"""How well a system performs: indices of a series, and the two-state Markov model of its failures.

Storage and yield are in `opt_model.performance.storage`, and the first-order reliability method is in
`opt_model.performance.form`.
"""

from opt_model.performance.indices import Tally as Tally
from opt_model.performance.indices import failure_events, tally_performance
from opt_model.performance.markov import TwoStateModel, design_life_probability

__all__ = [
    "TwoStateModel",
    "design_life_probability",
    "failure_events",
    "tally_performance",
]

"""The water balance of a supply reservoir, step by step."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opt_model.aliases import Floats
from opt_model.jit.compiled import compiled, compiled_within
from opt_model.performance.checks import finite_series, require, require_one_of
from opt_model.performance.storage.relation import Timing


@dataclass(frozen=True, eq=False, kw_only=True)
class Losses:
    """Evaporation and leakage, read at the storage with which a step starts.

    `area` and `leakage` are each one number, or a value for each row of `storage`. Beyond the last row they
    continue on their last slope. An area times a depth must be in the unit of the storage, as km2, m and hm3 are.
    """

    storage: ArrayLike = (0.0, 1.0)
    area: ArrayLike = 0.0
    evaporation: ArrayLike = 0.0
    """Less the rain on the lake, as a depth a year: one number, or that rate in each step."""
    leakage: ArrayLike = 0.0
    """A volume a year."""


class Rules(NamedTuple):
    """All that the balance needs but the inflows, the storage and the demand."""

    lengths: Floats
    """Of each step, in years."""
    demand_shares: Floats
    evaporation: Floats
    table: Floats
    """Rows of storage, area and leakage. It is empty without losses."""
    ends_year: NDArray[np.bool_]
    sudden: bool


def make_rules(
    lengths: Floats,
    ends_year: NDArray[np.bool_],
    timing: Timing,
    losses: Losses | None,
    demand_pattern: ArrayLike,
) -> Rules:
    require_one_of(("steady", "sudden"), timing=timing)
    pattern = finite_series("demand_pattern", demand_pattern, len(lengths))
    usable = pattern.min() >= 0 and pattern.max() > 0
    require(usable, "demand_pattern", "This pattern", "rates of 0 or more, and not all 0")
    shares = lengths * pattern / np.average(pattern, weights=lengths)
    if losses is None:
        return Rules(lengths, shares, np.zeros_like(lengths), np.empty((0, 3)), ends_year, timing == "sudden")
    storage = finite_series("storage", losses.storage)
    rises = len(storage) > 1 and storage[0] == 0 and (np.diff(storage) > 0).all()
    require(rises, "storage", "This table of losses", "two or more storages that rise from 0")
    columns = [storage]
    for name, given in (("area", losses.area), ("leakage", losses.leakage)):
        columns.append(finite_series(name, given, len(storage)))
        grows = (np.diff(columns[-1], prepend=0) >= 0).all()
        require(grows, name, given, "values of 0 or more that do not fall as the storage rises")
    depths = finite_series("evaporation", losses.evaporation, len(lengths)) * lengths
    require(columns[1].any() or not depths.any(), "area", 0, "the area from which water evaporates")
    return Rules(lengths, shares, depths, np.column_stack(columns), ends_year, timing == "sudden")


@compiled_within
def _loss(table: Floats, stored: float, depth: float, length: float) -> float:
    row = 1
    while row < len(table) - 1 and table[row, 0] < stored:
        row += 1
    share = (stored - table[row - 1, 0]) / (table[row, 0] - table[row - 1, 0])
    area = table[row - 1, 1] + share * (table[row, 1] - table[row - 1, 1])
    leakage = table[row - 1, 2] + share * (table[row, 2] - table[row - 1, 2])
    loss: float = depth * area + length * leakage
    return loss


@compiled
def _route(
    inflows: Floats,
    rules: Rules,
    capacity: float,
    demand: float,
    stored: float,
    warm_up: int,
    history: Floats,
) -> tuple[float, int]:
    """The last storage, and the failed years after the first `warm_up` steps. The rules repeat as needed."""
    lengths, shares, evaporation, table, ends_year, sudden = rules
    failed_years, failed, place = 0, False, 0
    for step in range(len(inflows)):
        asked = demand * shares[place]
        water = stored + inflows[step]
        if len(table):
            water -= _loss(table, stored, evaporation[place], lengths[place])
        available = max(0.0, min(water, capacity) if sudden else water)
        # The allowance keeps rounding from failing a step that ends exactly empty.
        short = available < asked * (1 - 1e-12)
        stored = min(capacity, max(0.0, available - asked))
        if len(history):
            history[step, 0] = stored
            history[step, 1] = available if short else asked
            history[step, 2] = max(0.0, water - capacity if sudden else water - asked - capacity)
        failed |= short
        if ends_year[place]:
            failed_years += failed & (step >= warm_up)
            failed = False
        place = place + 1 if place + 1 < len(lengths) else 0
    return stored, failed_years


_NO_HISTORY = np.empty((0, 3))


def count_failed_years(
    inflows: Floats, rules: Rules, storage: float, demand: float, start: float, warm_up: int = 0
) -> tuple[float, int]:
    """The storage at the end, and the number of years with a failure after `warm_up` steps."""
    return _route(inflows, rules, float(storage), float(demand), float(start), warm_up, _NO_HISTORY)


def behaviour(inflows: Floats, rules: Rules, storage: float, demand: float, start: float) -> Floats:
    """A row a step: the storage at its end, the release and the spill."""
    history = np.empty((len(inflows), 3))
    _route(inflows, rules, float(storage), float(demand), float(start), 0, history)
    return history

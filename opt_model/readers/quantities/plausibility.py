"""Signs of a wrong unit or a stray mark that the numbers themselves give."""

import numpy as np
from numpy.typing import NDArray

from opt_model.durations import DAYS_PER_YEAR, SECONDS_PER_DAY
from opt_model.readers.quantities.stated_units import in_name
from opt_model.readers.record import Record
from opt_model.readers.units import OUR_UNITS, Quantity, known_unit
from opt_model.readers.wording import count, time_text

# A typical value above these is rare in our unit, and usual in the unit beside it.
_CEILINGS: dict[Quantity, tuple[float, str, str]] = {
    "flow": (15_000, "more than all but a dozen rivers carry", "cfs or L/s"),
    "elevation": (4_500, "higher than almost any reservoir", "ft"),
    "volume": (100_000, "more than almost any reservoir holds", "m3 or acre-ft"),
    "area": (10_000, "more than any reservoir covers", "ha, acres or m2"),
    "power": (15_000, "more than almost any plant makes", "kW"),
    "depth_rate": (30, "far more than a lake loses or gains", "mm/month"),
}
_UNIT_JUMP = 20


def size_warnings(values: NDArray[np.float64], quantity: Quantity, *, key: str) -> list[str]:
    """For values that were taken to be in our unit because nobody named one."""
    typical = float(np.nanmedian(np.abs(values)))
    taken = (
        f"No unit is given, so {OUR_UNITS[quantity]} was assumed, but a typical value of {typical:,.6g} is"
    )
    if quantity in _CEILINGS and typical > _CEILINGS[quantity][0]:
        _, why, likely = _CEILINGS[quantity]
        return [f"{taken} {why}. If the file is in {likely}, say so with `{key}`."]
    if quantity == "price" and 0 < typical < 1:
        return [f"{taken} very low. If the file is per kWh, say so with `{key}`."]
    return []


def series_warnings(record: Record) -> list[str]:
    found = []
    if not record.unit:
        found += size_warnings(record.values, record.quantity, key="unit")
    if record.quantity != "number" and (record.unit_is_assumed or not record.unit):
        assumed = known_unit(record.unit or OUR_UNITS[record.quantity], record.quantity)
        name = record.source.replace("\\", "/").rpartition("/")[2].rpartition(".")[0]
        stated = in_name(name, record.quantity)
        if (
            stated
            and stated.unit
            and stated.unit.quantity == record.quantity
            and stated.unit.name != assumed.name
        ):
            found.append(
                f"The file's name speaks of {stated.unit.name}, but {assumed.name} was assumed."
                " Give `unit` to settle it."
            )
    if record.quantity == "flow" and not record.seasonal:
        found += _change_of_unit(record) + _repeated_negative(record) + _spike(record)
    return found


def _change_of_unit(record: Record) -> list[str]:
    """Two records in different units, pasted together, leave every later year far from every earlier one."""
    known = record.values > 0
    years = (record.edges[:-1][known] - record.edges[0]).astype(np.int64) // round(
        DAYS_PER_YEAR * SECONDS_PER_DAY
    )
    counts = np.bincount(years)
    whole = np.flatnonzero(counts > 0.6 * counts.max(initial=0))
    if len(whole) < 2 or (counts.max() < 12 and len(whole) < 6):
        return []
    levels = np.bincount(years, weights=np.log(record.values[known]))[whole] / counts[whole]
    sizes = np.arange(1, len(levels))
    before = np.cumsum(levels)[:-1] / sizes
    after = (levels.sum() - before * sizes) / sizes[::-1]
    split = int(np.argmax((after - before) ** 2 * sizes * sizes[::-1]))
    early, late = levels[: split + 1], levels[split + 1 :]
    ratio = float(np.exp(min(abs(after[split] - before[split]), 50)))
    if ratio < _UNIT_JUMP or not (early.max() < late.min() or early.min() > late.max()):
        return []
    year = (record.edges[0] + np.timedelta64(round(whole[split + 1] * DAYS_PER_YEAR) + 1, "D")).astype(
        "datetime64[Y]"
    )
    return [
        f"Flows from about {year} on are {ratio:,.0f} times"
        f" {'larger' if after[split] > before[split] else 'smaller'}"
        " than those before. Check that the unit does not change there (1 m3/s is 35.3 cfs)."
    ]


def _repeated_negative(record: Record) -> list[str]:
    rows = np.flatnonzero(record.values < 0)
    if len(rows) < 3 or np.ptp(record.values[rows]) > 0 or not (record.values > 0).any():
        return []
    return [
        f"One negative value comes {count(len(rows), 'time')} (first on {time_text(record.edges[rows[0]])}),"
        " and no other does. It was read as a flow; list it under `missing` if it is a mark."
    ]


def _spike(record: Record) -> list[str]:
    """A lost decimal point stands far above even the next largest floods."""
    sizes = np.nan_to_num(np.abs(record.values))
    if np.count_nonzero(sizes) < 300:
        return []
    peak = int(sizes.argmax())
    runner_up = np.partition(sizes, -2)[-2]
    if sizes[peak] < _UNIT_JUMP * runner_up:
        return []
    return [
        f"The flow on {time_text(record.edges[peak])} is {sizes[peak] / runner_up:,.0f} times"
        " the next largest. Check that it is not mistyped."
    ]

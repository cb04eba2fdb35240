"""What alternatives change, member by member on the same random numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from opt_model.analyses.risk.limits import difference_interval
from opt_model.analyses.risk.tally import Tally
from opt_model.analyses.study.intervals import Interval
from opt_model.physics.curves import Floats

_FEW_DIFFERENCES = 5

Levels = Mapping[str, tuple[int, float]]
"""By `reservoir.level`: the reservoir's number and the elevation."""


def outcome(tally: Tally, levels: Levels) -> dict[str, Any]:
    """Of one scenario, with its gate failures."""
    revenue = tally.plain("revenue") / tally.shape[1]
    return {
        "revenue_per_year": difference_interval(revenue, shared_years=tally.design.floods == "record"),
        "limit_breaches": tally.plain("breaches")[:, 1].sum(),
        "levels": {
            name: {"annual_probability": tally.probability("failure", *at)} for name, at in levels.items()
        },
    }


def _paired(before: Floats, after: Floats, shared_years: bool) -> tuple[float, float, float]:
    """The mean difference and its limits, from tables by member and year."""
    found = difference_interval(before - after, shared_years=shared_years)
    mean, low, high = found["estimate"] or 0.0, found["low"] or 0.0, found["high"] or 0.0
    if np.count_nonzero((before != after).any(axis=1)) < min(_FEW_DIFFERENCES, len(before)):
        # So few members cannot show the spread. Three events of the largest weight may have been missed.
        unseen = 3 * float(max(before.max(), after.max())) / len(before)
        low, high = min(low, mean - unseen), max(high, mean + unseen)
    return mean, low, high


def _share_removed(
    before: Floats, after: Floats, removed: tuple[float, float], shared_years: bool
) -> Interval:
    """Its interval holds zero just when that of the risk `removed` does, so that the two tell one story."""
    total, left = before.sum() / len(before), after.sum() / before.sum()
    if removed == (0.0, 0.0):
        return Interval(estimate=1 - left, low=1 - left, high=1 - left)
    # To first order, the error of a ratio is that of the differences from a constant share.
    _, below, above = _paired(before * left, after, shared_years)
    low, high = 1 - left + below / total, 1 - left + above / total
    least, most = removed[0] / total, removed[1] / total
    if least <= 0 <= most:
        low, high = min(low, least), max(high, most)
    elif low <= 0 <= high:
        low, high = (least, high) if least > 0 else (low, most)
    return Interval(estimate=1 - left, low=low, high=min(high, 1.0))


def _level_change(
    baseline: Tally, old: tuple[int, float], other: Tally, new: tuple[int, float]
) -> dict[str, Any]:
    shared = "record" in (baseline.design.floods, other.design.floods)
    before, after = baseline.table("failure", *old), other.table("failure", *new)
    risk = baseline.probability("failure", *old)
    mean, low, high = (0.0, 0.0, 0.0) if baseline is other else _paired(before, after, shared)
    if baseline is not other and not (before.any() or after.any()):
        low, high = -(other.probability("failure", *new)["high"] or 0.0), risk["high"] or 0.0
    share = None
    if before.sum() > 0 and after.any():
        share = _share_removed(before, after, (low, high), shared)
    removed = Interval(estimate=mean, low=low, high=high)
    return {"baseline_probability": risk, "risk_removed": removed, "share_removed": share}


def change(baseline: Tally, baseline_levels: Levels, other: Tally, levels: Levels) -> dict[str, Any]:
    """The other's outcome, and how it differs. Each is judged at its own levels, so a crest can be raised."""
    found = outcome(other, levels)
    lost = (baseline.plain("revenue") - other.plain("revenue")) / baseline.shape[1]
    found["revenue_lost_per_year"] = difference_interval(
        lost, shared_years=baseline.design.floods == "record"
    )
    for name, level in found["levels"].items():
        level |= _level_change(baseline, baseline_levels[name], other, levels[name])
    return found


def ranked(alternatives: Mapping[str, dict[str, Any]], level: str) -> list[dict[str, Any]]:
    """Best first: those that remove risk at no clear cost, then by cost for each risk removed, then the rest."""
    rows = []
    for name, found in alternatives.items():
        removed, lost = found["levels"][level]["risk_removed"], found["revenue_lost_per_year"]
        cost = lost["estimate"] + found["cost_per_year"]
        is_clear = removed["low"] > 0
        is_free = lost["low"] + found["cost_per_year"] <= 0
        price = cost / removed["estimate"] if removed["estimate"] > 0 and not is_free else None
        order = (not is_clear, removed["estimate"] <= 0, price or 0.0, -removed["estimate"])
        verdict = "removes_risk" if is_clear else "adds_risk" if removed["high"] < 0 else "undecided"
        rows.append((order, {"name": name, "verdict": verdict, "cost_per_risk_removed": price, **found}))
    order_of = np.array([order for order, _ in rows], dtype=float).reshape(-1, 4)
    return [{"rank": rank, **rows[row][1]} for rank, row in enumerate(np.lexsort(order_of.T[::-1]), start=1)]

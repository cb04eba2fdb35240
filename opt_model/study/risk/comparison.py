"""What alternatives change, member by member on the same random numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from opt_model.study.risk.limits import difference_interval
from opt_model.study.risk.tally import Tally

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


def change(baseline: Tally, baseline_levels: Levels, other: Tally, levels: Levels) -> dict[str, Any]:
    """The other's outcome, and how it differs. Each is judged at its own levels, so a crest can be raised."""
    shared = "record" in (baseline.design.floods, other.design.floods)
    found = outcome(other, levels)
    lost = (baseline.plain("revenue") - other.plain("revenue")) / baseline.shape[1]
    found["revenue_lost_per_year"] = difference_interval(lost, shared_years=shared)
    for name, level in found["levels"].items():
        before, after = (
            baseline.table("failure", *baseline_levels[name]),
            other.table("failure", *levels[name]),
        )
        is_seen = before.any() or after.any()
        risk = baseline.probability("failure", *baseline_levels[name])
        removed = difference_interval(before - after, shared_years=shared)
        if not is_seen:
            removed["low"], removed["high"] = -(level["annual_probability"]["high"] or 0.0), risk["high"]
        level |= {"baseline_probability": risk, "risk_removed": removed, "share_removed": None}
        if before.sum() > 0:
            # The ratio's error is that of the differences from a constant share, to first order.
            share = 1 - after.sum() / before.sum()
            errors = difference_interval(
                (before * (1 - share) - after) / before.sum() * len(before), shared_years=shared
            )
            low, high = share + (errors["low"] or 0.0), min(share + (errors["high"] or 0.0), 1.0)
            level["share_removed"] = {"estimate": share, "low": low, "high": high} if after.any() else None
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

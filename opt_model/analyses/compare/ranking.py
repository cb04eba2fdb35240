"""The order of the alternatives."""

import math
from collections.abc import Mapping
from dataclasses import replace

from opt_model.analyses.compare.alternatives import Alternative
from opt_model.analyses.compare.findings import Change, RankedAlternative, Verdict
from opt_model.analyses.risk.intervals import Estimate


def _verdict(*reductions: Estimate) -> Verdict:
    """By the first of them that is clear."""
    clear = next((own for own in reductions if own.low > 0 or own.high < 0), None)
    return "undecided" if clear is None else "removes_risk" if clear.low > 0 else "adds_risk"


def _per(cost: float, gain: float) -> float:
    return cost / gain if gain > 0 else math.inf


def _judged(
    name: str, entry: Alternative, change: Change, level: str
) -> tuple[tuple[float, ...], RankedAlternative]:
    """An alternative with no rank yet, and what to sort it by."""
    lost, at_level, benefit = change.revenue_lost_per_year, change.levels[level], change.benefit
    cost = lost.estimate + entry.cost_per_year if lost.low + entry.cost_per_year > 0 else 0.0
    removed, expected = at_level.risk_removed.estimate, at_level.expected_risk_removed
    found = RankedAlternative(
        **vars(change),
        **entry.model_dump(),
        rank=0,
        name=name,
        verdict=_verdict(expected),
        cost_per_risk_removed=cost / removed if cost and removed > 0 else None,
    )
    if benefit is None:
        return (_per(cost, expected.estimate), -expected.estimate), found
    lives, damage = benefit.lives_saved_per_year.estimate, benefit.damage_avoided_per_year.estimate
    failures = benefit.failure_probability_removed
    # What the avoided damage does not pay for is the price of the lives saved.
    per_life = 0.0 if damage > cost and lives >= 0 else _per(max(cost - damage, 0.0), lives)
    found = replace(
        found,
        verdict=_verdict(benefit.lives_saved_per_year, benefit.damage_avoided_per_year, failures),
        benefit_cost_ratio=damage / cost if cost else None,
        cost_per_life_saved=per_life if lives > 0 else None,
    )
    return (
        per_life,
        _per(cost, damage),
        _per(cost, failures.estimate),
        -lives,
        -damage,
        -failures.estimate,
    ), found


def ranked(alternatives: Mapping[str, tuple[Alternative, Change]], level: str) -> list[RankedAlternative]:
    """Best first: those that clearly remove risk, by their cost for what they achieve; then the rest likewise."""
    rows = [_judged(name, *own, level) for name, own in alternatives.items()]
    rows.sort(key=lambda row: (row[1].verdict != "removes_risk", row[1].verdict == "adds_risk", row[0]))
    return [replace(found, rank=rank) for rank, (_, found) in enumerate(rows, start=1)]

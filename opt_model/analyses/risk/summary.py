"""The findings of a risk estimate, as in `summary.json` and `stage_frequency.csv`."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from opt_model.analyses.risk.causes import CAUSES
from opt_model.analyses.risk.design import TRIALS
from opt_model.analyses.risk.limits import difference_interval, members_interval
from opt_model.analyses.risk.parameters import storm_factors, uncertain_entries
from opt_model.analyses.risk.passable import passable_floods
from opt_model.analyses.risk.tally import Tally
from opt_model.analyses.study.intervals import UNKNOWN, Interval, annual_probability
from opt_model.analyses.study.pairs import CASES
from opt_model.physics.curves import LEVEL_TOLERANCE_M, Floats
from opt_model.simulation.maintenance import maintenance_warnings

CURVE_COLUMNS = ("reservoir", "case", "elevation_m", "estimate", "low", "high", "share_beyond_record")
ROUGH = 0.75
"""An estimate whose relative error is larger rests on a handful of trials."""
_CURVE_POINTS = 100
_RAREST_ON_CURVE = 1e-8
_FEW_MEMBERS = 20


def basis_warnings(tally: Tally) -> Iterator[str]:
    """What a reader must know of any result from these members."""
    design, scenario = tally.design, tally.design.scenario
    yield from (*scenario.warnings, *(design.source.warnings if design.source else ()))
    yield from maintenance_warnings(scenario)
    if not len(design.years):
        yield "The period holds no complete calendar year, so there is no yearly probability. Lengthen it."
        return
    if design.floods == "record":
        yield (
            f"The floods are only those of the {len(design.years):,} years on record, so nothing here tells of"
            " rarer ones, and the true risk may be far higher. Use --inflows synthetic to reach them."
        )
    if design.floods == "members":
        yield (
            f"Rare storms cannot be planted in these inflows, so the floods are only those of {tally.distinct_years:,}"
            " years. The storms generator reaches rarer ones."
        )
    if len(tally.members) < _FEW_MEMBERS and (scenario.random_outages or design.source):
        yield f"With only {len(tally.members)} members the intervals may be too narrow. Use {_FEW_MEMBERS} or more."
    if tally.unsolved:
        yield (
            f"The solver found no plan in some trials. They stand for a yearly probability of {tally.unsolved:.2g},"
            " which is added to every upper limit of the failure case, and not to the estimates."
        )


class RiskSummariser:
    def __init__(self, tally: Tally) -> None:
        self.tally, self.design, self.scenario = tally, tally.design, tally.design.scenario
        self.has_years = bool(len(self.design.years))

    def _elevations(self, lake: int) -> Floats:
        """From the lowest yearly peak to the rarest that matters, with the named levels."""
        terms = self.tally.terms("failure", lake)
        order = np.argsort(-terms.peak)
        is_common_enough = np.cumsum(terms.weight[order]) >= _RAREST_ON_CURVE * len(self.tally.members)
        top = max(terms.peak[order][is_common_enough].max(initial=-np.inf), terms.peak.min())
        bottom = min(terms.peak.min(), self.tally.terms("normal", lake).peak.min())
        grid = np.round(np.linspace(bottom, top, _CURVE_POINTS) - 3 * LEVEL_TOLERANCE_M, 3)
        return np.union1d(grid, list(self.scenario.reservoirs[lake].levels.values()))

    def _curve(self, case: str, lake: int) -> pd.DataFrame:
        tally, elevations = self.tally, self._elevations(lake)
        curve = pd.DataFrame(
            [tally.probability(case, lake, elevation) for elevation in elevations], dtype=float
        )
        # Weights that sum to a little over or under their mean must not make a higher level the likelier.
        curve["estimate"] = np.maximum.accumulate(curve["estimate"].to_numpy()[::-1])[::-1]
        curve["high"] = np.maximum(curve["high"], curve["estimate"])
        shares = np.array(
            [tally.share_beyond_record(case, lake, elevation) for elevation in elevations], dtype=float
        )
        name = self.scenario.reservoirs[lake].name
        return curve.assign(reservoir=name, case=case, elevation_m=elevations, share_beyond_record=shares)

    @cached_property
    def _curves(self) -> dict[tuple[str, int], pd.DataFrame]:
        lakes = range(len(self.scenario.reservoirs) * self.has_years)
        return {(case, lake): self._curve(case, lake) for lake in lakes for case in CASES}

    @property
    def curves(self) -> pd.DataFrame:
        if not self._curves:
            return pd.DataFrame(columns=CURVE_COLUMNS)
        return pd.concat(self._curves.values(), ignore_index=True)[list(CURVE_COLUMNS)]

    @cached_property
    def _storm_factors(self) -> Floats | None:
        return storm_factors(self.design)

    def _redraws_outages(self, case: str) -> bool:
        return case == "failure" and bool(uncertain_entries(self.design))

    def _parameter_ranges(self, case: str, lake: int, elevation: float) -> dict[str, dict[str, float]]:
        storms, outages = self._storm_factors, self._redraws_outages(case)
        kinds: dict[str, tuple[Floats | None, bool]] = {}
        kinds |= {"floods": (storms, False)} if storms is not None else {}
        kinds |= {"outages": (None, True)} if outages else {}
        kinds |= {"both": (storms, True)} if len(kinds) == 2 else {}
        draws = {kind: self.tally.redrawn(case, lake, elevation, *what) for kind, what in kinds.items()}
        return {
            kind: dict(zip(("low", "median", "high"), np.quantile(values, [0.05, 0.5, 0.95]), strict=True))
            for kind, values in draws.items()
        }

    def _limit_from_curve(self, case: str, lake: int, elevation: float) -> float | None:
        """A level is passed no more often than a lower one, whose upper limit may be far smaller."""
        curve = self._curves[case, lake]
        lower = curve[(curve["elevation_m"] < elevation) & (curve["estimate"] > 0)]
        for below, high in zip(lower["elevation_m"][::-1], lower["high"][::-1], strict=True):
            if (self.tally.relative_error(case, lake, below) or 0.0) <= ROUGH:
                return float(high)
        return None

    def _claim(self, lake: int, elevation: float) -> dict[str, Any]:
        """Whether outages add more to the probability than floods alone give."""
        normal, failure = (self.tally.table(case, lake, elevation) for case in CASES)
        margin = difference_interval(failure - 2 * normal, shared_years=self.design.floods == "record")
        low, high = margin["low"] or 0.0, margin["high"] or 0.0
        share = None
        if self._storm_factors is not None:
            alone, every = (
                self.tally.redrawn(case, lake, elevation, self._storm_factors, self._redraws_outages(case))
                for case in CASES
            )
            share = np.mean(every > 2 * alone)
        return {
            "margin": margin,
            "larger": "outages" if low > 0 else "flood_alone" if high < 0 else "undecided",
            "share_of_redraws_with_outages_larger": share,
        }

    def _level(self, case: str, lake: int, elevation: float) -> dict[str, Any]:
        if not self.has_years:
            return {"elevation_m": elevation, "annual_probability": UNKNOWN}
        tally, curve = self.tally, self._curves[case, lake]
        row = curve[curve["elevation_m"] == elevation].iloc[0]
        probability = Interval(estimate=row["estimate"], low=row["low"], high=row["high"])
        events = tally.plain_events(case, lake, elevation)
        # As a check on the trials, the count takes a record as given, and so every member's year as its own.
        counted = annual_probability(events, np.arange(events.size).reshape(events.shape))
        found = {
            "elevation_m": elevation,
            "annual_probability": probability,
            "plain_count": {"years_above": events.sum(), **counted},
        }
        if not row["estimate"]:
            limit = self._limit_from_curve(case, lake, elevation)
            return found | {"high_from_curve": limit if limit and limit < row["high"] else None}
        found["relative_error"] = tally.relative_error(case, lake, elevation)
        if found["relative_error"] is None:
            return found
        by_cause, by_month = tally.splits(case, lake, elevation)
        found |= {
            "share_beyond_record": row["share_beyond_record"],
            "parameter_range": self._parameter_ranges(case, lake, elevation),
            "by_month": np.maximum(by_month.mean(axis=0), 0.0),
        }
        if self.design.floods == "record":
            found["given_the_record"] = tally.given_inflows(case, lake, elevation)
        if case == "failure":
            found["by_cause"] = {
                cause: members_interval(part)
                if part.mean() > 1e-12 * row["estimate"]
                else Interval(estimate=0.0, low=0.0, high=row["high"])
                for cause, part in zip(CAUSES, by_cause.T, strict=True)
            }
            found["outages_against_floods"] = self._claim(lake, elevation)
        return found

    def _case(self, case: str) -> dict[str, Any]:
        breaches = (
            self.tally.plain("breaches")[:, CASES.index(case)] if self.has_years else np.zeros(0, dtype=int)
        )
        return {
            "reservoirs": {
                lake.name: {
                    "levels": {name: self._level(case, number, level) for name, level in lake.levels.items()}
                }
                for number, lake in enumerate(self.scenario.reservoirs)
            },
            "limit_breaches": breaches.sum(),
            "members_with_breaches": np.count_nonzero(breaches),
        }

    def _doubts(self, reservoirs: dict[str, Any]) -> Iterator[str]:
        rough, missed = [], []
        for number, (lake, reservoir) in enumerate(reservoirs.items()):
            for name, level in reservoir["levels"].items():
                weighted = self.tally.given_inflows("failure", number, level["elevation_m"])
                if level["plain_count"]["low"] > (weighted["high"] or 0.0) + 1e-9:
                    missed.append(f"{lake}.{name}")
                elif (level.get("relative_error") or 0.0) > ROUGH:
                    rough.append(f"{lake}.{name}")
        if rough:
            yield (
                f"{', '.join(rough)}: The estimate rests on a handful of trials, so even its interval is rough."
                " Run more members, or give --precision."
            )
        if missed:
            yield (
                f"{', '.join(missed)}: The plain histories pass this level more often than the weighted trials"
                " allow, so the trials may miss a way of reaching it. Run more members, and check it with `study`."
            )

    def _short_tables(self) -> Iterator[str]:
        """The rarest storms pass the end of most tables, so say from where on the curve that matters."""
        for number, lake in enumerate(self.scenario.reservoirs):
            curve = self._curves["failure", number]
            top = curve["elevation_m"][curve["estimate"] > 0].max()
            tables = {
                "storage_curve": lake.storage_curve,
                "leakage": lake.leakage,
                "area_curve": lake.area_curve,
            }
            tables |= {f"outlets.{outlet.name}.rating": outlet.rating for outlet in lake.outlets}
            if ends := {key: table.x[-1] for key, table in tables.items() if table and table.x[-1] < top}:
                end = min(ends.values())
                chance = self.tally.probability("failure", number, end)["estimate"]
                yield (
                    f"reservoirs.{lake.name}: Above {end:.2f} m, which is passed with a yearly probability of"
                    f" {chance:.2g}, the curve rests on tables that were continued on their last slope:"
                    f" {', '.join(ends)}. Extend them if that part matters."
                )

    def _warnings(self, cases: dict[str, Any], breached_trials: int) -> Iterator[str]:
        yield from basis_warnings(self.tally)
        lakes = self.scenario.reservoirs
        if self.has_years and not any(lake.levels for lake in lakes):
            yield "No reservoir has `levels`, so there is only the stage-frequency curve."
        if not (self.scenario.random_outages or self.scenario.forced_outages):
            yield "The scenario has no forced or random outages, so the two cases are the same."
        if self.has_years:
            yield from self._doubts(cases["failure"]["reservoirs"])
            yield from self._short_tables()
        if (steps := sum(case["limit_breaches"] for case in cases.values())) or breached_trials:
            yield (
                f"Hard limits could not be met in {steps:,} steps of the members' plain histories, and in"
                f" {breached_trials:,} trials with outages. Each was breached by the least amount, and is counted."
            )
        for entry, known in self.scenario.fit_uncertainty.items():
            if known is None:
                yield f"outages.random.{entry}: This kind of fit cannot be redrawn, so it is taken as exact."

    def summary(self) -> dict[str, Any]:
        tally, source = self.tally, self.design.source
        cases = {case: self._case(case) for case in CASES}
        breached = (
            int(tally.column("outages/breached").sum()) if self.has_years and len(tally.trial_floods) else 0
        )
        return {
            **basis(tally),
            "trials": len(tally.members)
            * TRIALS
            * bool(self.scenario.random_outages or (source and source.has_storms)),
            "limit_breaches": sum(case["limit_breaches"] for case in cases.values()),
            "trials_with_breaches": breached,
            "cases": cases,
            "passable_floods": passable_floods(self.scenario),
            "warnings": list(dict.fromkeys(self._warnings(cases, breached))),
        }


def basis(tally: Tally) -> dict[str, Any]:
    """What the members were."""
    design, source = tally.design, tally.design.source
    storms = source.generator.storms if source and source.generator else None
    routing = design.scenario.flood_routing
    return {
        "name": design.scenario.name,
        "seed": design.seed,
        "exact": design.exact,
        "members": len(tally.members),
        "complete_years": len(design.years),
        "distinct_inflow_years": tally.distinct_years if len(design.years) else 0,
        "inflows": "synthetic" if source else "record",
        "inflow_source": source.describe() if source else None,
        "floods": design.floods,
        "levels_counted_by": "routed_peak" if routing and routing.counts_levels else "step_end",
        "tail_shape": storms.sites[0].sizes.tail_shape if storms else None,
        "largest_recorded_inflow_m3s": {
            place: peak
            for place, peak in zip(design.scenario.places, design.record_peaks, strict=True)
            if peak < np.inf
        },
    }

"""The findings of a risk estimate, and the warnings that its results call for."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from opt_model.aliases import Floats
from opt_model.analyses.risk.basis import basis_of, basis_warnings, held_back_warnings, stop_warnings
from opt_model.analyses.risk.curves import COLUMNS, ROUGH, stage_frequency
from opt_model.analyses.risk.findings import CaseRisk, LevelWithoutYears, Reason, ReservoirRisk, RiskFindings
from opt_model.analyses.risk.levels import reservoir_risk
from opt_model.analyses.risk.passable import passable_floods
from opt_model.analyses.risk.running import Goal
from opt_model.analyses.risk.sample import WeightedSample
from opt_model.analyses.study.pairs import CASES

Curves = Mapping[tuple[str, int], pd.DataFrame]
"""By case and reservoir's number."""
_LEAST_PLOTTED_YEARS = 5


def _case(sample: WeightedSample, curves: Curves, case: str) -> CaseRisk:
    lakes = sample.design.scenario.reservoirs
    if not curves:
        unknown = {
            own.name: {name: LevelWithoutYears(at) for name, at in own.levels.items()} for own in lakes
        }
        return CaseRisk({name: ReservoirRisk(levels) for name, levels in unknown.items()}, 0, 0)
    breaches = sample.plain("breaches")[:, CASES.index(case)]
    reservoirs = {own.name: reservoir_risk(sample, curves[case, n], case, n) for n, own in enumerate(lakes)}
    return CaseRisk(reservoirs, int(breaches.sum()), int(np.count_nonzero(breaches)))


def _yearly_peaks(sample: WeightedSample, lake: int) -> Iterator[tuple[str, Floats]]:
    """Those of the first member's normal case, and those observed."""
    design, own = sample.design, sample.design.scenario.reservoirs[lake]
    if len(design.years) >= _LEAST_PLOTTED_YEARS and (design.source or design.has_recorded_years):
        yield "Simulated years", sample.plain("peak")[0, CASES.index("normal"), :, lake]
    for seen in design.scenario.observed:
        if seen.place == own.name and seen.quantity in ("elevation", "storage"):
            years = [seen.values[first:stop] for first, stop in design.years]
            peaks = np.array([np.nanmax(year) for year in years if np.isfinite(year).mean() > 0.8])
            if len(peaks) >= _LEAST_PLOTTED_YEARS:
                curve = own.storage_curve
                yield (
                    "Observed years",
                    np.interp(peaks, curve.y, curve.x) if seen.quantity == "storage" else peaks,
                )


def _doubts(sample: WeightedSample, findings: RiskFindings) -> Iterator[str]:
    rough, missed, places = [], [], sample.design.scenario.places
    for own in findings.named_levels():
        terms = sample.terms("failure", places.index(own.lake)).above(own.failure.elevation_m)
        # A frequency curve's floods are not those of the plain histories, so the two need not agree.
        if (
            own.failure.plain_count.low > sample.given_inflows(terms).high + 1e-9
            and findings.floods != "frequency"
        ):
            missed.append(f"{own.lake}.{own.name}")
        elif (found := own.failure.expected_interval) and (found.relative_error or 0.0) > ROUGH:
            rough.append(f"{own.lake}.{own.name}")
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


def _short_tables(sample: WeightedSample, curves: Curves) -> Iterator[str]:
    """The rarest floods pass the end of most tables, so say from where on the curve that matters."""
    for number, lake in enumerate(sample.design.scenario.reservoirs):
        curve = curves["failure", number]
        top = curve["elevation_m"][curve["estimate"] > 0].max()
        if ends := {key: table.x[-1] for key, table in lake.tables.items() if table.x[-1] < top}:
            end = min(ends.values())
            yield (
                f"reservoirs.{lake.name}: Above {end:.2f} m, which is passed with a yearly probability of"
                f" {sample.probability('failure', number, end).estimate:.2g}, the curve rests on tables that were"
                f" continued on their last slope: {', '.join(ends)}. Extend them if that part matters."
            )


def _warnings(sample: WeightedSample, findings: RiskFindings, curves: Curves, goal: Goal) -> Iterator[str]:
    scenario = sample.design.scenario
    yield from stop_warnings(findings)
    yield from held_back_warnings(sample) if curves else ()
    yield from basis_warnings(sample)
    if not (scenario.draws_failures or scenario.forced_outages):
        yield "The scenario has no forced or random outages, so the two cases are the same."
    if not curves:
        return
    if not sample.design.levels:
        yield "No reservoir has `levels`, so there is only the stage-frequency curve."
    yield from _doubts(sample, findings)
    yield from _short_tables(sample, curves)
    if findings.limit_breaches or findings.trials_with_breaches:
        yield (
            f"Hard limits could not be met in {findings.limit_breaches:,} steps of the members' plain histories, and"
            f" in {findings.trials_with_breaches:,} trials with outages. Each was breached by the least amount, and is"
            " counted."
        )
    if goal.precision and not goal.is_precise(sample):
        yield f"The precision of {100 * goal.precision:g} % was not reached. Allow more members or time."


def summarise(
    sample: WeightedSample, goal: Goal, stopped_by: Reason, provenance: Mapping[str, Any]
) -> tuple[RiskFindings, pd.DataFrame]:
    """The findings, and the stage-frequency curves."""
    design, has_years = sample.design, bool(len(sample.design.years))
    lakes = range(len(design.scenario.reservoirs) * has_years)
    curves = {(case, lake): stage_frequency(sample, case, lake) for lake in lakes for case in CASES}
    cases = {case: _case(sample, curves, case) for case in CASES}
    is_stratified = has_years and design.floods in ("storms", "frequency")
    findings = RiskFindings(
        **vars(basis_of(sample, stopped_by)),
        trials=len(sample.column("floods/year")) if is_stratified else int(sample.plain("trials").sum()),
        limit_breaches=sum(case.limit_breaches for case in cases.values()),
        trials_with_breaches=int(sample.column("trials/breached").sum()) if len(sample.trial_floods) else 0,
        cases=cases,
        passable_floods=passable_floods(design.scenario),
        warnings=(),
        provenance=provenance,
        yearly_peaks={design.scenario.places[lake]: dict(_yearly_peaks(sample, lake)) for lake in lakes},
    )
    warnings = tuple(dict.fromkeys(_warnings(sample, findings, curves, goal)))
    table = pd.concat(curves.values(), ignore_index=True) if curves else pd.DataFrame(columns=COLUMNS)
    return replace(findings, warnings=warnings), table

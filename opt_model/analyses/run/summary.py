"""From a run's trace to its findings."""

from collections.abc import Sequence

import numpy as np

from opt_model.analyses.provenance import provenance
from opt_model.analyses.run.conflicts import keys_in_conflict
from opt_model.analyses.run.findings import LevelCounts, LimitBreach, ReservoirRange, RunFindings, RunOutage
from opt_model.analyses.run.observed import observed_scores
from opt_model.analyses.solver_gap import gap_warnings
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.simulation import accounts
from opt_model.simulation.assumptions import step_warnings
from opt_model.simulation.breaches import Breach
from opt_model.simulation.criteria import criterion_tallies
from opt_model.simulation.flood_routing import RoutedEvent
from opt_model.simulation.maintenance import maintenance_warnings
from opt_model.simulation.trace import Trace


def _reservoir(trace: Trace, index: int) -> ReservoirRange:
    lake, elevation, timeline = (
        trace.scenario.reservoirs[index],
        trace.peaks[:, index],
        trace.scenario.timeline,
    )
    levels = {}
    for name, level in lake.levels.items():
        is_above = elevation > level + LEVEL_TOLERANCE_M
        years = len(np.unique(timeline.years[trace.steps][is_above]))
        levels[name] = LevelCounts(elevation_m=level, steps_above=int(is_above.sum()), years_above=years)
    return ReservoirRange(
        max_elevation_m=elevation.max(),
        max_elevation_time=timeline.edges[trace.first + elevation.argmax()],
        min_elevation_m=trace.elevation[:, index].min(),
        spill_hm3=(trace.spill(lake.name) * timeline.hm3_per_m3s[trace.steps]).sum(),
        balance_error_hm3=accounts.balance_error_hm3(trace, lake.name),
        levels=levels,
    )


def _breach(trace: Trace, breach: Breach, *, explained: bool) -> LimitBreach:
    limit = breach.limit
    return LimitBreach(
        time=trace.scenario.timeline.edges[breach.step],
        place=limit.place,
        key=limit.key,
        side=limit.side,
        limit=limit.bound[breach.step],
        shortfall=breach.size,
        unit=limit.si_unit,
        file_unit=limit.unit,
        conflicts=keys_in_conflict(trace, breach) if explained else [],
    )


def run_findings(
    trace: Trace, events: Sequence[RoutedEvent], seed: int, outages_left_out: bool | None
) -> RunFindings:
    scenario, breaches, state = trace.scenario, trace.breaches(), trace.state(trace.stop)
    warnings = [
        *scenario.warnings,
        *maintenance_warnings(scenario),
        *step_warnings(scenario),
        *accounts.extrapolation_warnings(scenario, trace.record.peak[trace.rows()].max(axis=0)),
        *accounts.emergency_warnings(trace),
        *accounts.plant_warnings(trace),
        *accounts.dry_warnings(trace),
        *gap_warnings(trace),
    ]
    return RunFindings(
        name=scenario.name,
        from_=scenario.timeline.edges[trace.first],
        until=scenario.timeline.edges[trace.stop],
        steps=trace.stop - trace.first,
        **accounts.totals(trace),
        reservoirs={lake.name: _reservoir(trace, index) for index, lake in enumerate(scenario.reservoirs)},
        criteria={name: tally.indices() for name, tally in criterion_tallies(trace).items()},
        observed=observed_scores(scenario, trace.columns),
        outages=[
            RunOutage(
                facility=o.facility,
                from_=o.start,
                until=o.until,
                mode=o.mode,
                planned=o.planned,
                cause=o.cause,
            )
            for o in trace.outages
        ],
        routed_events=[event.summary() for event in events],
        limit_breaches=[_breach(trace, b, explained=b.step == breaches[0].step) for b in breaches],
        warnings=warnings,
        windows=accounts.windows_by_path(trace),
        largest_gap=trace.gap.share,
        seed=seed,
        state={"step": state.step, "planned_at": state.planned_at, "values": state.values},
        provenance=provenance(scenario),
        random_outages_left_out=outages_left_out,
    )

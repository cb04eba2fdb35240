"""The `summary.json` of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from opt_model.analyses.provenance import provenance
from opt_model.analyses.run.conflicts import keys_in_conflict
from opt_model.execution.folders import RESULT_FORMAT
from opt_model.json_values import plain
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.simulation import accounts
from opt_model.simulation.assumptions import step_warnings
from opt_model.simulation.criteria import criteria_summary, criterion_tallies
from opt_model.simulation.flood_routing import RoutedEvent
from opt_model.simulation.maintenance import maintenance_warnings
from opt_model.simulation.trace import Breach, Trace


def _reservoir(trace: Trace, index: int) -> dict[str, Any]:
    lake, elevation, timeline = (
        trace.scenario.reservoirs[index],
        trace.peaks[:, index],
        trace.scenario.timeline,
    )
    levels = {}
    for name, level in lake.levels.items():
        is_above = elevation > level + LEVEL_TOLERANCE_M
        years = len(np.unique(timeline.years[trace.steps][is_above]))
        levels[name] = {"elevation_m": level, "steps_above": is_above.sum(), "years_above": years}
    return {
        "max_elevation_m": elevation.max(),
        "max_elevation_time": timeline.edges[trace.first + elevation.argmax()],
        "min_elevation_m": trace.elevation[:, index].min(),
        "spill_hm3": (trace.spill(lake.name) * timeline.hm3_per_m3s[trace.steps]).sum(),
        "balance_error_hm3": accounts.balance_error_hm3(trace, lake.name),
        "levels": levels,
    }


def _breach(trace: Trace, breach: Breach, *, explained: bool) -> dict[str, Any]:
    limit = breach.limit
    return {
        "time": trace.scenario.timeline.edges[breach.step],
        "place": limit.place,
        "key": limit.key,
        "side": limit.side,
        "limit": limit.bound[breach.step],
        "shortfall": breach.size,
        "unit": limit.si_unit,
        "file_unit": limit.unit,
        "conflicts": keys_in_conflict(trace, breach) if explained else [],
    }


def summarise(trace: Trace, events: Sequence[RoutedEvent], seed: int) -> dict[str, Any]:
    scenario, breaches, state = trace.scenario, trace.breaches(), trace.state(trace.stop)
    warnings = [
        *scenario.warnings,
        *maintenance_warnings(scenario),
        *step_warnings(scenario),
        *accounts.extrapolation_warnings(scenario, trace.record.peak[trace.rows()].max(axis=0)),
        *accounts.emergency_warnings(trace),
        *accounts.plant_warnings(trace),
        *accounts.dry_warnings(trace),
    ]
    summary = {
        "format": RESULT_FORMAT,
        "kind": "run",
        "name": scenario.name,
        "from": scenario.timeline.edges[trace.first],
        "until": scenario.timeline.edges[trace.stop],
        "steps": trace.stop - trace.first,
        **accounts.totals(trace),
        "reservoirs": {lake.name: _reservoir(trace, index) for index, lake in enumerate(scenario.reservoirs)},
        "criteria": criteria_summary(criterion_tallies(trace)),
        "outages": [
            {"facility": o.facility, "from": o.start, "until": o.until, "mode": o.mode, "planned": o.planned}
            for o in trace.outages
        ],
        "routed_events": [event.summary() for event in events],
        "limit_breaches": [_breach(trace, b, explained=b.step == breaches[0].step) for b in breaches],
        "warnings": warnings,
        "windows": accounts.windows_by_path(trace),
        "seed": seed,
        "state": {"step": state.step, "planned_at": state.planned_at, "values": state.values},
        "provenance": provenance(scenario),
    }
    return dict(plain(summary))

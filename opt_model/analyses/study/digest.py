"""What a study keeps of a member.

A name's first part says how members are joined: `each` is stacked, `counts` are added, of an `event`
the highest is kept, and of `first` the first that is not empty.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.goals import goal_warnings
from opt_model.analyses.solver_gap import gap_warnings
from opt_model.analyses.study.bins import Seasons, flow_bins, level_bin_m, level_bins
from opt_model.analyses.study.pairs import CASES, PairRunner, StudyDesign
from opt_model.execution.job import Arrays, Task
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import HOUR
from opt_model.simulation import accounts
from opt_model.simulation.arrays import MODES
from opt_model.simulation.criteria import criterion_tallies
from opt_model.simulation.trace import Trace

TOTALS = ("revenue", "energy_mwh", "elevation_penalty", "flow_penalty", "shortage_penalty", "start_cost")
EVENTS = ("highest", "raised")
"""The highest level of the failure case, and the highest that failures raised by `RISE_M` or more."""
RISE_M = 0.1
TIE_DECIMALS = 6
NOTICES = {
    "dry": (accounts.dry_warnings, "A place ran dry"),
    "emergency": (accounts.emergency_warnings, "A limit gave way to the emergency elevation"),
    "gap": (gap_warnings, "A search left a wide gap"),
    "goals": (goal_warnings, "A goal with a priority was missed"),
}
"""Warnings of a run that a study counts over its members."""


def causes(scenario: Scenario) -> tuple[str, ...]:
    return ("listed", "independent", "common", "on_demand", *(entry.name for entry in scenario.triggered))


def named_levels(scenario: Scenario) -> list[tuple[int, str, float]]:
    """The reservoir's number, the name and the elevation of each."""
    return [
        (index, *level) for index, lake in enumerate(scenario.reservoirs) for level in lake.levels.items()
    ]


@dataclass(frozen=True, eq=False)
class _Case:
    trace: Trace
    peaks: Floats
    each: Arrays
    counts: Arrays
    notices: dict[str, list[str]]
    """The run's own warnings, for each of `NOTICES`."""


def first_highest(levels: Floats) -> Any:
    """Along the first axis. A lake parked on a threshold differs from day to day only by rounding."""
    return levels.round(TIE_DECIMALS).argmax(axis=0)


def counts_routed_peaks(scenario: Scenario) -> bool:
    return bool(scenario.flood_routing and scenario.flood_routing.counts_levels)


def _event_columns(case: _Case) -> Arrays:
    scenario = case.trace.scenario
    columns = {name: column for name, column in case.trace.columns.items() if column.dtype.kind in "fi"}
    if counts_routed_peaks(scenario):
        columns |= {
            f"{lake.name}.routed_peak_m": case.peaks[:, i] for i, lake in enumerate(scenario.reservoirs)
        }
    return columns


def _release(trace: Trace, lake: Reservoir) -> Floats:
    ways = [demand.name for demand in lake.demands] + (["plant"] if lake.powerhouse else [])
    return sum((trace.flow(f"{lake.name}.{way}") for way in ways), trace.spill(lake.name))


def _breaches(trace: Trace) -> Floats:
    """By limit: how many steps breach it, and the most by which one does."""
    limits = {limit: number for number, limit in enumerate(trace.scenario.limits)}
    found = np.zeros((len(limits), 2))
    for breach in trace.breaches():
        row = found[limits[breach.limit]]
        row[:] = row[0] + 1, max(row[1], breach.size)
    return found


def _outages(trace: Trace) -> Arrays:
    scenario, outages = trace.scenario, sorted(trace.outages, key=lambda outage: outage.start)
    is_out = np.zeros((len(scenario.facilities), len(scenario.timeline)), dtype=bool)
    kinds = []
    for outage in outages:
        facility = scenario.facilities.index(outage.facility)
        first, after = scenario.timeline.steps_between(outage.start, outage.until)
        is_out[facility, first:after] |= not outage.planned
        kinds.append(
            (
                facility,
                MODES.index(outage.mode),
                causes(scenario).index(outage.cause),
                outage.planned,
                after - first,
            )
        )
    groups = (
        [scenario.facilities.index(name) for name in model.facilities] for model in scenario.random_outages
    )
    together = [np.count_nonzero(is_out[group].all(axis=0)) for group in groups]
    return {
        "each/outages": np.array([len(outages)]),
        "each/outage_kind": np.array(kinds, dtype=np.int32).reshape(-1, 5),
        "each/outage_times": np.array([(o.start, o.until) for o in outages], "datetime64[s]").reshape(-1, 2),
        "each/outage_capacity": np.array([outage.capacity for outage in outages], dtype=float),
        "each/steps_out": np.count_nonzero(is_out, axis=1)[None],
        "each/steps_all_out": np.array([together], dtype=np.int64),
    }


class MemberTask:
    """The task of a study: from a member's number to its arrays."""

    def __init__(self, design: StudyDesign, with_series: bool) -> None:
        self.design, self.with_series = design, with_series
        self.runner = PairRunner(design)
        timeline = design.scenario.timeline
        self.seasons = Seasons.of(timeline)
        self.year_starts = np.unique(timeline.years, return_index=True)[1]
        # Five days on each side of an event, within 20 to 120 steps.
        self.event_reach = 20 if timeline.step is None else int(np.clip(120 * HOUR // timeline.step, 20, 120))
        self._normal: _Case | None = None

    def __call__(self, member: int) -> Arrays:
        normal_trace, failure_trace = self.runner.run(member)
        is_known = self._normal and self._normal.trace is normal_trace
        normal = self._normal if self._normal and is_known else self._case(normal_trace)
        self._normal = normal if self.design.shares_normal_case else None
        failure = normal if failure_trace is normal_trace else self._case(failure_trace)

        arrays = {f"each/{name}": np.array([[normal.each[name], failure.each[name]]]) for name in normal.each}
        arrays |= {"each/member": np.array([member]), "each/inflow_years": self._inflow_years(normal_trace)}
        arrays |= _outages(failure_trace) | self._events(member, normal, failure)
        for name, case in zip(CASES, (normal, failure), strict=True):
            arrays |= {f"counts/{name}/{key}": counts for key, counts in case.counts.items()}
            for kind, texts in case.notices.items():
                if texts:
                    arrays[f"first/{kind}/{name}"] = np.array(
                        [f"In member {member}, {text}" for text in texts]
                    )
            if self.with_series:
                arrays |= {f"series/{name}/{key}": column for key, column in case.trace.columns.items()}
        return arrays

    def _case(self, trace: Trace) -> _Case:
        scenario, peaks, totals = trace.scenario, trace.peaks, accounts.totals(trace)
        if not (np.isfinite(peaks).all() and np.isfinite(list(totals.values())).all()):
            raise ArithmeticError("The run gave a level or a total that is not a number.")
        lakes, volume = scenario.reservoirs, scenario.timeline.hm3_per_m3s
        above = (peaks[:, lake] > level + LEVEL_TOLERANCE_M for lake, _, level in named_levels(scenario))
        notices = {kind: list(warn(trace)) for kind, (warn, _) in NOTICES.items()}
        each: Arrays = {
            "totals": np.array([totals[name] for name in TOTALS]),
            "yearly_max": np.maximum.reduceat(peaks, self.year_starts),
            "highest_step": first_highest(peaks),
            "lowest": trace.elevation.min(axis=0),
            "spill": np.array([(trace.spill(lake.name) * volume).sum() for lake in lakes]),
            "steps_above": np.array([np.count_nonzero(steps) for steps in above], dtype=np.int64),
            "breaches": _breaches(trace),
            "criteria": np.array([tally.to_array() for tally in criterion_tallies(trace).values()]),
            "gap": np.array(trace.gap.share),
            "notices": np.array([bool(texts) for texts in notices.values()]),
        }
        counts = {}
        for index, lake in enumerate(lakes):
            counts[f"{index}/level"] = self.seasons.count(level_bins(peaks[:, index], level_bin_m(lake)))
            counts[f"{index}/release"] = self.seasons.count(flow_bins(_release(trace, lake)))
        return _Case(trace, peaks, each, counts, notices)

    def _inflow_years(self, trace: Trace) -> np.typing.NDArray[np.int64]:
        """A label for each year, the same where the inflow is. An ensemble file may well repeat a year."""
        scenario, source = self.design.scenario, self.design.source
        if source is None:
            return scenario.timeline.years[None, self.year_starts]
        flows = trace.inputs.inflow[[scenario.places.index(place) for place in source.places]]
        years = np.split(flows, self.year_starts[1:], axis=1)
        digests = b"".join(hashlib.blake2b(year.tobytes(), digest_size=8).digest() for year in years)
        return np.frombuffer(digests, dtype="<i8")[None]

    def _events(self, member: int, normal: _Case, failure: _Case) -> Arrays:
        cases = [_event_columns(case) for case in (normal, failure)]
        arrays: Arrays = {"first/columns": np.array(list(cases[0]))}
        for index, (calm, peaks) in enumerate(zip(normal.peaks.T, failure.peaks.T, strict=True)):
            for kind, heights in zip(
                EVENTS, (peaks, np.where(peaks >= calm + RISE_M, peaks, -np.inf)), strict=True
            ):
                step = int(first_highest(heights))
                if np.isfinite(heights[step]):
                    steps = slice(max(step - self.event_reach, 0), step + self.event_reach + 1)
                    key = f"event/{kind}/{index}"
                    arrays[key] = np.array(
                        [peaks[step].round(TIE_DECIMALS), calm[step], member, step, steps.start]
                    )
                    arrays[f"{key}/series"] = np.array(
                        [[column[steps] for column in columns.values()] for columns in cases]
                    )
        return arrays


@dataclass(frozen=True, eq=False)
class StudyJob:
    design: StudyDesign
    with_series: bool = False

    def prepare(self) -> Task:
        return MemberTask(self.design, self.with_series)

"""A member: one plain history of the whole period, and trials that each run one of its years again.

A trial changes the history where a storm or outages are planted, and solves again only from there. What
came before is the member's own past, so the lake and the gates' ages are as they should be.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opt_model.analyses.risk import planting
from opt_model.analyses.risk.causes import FLOOD_ALONE, cause_of
from opt_model.analyses.risk.design import (
    ORDINARY_STRATA,
    SHARES_RUN,
    STORM_EDGES,
    STORM_TRIALS,
    TRIALS,
    RiskDesign,
    feeders,
    flood_index,
)
from opt_model.analyses.risk.histories import History, Luck, Turn
from opt_model.analyses.risk.parameters import DRAWS, OutageRedraws
from opt_model.analyses.risk.storms import with_storm
from opt_model.analyses.study.outages import on_calendar
from opt_model.errors import SolverError
from opt_model.execution.job import Arrays
from opt_model.hydrology import LargestStorm
from opt_model.hydrology.source import InflowSource
from opt_model.physics.curves import LEVEL_TOLERANCE_M, Floats
from opt_model.planning.arrays import Record
from opt_model.scenario.model.system import Outage
from opt_model.scenario.model.timeline import DAY
from opt_model.simulation.flood_routing import peak_elevations
from opt_model.simulation.maintenance import schedule_maintenance
from opt_model.simulation.operator import Operator
from opt_model.simulation.trace import Trace
from opt_model.streams import random_stream

_STORM_RISE = 3 * DAY
"""A storm that peaks this long after a year has begun to rise in it."""


@dataclass(frozen=True, eq=False)
class _Run:
    """A trace, and the elevations by which levels are judged, from the period's start."""

    trace: Trace
    elevation: Floats

    @classmethod
    def of(cls, trace: Trace) -> "_Run":
        return cls(trace, peak_elevations(trace))

    def peaks(self, first: int, stop: int) -> tuple[Floats, np.typing.NDArray[np.intp]]:
        """By reservoir: the highest elevation in those steps, and the first step at it."""
        year = self.elevation[first:stop]
        highest = year.max(axis=0)
        return highest, first + np.argmax(year >= highest - 1e-6, axis=0)


@dataclass(frozen=True, eq=False)
class _Trial:
    year: int
    weight: float
    """Of its inflows."""
    stratum: int
    inflows: Floats
    first_change: int
    """The first step whose inflow is not the member's own, or else the year's first."""


def _stratified(stream: np.random.Generator, sizes: Sequence[int], columns: int) -> Floats:
    """Uniform numbers, as a Latin hypercube within each group of rows."""
    groups = [
        (stream.random((size, columns)).argsort(axis=0) + stream.random((size, columns))) / size
        for size in sizes
    ]
    return np.vstack(groups)


def _cut(trace: Trace, first: int, stop: int) -> Trace:
    """The part of a whole run that starts with the plan covering `first`."""
    origin, steps = trace.state(first).planned_at, trace.stop
    record = Record._make(part[origin : stop + len(part) - steps] for part in trace.record)
    inputs = trace.inputs._replace(
        capacity=trace.inputs.capacity[:, origin:], stuck=trace.inputs.stuck[:, origin:]
    )
    return replace(trace, inputs=inputs, record=record, origin=origin, first=origin, stop=stop)


class _Failures:
    """One member's failure case under one design, and the rows of its results."""

    def __init__(self, runner: "MemberRunner", index: int, member: int, normal: _Run) -> None:
        self.runner, self.design, self.redraws = runner, runner.designs[index], runner.redraws[index]
        scenario, seed, days = self.design.scenario, self.design.seed, self.design.days[-1]
        models = [model.for_member(seed=seed, member=member) for model in scenario.random_outages]
        lucks = [Luck(model, days, seed=seed, member=member) for model in models]
        self.listed = (*normal.trace.outages, *scenario.forced_outages)
        histories = [luck.history(days) or History() for luck in lucks]
        rerun = runner.operator.rerun
        self.control = _Run.of(rerun(normal.trace, self.listed)) if scenario.forced_outages else normal
        self.plain = self.control
        self.rows: dict[str, list[Any]] = defaultdict(list)
        self.unsolved = 0.0
        self.planter = None
        if lucks:
            self.plain = _Run.of(rerun(self.control.trace, self._outages(histories, 0)))
            step_days = float(np.median(scenario.timeline.days))
            self.planter = planting.Planter(lucks, planting.styles(step_days, self.design.memory_days))
            names = ["", *self.planter.stream_names]
            streams = (random_stream(seed, member, "planting", name) for name in names)
            self.uniforms = np.stack(
                [_stratified(stream, runner.group_sizes, 4) for stream in streams], axis=1
            )

    def _outages(self, histories: Sequence[History], first: int) -> tuple[Outage, ...]:
        days, zero = self.design.days, self.design.scenario.timeline.edges[0]
        # A stretch starts with a window, which may be a whole commit earlier than it was asked to.
        since = days[max(first - 2 * self.design.scenario.horizon.look_ahead - 1, 0)]
        drawn = (outage for history in histories for outage in history.outages if outage.end_days > since)
        return (*self.listed, *on_calendar(drawn, zero, days[-1]))

    def add(self, table: str, **columns: Any) -> None:
        for name, value in columns.items():
            self.rows[f"{table}/{name}"].append(value)

    def _peak(self, run: _Run, normal: _Run, year: int, histories: Sequence[History]) -> dict[str, Any]:
        """By reservoir: the year's peak, its month and its cause, and the days in which that came about."""
        scenario, days, edges = self.design.scenario, self.design.days, self.design.scenario.timeline.edges
        peaks, steps = run.peaks(*self.design.years[year])
        causes, spans = [], []
        for number, (lake, step) in enumerate(zip(scenario.reservoirs, steps, strict=True)):
            is_apart = (
                run.elevation[: step + 1, number] > normal.elevation[: step + 1, number] + LEVEL_TOLERANCE_M
            )
            parted = 0 if is_apart.all() else step + 1 - max(int(np.argmin(is_apart[::-1])), 1)
            span = edges[parted], edges[step + 1]
            causes.append(
                FLOOD_ALONE
                if run is normal
                else cause_of(scenario, lake.name, run.trace.outages, histories, span)
            )
            spans.append((days[parted], days[step + 1]))
        return {"peak": peaks, "month": self.design.months[steps], "cause": causes, "span": spans}

    def add_flood(self, trial: _Trial, normal: _Run, control: _Run) -> int:
        """Record a year without random outages, and give the number of its row."""
        first, stop = self.design.years[trial.year]
        peaks, steps = normal.peaks(first, stop)
        found = self._peak(control, normal, trial.year, ())
        flows = trial.inflows[:, self.runner.lead_in(first) : stop].max(axis=1)
        is_beyond = [(flows > self.design.record_peaks)[places].any() for places in self.runner.feeders]
        self.add(
            "floods", year=trial.year, weight=trial.weight, stratum=trial.stratum, beyond_record=is_beyond
        )
        self.add("floods", normal_peak=peaks, normal_month=self.design.months[steps])
        self.add("floods", peak=found["peak"], month=found["month"], cause=found["cause"])
        return len(self.rows["floods/year"]) - 1

    def try_outages(self, number: int, trial: _Trial, aim: planting.Aim, normal: _Run, flood: int) -> None:
        """Record the year with planted outages, if they change its peak."""
        planted = self.planter and self.planter.plant(
            aim, self.uniforms[number, 0], self.uniforms[number, 1:]
        )
        if not planted:
            return
        days, weight = self.design.days, trial.weight * planted.weight
        first = min(trial.first_change, max(int(days.searchsorted(planted.first_change)) - 1, 0))
        outages = self._outages(planted.histories, first)
        try:
            run = self.runner.again(self.plain, trial, first, outages)
        except SolverError:
            self.unsolved += weight
            return
        found = self._peak(run, normal, trial.year, planted.histories)
        if np.abs(found["peak"] - self.rows["floods/peak"][flood]).max() > 1e-7:
            spans = found.pop("span")
            factors = (
                [self.redraws.factors(planted.histories, *span) for span in spans]
                if self.redraws.laws
                else []
            )
            breached = bool(self.design.scenario.limits and run.trace.breaches())
            self.add("outages", flood=flood, weight=weight, breached=breached, **found)
            self.add("outages", factors=np.array(factors, dtype=np.float32).reshape(-1, DRAWS))

    def arrays(self, normal: _Run) -> Arrays:
        runs, years = (normal, self.plain), self.design.years
        plants = [f"{lake.name}.plant.revenue" for lake in self.design.scenario.reservoirs if lake.powerhouse]
        revenue = sum((self.plain.trace.columns[name] for name in plants), np.zeros(self.plain.trace.stop))
        return {name: np.array(values) for name, values in self.rows.items()} | {
            "plain/peak": np.array([[run.peaks(*year)[0] for year in years] for run in runs]),
            "plain/breaches": np.array([len(run.trace.breaches()) for run in runs]),
            "plain/revenue": np.array([revenue[first:stop].sum() for first, stop in years]),
            "plain/inflow": np.array(
                [normal.trace.inputs.inflow[:, first:stop].sum() for first, stop in years]
            ),
            "plain/unsolved": np.array(self.unsolved),
        }


class MemberRunner:
    """Runs members of designs that differ only in their forced and random outages, and so share the rest."""

    def __init__(self, designs: Sequence[RiskDesign]) -> None:
        self.designs, self.design = designs, designs[0]
        scenario = self.design.scenario
        self.operator = Operator(scenario, exact=self.design.exact)
        self.redraws = [OutageRedraws(design) for design in designs]
        self.feeders = [feeders(scenario, lake.name) for lake in scenario.reservoirs]
        self.has_storms = self.design.floods == "storms"
        self.group_sizes = STORM_TRIALS.tolist() if self.has_storms else [TRIALS]
        self._shared_normal: _Run | None = None

    def lead_in(self, first: int) -> int:
        """The step from which what happens is still felt at the step `first`."""
        days = self.design.days
        return max(int(days.searchsorted(days[first] - self.design.memory_days, side="right")) - 1, 0)

    def again(self, base: _Run, trial: _Trial, first_change: int, outages: Sequence[Outage]) -> _Run:
        """`base` to the end of the trial's year, with its inflows and these outages."""
        first = max(first_change - self.design.scenario.horizon.look_ahead, 0)
        stretch = _cut(base.trace, first, int(self.design.years[trial.year, 1]))
        trace = self.operator.rerun(stretch, outages, trial.inflows if self.has_storms else None)
        return _Run(trace, np.vstack([base.elevation[: trace.first], peak_elevations(trace)]))

    def _normal(self, member: int) -> _Run:
        scenario, seed, source = self.design.scenario, self.design.seed, self.design.source
        inflows = scenario.inflows_with(source.member(seed, member)) if source else None
        planned = (
            *scenario.planned_outages,
            *schedule_maintenance(self.operator, inflows, seed=seed, member=member),
        )
        normal = _Run.of(self.operator.run(inflows, planned, seed=seed, member=member))
        if not (source or scenario.horizon.forecast_error):
            self._shared_normal = normal
        return normal

    def _seen_until(self, year: int) -> int:
        """The step after the last that a window of this year looks at."""
        scenario = self.design.scenario
        return min(int(self.design.years[year, 1]) + scenario.horizon.look_ahead, len(scenario.timeline))

    def _storm_trials(self, member: int, own: Floats, source: InflowSource) -> Iterator[_Trial]:
        design, scenario = self.design, self.design.scenario
        uniforms = _stratified(random_stream(design.seed, member, "trials"), self.group_sizes, 2)
        strata = np.repeat(range(len(STORM_TRIALS)), STORM_TRIALS)
        for number, (stratum, (when, rarity)) in enumerate(zip(strata, uniforms, strict=True)):
            year, width = int(when * len(design.years)), STORM_EDGES[stratum] - STORM_EDGES[stratum + 1]
            (first, stop), seen = design.years[year], self._seen_until(year)
            edges = scenario.timeline.edges[: seen + 1]
            end = min(edges[stop] + _STORM_RISE, edges[-1])
            storm = LargestStorm(
                edges[self.lead_in(first)], end, float(STORM_EDGES[stratum] - rarity * width)
            )
            inflows, first_change = own.copy(), int(first)
            luck = random_stream(design.seed, member, "planted storm", str(number))
            for place, flows in with_storm(source, design.seed, member, edges, storm, luck).items():
                row = inflows[scenario.places.index(place), :seen]
                changed = np.flatnonzero(np.abs(flows - row) > 1e-8 * (1 + np.abs(row)))
                row[changed] = flows[changed]
                first_change = int(changed.min(initial=first_change))
            yield _Trial(year, width / STORM_TRIALS[stratum], int(stratum), inflows, first_change)

    def _year_trials(self, member: int, inflows: Floats) -> Iterator[_Trial]:
        shares = self.design.year_shares(inflows)
        for (when,) in _stratified(random_stream(self.design.seed, member, "trials"), self.group_sizes, 1):
            year = planting.pick(shares, when)
            yield _Trial(
                year, 1 / (len(shares) * shares[year] * TRIALS), 0, inflows, int(self.design.years[year, 0])
            )

    def _aim(self, number: int, trial: _Trial) -> planting.Aim:
        days, (first, stop) = self.design.days, self.design.years[trial.year]
        start = self.lead_in(first)
        index = flood_index(trial.inflows[:, start:stop])
        # A day for each anchor, which stands for the highest of the steps that it touches.
        edges = np.linspace(days[start], days[stop], round(days[stop] - days[start]) + 1)
        firsts = np.searchsorted(days[start:stop], edges[:-1], side="right") - 1
        by_day = np.maximum.reduceat(index, firsts)
        anchors = (edges[:-1] + edges[1:]) / 2
        in_year = np.where(anchors > days[first], 1.0, 0.2)
        is_rare = trial.stratum >= ORDINARY_STRATA
        parts = zip(
            (0.05, 0.1, 0.85) if is_rare else (0.2, 0.3, 0.5), (in_year, by_day**3, by_day**10), strict=True
        )
        shares = np.sum([share * part / part.sum() for share, part in parts], axis=0)
        styles = planting.IN_RARE_FLOODS if is_rare else planting.IN_ORDINARY_YEARS
        patience, share_run = max(20.0, self.design.memory_days), float(SHARES_RUN[trial.stratum])
        if self.design.floods == "stated":
            patience, share_run = max(365.0, 4 * patience), 1.0
            styles = planting.WITHOUT_FLOODS if index.min() == 1 else (styles + planting.WITHOUT_FLOODS) / 2
        # In a short period many trials share a year, and would all meet its one set of unplanted outages.
        turn = Turn(float(days[start]), number) if 2 * len(self.design.years) <= TRIALS else None
        until = days[self._seen_until(trial.year)]
        return planting.Aim(anchors, shares, styles, until, patience, share_run, turn)

    def run(self, member: int) -> list[Arrays]:
        """The results for each design."""
        normal = self._shared_normal or self._normal(member)
        inflows, years = normal.trace.inputs.inflow, self.design.years
        cases = [_Failures(self, index, member, normal) for index in range(len(self.designs))]
        if self.has_storms and self.design.source:
            for number, trial in enumerate(self._storm_trials(member, inflows, self.design.source)):
                stormy = self.again(normal, trial, trial.first_change, normal.trace.outages)
                aim = self._aim(number, trial)
                for case in cases:
                    listed = case.control is not normal
                    control = (
                        self.again(case.control, trial, trial.first_change, case.listed) if listed else stormy
                    )
                    case.try_outages(number, trial, aim, stormy, case.add_flood(trial, stormy, control))
        else:
            for case in cases:
                for year, (first, _) in enumerate(years):
                    case.add_flood(_Trial(year, 1 / len(years), 0, inflows, first), normal, case.control)
            for number, trial in enumerate(self._year_trials(member, inflows)):
                aim = self._aim(number, trial)
                for case in cases:
                    case.try_outages(number, trial, aim, normal, trial.year)
        return [case.arrays(normal) for case in cases]

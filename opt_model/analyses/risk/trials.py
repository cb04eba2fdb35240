"""A member: one plain history of the whole period, and trials that each run one of its years again.

A trial changes the history where a flood or failures are imposed, and solves again only from there. What
came before is the member's own past, so the lake and the gates' ages are as they should be.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from opt_model.analyses.risk.causes import FLOOD_ALONE, cause_of, causes_of
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.floods import PARAMETER_DRAWS, Flood, FloodSampler, YearSampler
from opt_model.analyses.risk.frequency import FrequencySampler
from opt_model.analyses.risk.parameters import OutageRedraws
from opt_model.analyses.risk.proposal import FailureProposal, chances_at_load, target_of
from opt_model.analyses.risk.runs import Failures, Run, Simulator
from opt_model.analyses.risk.storms import StormSampler
from opt_model.analyses.solver_gap import gap_warnings
from opt_model.analyses.study.outages import on_calendar
from opt_model.errors import SolverError
from opt_model.execution.job import Arrays
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.reliability.sampling import SampledHistory
from opt_model.scenario.model.outages import Outage
from opt_model.simulation.draws import Draws


def flood_sampler(design: RiskDesign) -> FloodSampler:
    if design.flood_source:
        return FrequencySampler(design, design.flood_source)
    if design.source and design.source.has_storms:
        return StormSampler(design, design.source)
    return YearSampler(design)


class _Rows:
    """Tables that grow by rows, as arrays named `table/column`."""

    def __init__(self) -> None:
        self.columns: dict[str, list[Any]] = defaultdict(list)

    def add(self, table: str, **columns: Any) -> None:
        for name, value in columns.items():
            self.columns[f"{table}/{name}"].append(value)

    def arrays(self) -> Arrays:
        return {name: np.array(values) for name, values in self.columns.items()}


class _FailureCase:
    """One member's failure case under one design."""

    def __init__(self, runner: "MemberRunner", index: int, member: int, normal: Run) -> None:
        self.design, self.redraws, self.simulator = (
            runner.designs[index],
            runner.redraws[index],
            runner.simulator,
        )
        scenario, self.member, self.normal = self.design.scenario, member, normal
        self.causes, self.rows, self.unsolved, self.trials = causes_of(scenario), _Rows(), 0.0, 0
        self.has_wide_gap = False
        self.listed = (*normal.trace.listed, *scenario.forced_outages)
        self.control = self.simulator.with_outages(normal, self.listed) if scenario.forced_outages else normal
        self.plain, self.proposal = self.control, None
        if scenario.draws_failures:
            self.proposal = FailureProposal(self.design, member, runner.floods.groups)
            outages = self._outages(self.proposal.plain_histories(), 0)
            self.plain = self.simulator.with_outages(self.control, outages, self.proposal.plain_draws)

    def _outages(self, histories: Sequence[SampledHistory], first: int) -> tuple[Outage, ...]:
        days, zero = self.design.days, self.design.scenario.timeline.edges[0]
        # A stretch starts with a window, which may be a whole commit earlier than it was asked to.
        since = days[max(first - 2 * self.design.scenario.horizon.look_ahead - 1, 0)]
        drawn = (outage for history in histories for outage in history.outages if outage.end_days > since)
        return (*self.listed, *on_calendar(drawn, zero, days[-1]))

    def _peaks(self, run: Run, normal: Run, flood: Flood) -> tuple[dict[str, Any], list[tuple[int, int]]]:
        """By reservoir: the year's peak, its month and its cause; and the steps in which that came about."""
        scenario, edges = self.design.scenario, self.design.scenario.timeline.edges
        peaks, steps = run.peaks(flood.first, flood.stop)
        causes, spans = [], []
        for number, (lake, step) in enumerate(zip(scenario.reservoirs, steps, strict=True)):
            cause, parted = FLOOD_ALONE, step
            if run is not normal:
                own, usual = (which.elevation[: step + 1, number] for which in (run, normal))
                is_apart = own > usual + LEVEL_TOLERANCE_M
                parted = 0 if is_apart.all() else step + 1 - max(int(np.argmin(is_apart[::-1])), 1)
                if flood.start_elevations:
                    parted = max(parted, flood.first)
                cause = cause_of(scenario, lake.name, run.trace.outages, (edges[parted], edges[step + 1]))
            causes.append(self.causes.index(cause))
            spans.append((parted, step + 1))
        return {"peak": peaks, "month": self.design.months[steps], "cause": causes}, spans

    def add_flood(self, flood: Flood, normal: Run, shared: dict[str, Any]) -> None:
        """Record a flood without random failures, and then its trials with them."""
        control = normal
        if self.control is not self.normal:
            control = self.simulator.with_flood(self.control, flood, self.member)
        self.rows.add("floods", **shared, **self._peaks(control, normal, flood)[0])
        for multiple in flood.trials if self.proposal else ():
            self._add_trial(flood, multiple, normal)

    def _add_trial(self, flood: Flood, multiple: float, normal: Run) -> None:
        """Record the flood with failures from the proposal, if they change its peak."""
        design, number, floods = self.design, self.trials, self.rows.columns["floods/peak"]
        self.trials += 1
        target, at_load = target_of(design, flood), list(chances_at_load(design, flood, normal))
        if not (self.proposal and (drawn := self.proposal.draw(number, flood, target, at_load))):
            return
        first = min(design.step_holding(drawn.first_day), flood.earliest)
        failures = Failures(self._outages(drawn.histories, first), drawn.draws, first)
        try:
            run = self.simulator.with_flood(self.plain, flood, self.member, failures)
        except SolverError:
            # Its draws are lost with it. Without them the weight is seldom too small.
            self.unsolved += flood.weight * multiple * self.proposal.weight(drawn, Draws([], []))
            return
        self.has_wide_gap |= any(gap_warnings(run.trace))
        found, spans = self._peaks(run, normal, flood)
        if np.abs(found["peak"] - floods[-1]).max() <= 1e-7:
            return
        factors = [
            self.redraws.factors(drawn.histories, *design.days[[*span]])
            for span in spans
            if self.redraws.laws
        ]
        self.rows.add(
            "trials",
            flood=len(floods) - 1,
            ratio=multiple * self.proposal.weight(drawn, run.trace.draws),
            breached=bool(design.scenario.limits and run.trace.breaches()),
            factors=np.array(factors, dtype=np.float32).reshape(-1, PARAMETER_DRAWS),
            **found,
        )

    def arrays(self) -> Arrays:
        runs, years = (self.normal, self.plain), self.design.years
        plants = [f"{lake.name}.plant.revenue" for lake in self.design.scenario.reservoirs if lake.powerhouse]
        revenue = sum((self.plain.trace.columns[name] for name in plants), np.zeros(self.plain.trace.stop))
        return self.rows.arrays() | {
            "plain/peak": np.array([[run.peaks(*year)[0] for year in years] for run in runs]),
            "plain/breaches": np.array([len(run.trace.breaches()) for run in runs]),
            "plain/revenue": np.array([revenue[first:stop].sum() for first, stop in years]),
            "plain/inflow": np.array([self.normal.inflows[:, first:stop].sum() for first, stop in years]),
            "plain/unsolved": np.array(self.unsolved),
            "plain/wide_gap": np.array(
                self.has_wide_gap or any(any(gap_warnings(run.trace)) for run in runs)
            ),
            "plain/trials": np.array(self.trials),
        }


class MemberRunner:
    """Runs members of designs that differ only in their forced and random outages, and so share the rest."""

    def __init__(self, designs: Sequence[RiskDesign]) -> None:
        self.designs, self.design = designs, designs[0]
        scenario = self.design.scenario
        self.simulator, self.floods = Simulator(self.design), flood_sampler(self.design)
        self.redraws = [OutageRedraws(design) for design in designs]
        self.catchments = [scenario.catchment(lake.name) for lake in scenario.reservoirs]

    def _normal_columns(self, flood: Flood, run: Run) -> dict[str, Any]:
        design, (peaks, steps) = self.design, run.peaks(flood.first, flood.stop)
        flows = flood.inflows[:, design.lead_in(flood.first) : flood.stop].max(axis=1)
        return {
            "year": flood.year,
            "weight": flood.weight,
            "size_class": flood.size_class,
            "beyond_record": [(flows > design.record_peaks)[places].any() for places in self.catchments],
            "normal_peak": peaks,
            "normal_month": design.months[steps],
            "held_back": [run.held_back(*level, flood.first, flood.stop) for level in design.levels],
        }

    def run(self, member: int) -> list[Arrays]:
        """The results for each design."""
        normal = self.simulator.normal(member)
        cases = [_FailureCase(self, index, member, normal) for index in range(len(self.designs))]
        for flood in self.floods.floods(member, normal.inflows):
            run = self.simulator.with_flood(normal, flood, member)
            columns = self._normal_columns(flood, run)
            for case in cases:
                case.add_flood(flood, run, columns)
        return [case.arrays() for case in cases]

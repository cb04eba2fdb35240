"""From a study's members to its findings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from opt_model.analyses.provenance import provenance
from opt_model.analyses.study.digest import (
    EVENTS,
    NOTICES,
    TOTALS,
    causes,
    counts_routed_peaks,
    first_highest,
    named_levels,
)
from opt_model.analyses.study.ensemble import Ensemble
from opt_model.analyses.study.findings import (
    AllOut,
    BreachedLimit,
    Case,
    FacilityOutages,
    FailedMember,
    LevelExceedance,
    OutageStatistics,
    ReservoirRange,
    StudyFindings,
    WorstEvent,
)
from opt_model.analyses.study.intervals import Interval, bounded_probability, mean_interval
from opt_model.analyses.study.pairs import CASES, StudyDesign
from opt_model.durations import DAYS_PER_YEAR
from opt_model.performance import Tally, design_life_probability
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY
from opt_model.simulation.accounts import extrapolation_warnings
from opt_model.simulation.assumptions import step_warnings
from opt_model.simulation.maintenance import maintenance_warnings

DESIGN_LIVES_YEARS = (10, 50, 100)


def _within_years(annual: Interval, years: int) -> Interval:
    def within(probability: float | None) -> float | None:
        return None if probability is None else design_life_probability(probability, years)

    return Interval(estimate=within(annual.estimate), low=within(annual.low), high=within(annual.high))


@dataclass(frozen=True)
class EnsembleStatistics:
    design: StudyDesign
    ensemble: Ensemble

    @property
    def scenario(self) -> Scenario:
        return self.design.scenario

    @cached_property
    def _is_complete(self) -> NDArray[np.bool_]:
        return np.isin(np.unique(self.scenario.timeline.years), self.scenario.timeline.complete_years)

    @cached_property
    def _is_unknown(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(1, self.ensemble.size + 1), list(self.ensemble.failed))

    @cached_property
    def _inflow_years(self) -> NDArray[np.int64]:
        """By member and complete year. A member that failed is taken to add no new year of inflow."""
        known = self.ensemble.each("inflow_years")[:, self._is_complete]
        labels = np.tile(known[0], (self.ensemble.size, 1))
        labels[~self._is_unknown] = known
        return labels

    def _is_above(self, case: int, lake: int, level: float) -> NDArray[np.bool_]:
        """By member and complete year."""
        is_above = np.zeros(self._inflow_years.shape, dtype=bool)
        highest = self.ensemble.each("yearly_max")[:, case, self._is_complete, lake]
        is_above[~self._is_unknown] = highest > level + LEVEL_TOLERANCE_M
        return is_above

    def _probability(self, events: NDArray[np.bool_]) -> Interval:
        return bounded_probability(events, self._inflow_years, self._is_unknown)

    def _level(self, case: int, number: int, lake: int, level: float) -> LevelExceedance:
        is_above, steps = (
            self._is_above(case, lake, level),
            self.ensemble.each("steps_above")[:, case, number],
        )
        annual = self._probability(is_above)
        found = LevelExceedance(
            elevation_m=level,
            annual_probability=annual,
            design_life_probability={years: _within_years(annual, years) for years in DESIGN_LIVES_YEARS},
            complete_years_above=int(is_above.sum()),
            members_above=int(np.count_nonzero(steps)),
            share_of_steps=steps.mean() / len(self.scenario.timeline),
        )
        if CASES[case] == "failure":
            only = is_above & ~self._is_above(0, lake, level)
            return replace(
                found, only_with_failures=self._probability(only), years_only_with_failures=int(only.sum())
            )
        return found

    def _reservoir(self, case: int, lake: int) -> ReservoirRange:
        highest = self.ensemble.each("yearly_max")[:, case, :, lake].max(axis=1)
        worst = first_highest(highest)
        return ReservoirRange(
            max_elevation_m=highest.max(),
            max_elevation_member=self.ensemble.each("member")[worst],
            max_elevation_time=self.scenario.timeline.edges[
                self.ensemble.each("highest_step")[worst, case, lake]
            ],
            min_elevation_m=self.ensemble.each("lowest")[:, case, lake].min(),
            spill_hm3=self.ensemble.each("spill")[:, case, lake].mean(),
            levels={
                name: self._level(case, number, lake, level)
                for number, (own, name, level) in enumerate(named_levels(self.scenario))
                if own == lake
            },
        )

    def _breached_limits(self, case: int) -> list[BreachedLimit]:
        steps, sizes = self.ensemble.each("breaches")[:, case].T
        members = self.ensemble.each("member")
        return [
            BreachedLimit(
                key=limit.key,
                steps=int(steps[number].sum()),
                members=int(np.count_nonzero(steps[number])),
                largest=sizes[number].max(),
                largest_in_member=members[sizes[number].argmax()],
                unit=limit.si_unit,
            )
            for number, limit in enumerate(self.scenario.limits)
            if steps[number].any()
        ]

    def _case(self, case: int) -> Case:
        tallies = {
            criterion.name: sum(
                map(Tally.from_array, self.ensemble.each("criteria")[:, case, number]), Tally()
            )
            for number, criterion in enumerate(self.scenario.criteria)
        }
        breached = self._breached_limits(case)
        return Case(
            **dict(zip(TOTALS, self.ensemble.each("totals")[:, case].mean(axis=0), strict=True)),
            reservoirs={
                lake.name: self._reservoir(case, i) for i, lake in enumerate(self.scenario.reservoirs)
            },
            criteria={name: tally.indices() for name, tally in tallies.items()},
            limit_breaches=sum(limit.steps for limit in breached),
            breached_limits=breached,
        )

    def _failure_effect(self) -> dict[str, Interval]:
        totals = self.ensemble.each("totals")
        changes = totals[:, 1] - totals[:, 0]
        if self.design.shares_normal_case and not self.scenario.draws_failures:
            # Nothing is drawn, so even one member gives the answer exactly.
            changes = changes[[0, 0]]
        return {name: mean_interval(change) for name, change in zip(TOTALS, changes.T, strict=True)}

    def _outage_days(self) -> NDArray[np.float64]:
        times = np.clip(self.ensemble.each("outage_times"), *self.scenario.timeline.edges[[0, -1]])
        return np.asarray((times[:, 1] - times[:, 0]) / DAY)

    def _outages(self) -> OutageStatistics:
        facility, _, cause, planned, steps = self.ensemble.each("outage_kind").T
        timeline, days, facilities = self.scenario.timeline, self._outage_days(), {}
        years = len(self.ensemble.each("member")) * timeline.days.sum() / DAYS_PER_YEAR
        for number, name in enumerate(self.scenario.facilities):
            if (own := (facility == number) & (planned == 0) & (days > 0)).any():
                facilities[name] = FacilityOutages(
                    count=own.sum(),
                    per_year=own.sum() / years,
                    share_common=np.mean(cause[own] == causes(self.scenario).index("common")),
                    median_days=np.median(days[own]),
                    mean_days=days[own].mean(),
                    longest_days=days[own].max(),
                    share_between_steps=np.mean(steps[own] == 0),
                    share_of_steps=self.ensemble.each("steps_out")[:, number].mean() / len(timeline),
                )
        groups = zip(self.scenario.random_outages, self.ensemble.each("steps_all_out").T, strict=True)
        together = [
            AllOut(facilities=model.facilities, share_of_steps=steps_out.mean() / len(timeline))
            for model, steps_out in groups
            if len(model.facilities) > 1
        ]
        counts = np.bincount(cause[(planned == 0) & (days > 0)])
        by_cause = {
            name: int(count) for name, count in zip(causes(self.scenario), counts, strict=False) if count
        }
        return OutageStatistics(facilities, together, by_cause)

    def _events(self) -> Iterator[WorstEvent]:
        for index, lake in enumerate(self.scenario.reservoirs):
            for kind in EVENTS:
                if (facts := self.ensemble.get(f"event/{kind}/{index}")) is not None:
                    yield WorstEvent(
                        reservoir=lake.name,
                        event=kind,
                        member=int(facts[2]),
                        time=self.scenario.timeline.edges[int(facts[3])],
                        elevation_m=facts[0],
                        normal_elevation_m=facts[1],
                    )

    def _warnings(self) -> Iterator[str]:
        scenario, ensemble = self.scenario, self.ensemble
        yield from scenario.warnings
        yield from maintenance_warnings(scenario)
        yield from self.design.source.warnings if self.design.source else ()
        if not (scenario.forced_outages or scenario.draws_failures):
            yield "The scenario has no forced or random outages, so the two cases are the same."
        yield from step_warnings(scenario)
        yield from extrapolation_warnings(scenario, ensemble.each("yearly_max").max(axis=(0, 1, 2)))
        for (index, (kind, (_, words))), (number, case) in product(
            enumerate(NOTICES.items()), enumerate(CASES)
        ):
            if (first := ensemble.get(f"first/{kind}/{case}")) is not None:
                count = ensemble.each("notices")[:, number, index].sum()
                yield f"{words} in the {case} case of {count:,} of the members. {' '.join(first.tolist())}"

    def findings(self, *, series: bool) -> StudyFindings:
        scenario, source = self.scenario, self.design.source
        cases = {name: self._case(number) for number, name in enumerate(CASES)}
        return StudyFindings(
            name=scenario.name,
            from_=scenario.timeline.edges[0],
            until=scenario.timeline.edges[-1],
            steps=len(scenario.timeline),
            members=self.ensemble.size,
            seed=self.design.seed,
            inflows="synthetic" if source else "record",
            inflow_source=source.describe() if source else None,
            exact=self.design.exact,
            largest_gap=self.ensemble.each("gap").max(),
            levels_counted_by="routed_peak" if counts_routed_peaks(scenario) else "step_end",
            complete_years=int(self._is_complete.sum()),
            distinct_inflow_years=len(np.unique(self._inflow_years)),
            failed_members=[FailedMember(number, why) for number, why in self.ensemble.failed.items()],
            limit_breaches=sum(case.limit_breaches for case in cases.values()),
            cases=cases,
            failure_effect=self._failure_effect(),
            outages=self._outages(),
            events=list(self._events()),
            warnings=list(self._warnings()),
            series=series,
            provenance=provenance(scenario),
        )

"""Placing maintenance at the cheapest time, by running the rolling horizon for each possible start."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.scenario.model.limits import Priority
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY
from opt_model.simulation.accounts import missed_goals, weighted_cost
from opt_model.simulation.operator import Operator
from opt_model.simulation.trace import Trace

MOST_COMBINATIONS = 1000
"""Jobs with more combinations of starts than this are placed by turns."""
_AFTERMATH = 366 * DAY
"""How long after a job's range its effects are followed. The water value stands for what comes later."""
_SAME_BREACH, _SAME_COST = 1e-5, 1e-8

Schedule = Mapping[int, Outage]
"""By the job's number."""


@dataclass(frozen=True)
class _Job:
    choices: list[Outage]
    """The earliest first."""
    first: int
    stop: int
    """With `first`, the steps whose cost it can change."""


def _clashes(outage: Outage, others: Iterable[Outage]) -> bool:
    return any(
        o.facility == outage.facility and o.start < outage.until and outage.start < o.until for o in others
    )


def _all_fit(jobs: Sequence[list[Outage]]) -> bool:
    """Whether jobs on one facility can follow each other in some order, each as early as it can."""
    if not all(jobs):
        return False
    for first in sorted(range(len(jobs)), key=lambda number: jobs[number][-1].start):
        free = jobs[first][0].until
        if _all_fit([[o for o in job if o.start >= free] for n, job in enumerate(jobs) if n != first]):
            return True
    return not jobs


def _jobs(scenario: Scenario) -> list[_Job]:
    timeline, jobs, faults = scenario.timeline, [], []
    for work in scenario.maintenance:
        steps = work.first_steps(timeline)
        starts = timeline.edges[steps]
        outages = (
            Outage(work.facility, at, at + work.duration, planned=True, cause="listed") for at in starts
        )
        choices = [outage for outage in outages if not _clashes(outage, scenario.planned_outages)]
        stop = min(timeline.step_holding(work.until + _AFTERMATH) + 1, len(timeline))
        jobs.append(_Job(choices, max(steps[0] - scenario.horizon.look_ahead, 0), stop))
    for facility in dict.fromkeys(work.facility for work in scenario.maintenance):
        own = [
            job.choices for job, w in zip(jobs, scenario.maintenance, strict=True) if w.facility == facility
        ]
        if not _all_fit(own):
            cause = (
                f"The work on {facility} cannot be fitted in without overlapping its other outages or work."
            )
            faults.append(Fault(cause, "Widen the ranges of dates.", place="outages.maintenance"))
    if faults:
        raise InputError(faults)
    return jobs


def _groups(jobs: Sequence[_Job]) -> list[list[int]]:
    """The jobs in order of time, with those that can affect each other together."""
    groups: list[list[int]] = []
    reach = 0
    for number in sorted(range(len(jobs)), key=lambda number: jobs[number].first):
        if jobs[number].first >= reach:
            groups.append([])
        groups[-1].append(number)
        reach = max(reach, jobs[number].stop)
    return groups


def _is_small(jobs: Sequence[_Job], group: Sequence[int]) -> bool:
    return len(group) == 1 or math.prod(len(jobs[number].choices) for number in group) <= MOST_COMBINATIONS


def _score(trace: Trace) -> list[float]:
    """The summed breaches of each kind of hard limit, the gravest first, then the ranked goals and the cost."""
    sizes = dict.fromkeys(sorted(Priority, reverse=True), 0.0)
    for breach in trace.breaches():
        sizes[breach.limit.priority] += breach.size
    return [*sizes.values(), *missed_goals(trace).values(), weighted_cost(trace)]


def _first_best(scores: Floats) -> int:
    rows = np.arange(len(scores))
    for breaches in scores.T[:-1]:
        rows = rows[breaches[rows] <= breaches[rows].min() + _SAME_BREACH]
    costs = scores[rows, -1]
    return int(rows[np.argmax(costs <= costs.min() + _SAME_COST * max(abs(costs.min()), 100.0))])


class _Search:
    def __init__(self, operator: Operator, inflows: Floats | None, seed: int, member: int) -> None:
        self.operator, self.inflows, self.seed, self.member = operator, inflows, seed, member
        self.jobs = _jobs(operator.scenario)
        self.placed: dict[int, Outage] = {}
        self.states = [operator.initial_state]
        """States that the jobs as now placed lead to, in order of time."""

    def _outages(self, schedule: Schedule) -> tuple[Outage, ...]:
        return (*self.operator.scenario.planned_outages, *schedule.values())

    def _run(self, schedule: Schedule, stop: int) -> Trace:
        outages, start = self._outages(schedule), self.states[-1]
        return self.operator.run(
            self.inflows, outages, start=start, stop=stop, seed=self.seed, member=self.member
        )

    def _is_possible(self, schedule: Schedule, moved: Sequence[int]) -> bool:
        """Whether no work overlaps, and there is still room for the jobs not yet placed."""
        if any(_clashes(schedule[n], (o for other, o in schedule.items() if other != n)) for n in moved):
            return False
        facility = schedule[moved[0]].facility
        own = [outage for outage in schedule.values() if outage.facility == facility]
        waiting = (job.choices for n, job in enumerate(self.jobs) if n not in schedule)
        return _all_fit(
            [
                [o for o in choices if not _clashes(o, own)]
                for choices in waiting
                if choices[0].facility == facility
            ]
        )

    def place(self, numbers: Sequence[int]) -> bool:
        """Give these jobs their best starts, with the others where they are. Return whether any moved."""
        jobs = [self.jobs[number] for number in numbers]
        first, stop = min(job.first for job in jobs), max(job.stop for job in jobs)
        others = {number: outage for number, outage in self.placed.items() if number not in numbers}
        self.states = [state for state in self.states if state.step <= first]
        if self.states[-1].step < first:
            self.states.append(self._run(others, first).state(first))
        base = self._run(others, stop)
        combinations = itertools.product(*(job.choices for job in jobs))
        schedules = [others | dict(zip(numbers, outages, strict=True)) for outages in combinations]
        schedules = [schedule for schedule in schedules if self._is_possible(schedule, numbers)]
        scores = [_score(self.operator.rerun(base, self._outages(schedule))) for schedule in schedules]
        before, self.placed = self.placed, schedules[_first_best(np.array(scores))]
        return before != self.placed

    def place_by_turns(self, group: Sequence[int]) -> None:
        waiting, seen = list(group), set()
        while waiting:
            number = waiting.pop(0)
            if not self.place([number]):
                continue
            # Moves between equally good starts could go round for ever.
            if (schedule := frozenset(self.placed.items())) in seen:
                return
            seen.add(schedule)
            job = self.jobs[number]
            near = (n for n in group if self.jobs[n].first < job.stop and job.first < self.jobs[n].stop)
            waiting += [other for other in near if other != number and other not in waiting]


def schedule_maintenance(
    operator: Operator, inflows: Floats | None = None, *, seed: int = 0, member: int = 0
) -> tuple[Outage, ...]:
    """The scenario's maintenance as planned outages, as listed. The forced outages are not known."""
    if not operator.scenario.maintenance:
        return ()
    search = _Search(operator, inflows, seed, member)
    for group in _groups(search.jobs):
        if _is_small(search.jobs, group):
            search.place(sorted(group))
        else:
            search.place_by_turns(group)
    return tuple(outage for _, outage in sorted(search.placed.items()))


def maintenance_warnings(scenario: Scenario) -> list[str]:
    """Name the jobs whose schedule is not sure to be the cheapest. An `InputError` if there is no schedule."""
    jobs = _jobs(scenario)
    return [
        f"outages.maintenance: Jobs {', '.join(map(str, sorted(group)))} have over {MOST_COMBINATIONS:,} "
        "combinations of starts, so they are placed by turns. No one of them can then be moved to a better "
        "time, but moving several might be better. Narrow their ranges to have every combination tried."
        for group in _groups(jobs)
        if not _is_small(jobs, group)
    ]

"""How a run met the penalties and demands that have a `priority`. They cost no money, so no total shows them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.report.event import Columns, steps_of
from opt_model.report.units import Units
from opt_model.report.words import NONE, titled
from opt_model.scenario.model.system import Scenario
from opt_model.simulation.trace import Trace

_TOLERANCES = {"m": LEVEL_TOLERANCE_M, "m3/s": 1e-5}


@dataclass(frozen=True, eq=False)
class _Goal:
    priority: int
    name: str
    misses: Floats
    unit: str

    @property
    def steps_missed(self) -> int:
        return int(np.count_nonzero(self.misses > _TOLERANCES[self.unit]))


def _goals(scenario: Scenario, columns: Columns) -> Iterator[_Goal]:
    steps = steps_of(scenario, columns)
    judged = [(lake.name, lake.elevation_penalty, "elevation_m", "m") for lake in scenario.reservoirs]
    judged += [(point.name, point.flow_penalty, "flow_m3s", "m3/s") for point in scenario.points]
    for place, terms, column, unit in judged:
        for term in terms:
            if term.rank:
                name = f"{titled(place)} not {term.side} its threshold"
                yield _Goal(term.rank.priority, name, term.beyond(columns[f"{place}.{column}"], steps), unit)
    for name, demand in scenario.demands.items():
        if demand.rank:
            yield _Goal(demand.rank.priority, titled(name), columns[f"{name}.shortage_m3s"], "m3/s")


def _by_priority(scenario: Scenario, columns: Columns) -> list[_Goal]:
    return sorted(_goals(scenario, columns), key=lambda goal: goal.priority)


def goal_warnings(trace: Trace) -> Iterator[str]:
    for goal in _by_priority(trace.scenario, trace.columns) if trace.scenario.ranks else ():
        if goal.steps_missed:
            yield (
                f"{goal.name} (priority {goal.priority}) was missed in {goal.steps_missed:,} of the steps, "
                f"by up to {goal.misses.max():.4g} {goal.unit}."
            )


def goal_table(scenario: Scenario, columns: Columns, units: Units) -> tuple[list[str], list[list[str]]]:
    rows = []
    for goal in _by_priority(scenario, columns):
        largest = units.of(goal.unit).rounded(goal.misses.max()) if goal.steps_missed else NONE
        rows.append([goal.name, str(goal.priority), f"{goal.steps_missed:,}", largest])
    return ["Goal", "Priority", "Steps missed", "Largest miss"], rows

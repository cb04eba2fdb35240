"""Why a hard limit was breached: which of the scenario's keys stand against it."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from opt_model.planning.planner import Planner
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.system import Scenario
from opt_model.simulation.breaches import Breach
from opt_model.simulation.operator import Operator
from opt_model.simulation.trace import Trace

_MOST_WINDOWS = 10
_SMALLER = 0.999
_TRIAL_GAP = 0.01
"""A trial asks only how large a breach is, and no gap applies to that."""


class _Trials:
    """Runs of the windows that saw a breach coming, each without some limits and outages."""

    def __init__(self, trace: Trace, breach: Breach) -> None:
        self.trace, self.breach, step = trace, breach, breach.step
        scenario, reach = trace.scenario, trace.scenario.horizon.look_ahead
        earliest, latest = scenario.timeline.edges[
            np.clip([step - reach, step + reach], 0, len(scenario.timeline))
        ]
        self.near = [outage for outage in trace.outages if outage.start < latest and outage.until > earliest]
        self._sizes: dict[frozenset[str | Outage], float] = {}
        self._planner: Planner | None = None

    def size_without(self, causes: Collection[str | Outage]) -> float:
        if (left_out := frozenset(causes)) not in self._sizes:
            self._sizes[left_out] = self._run(left_out)
        return self._sizes[left_out]

    def _run(self, left_out: Collection[str | Outage]) -> float:
        trace, scenario, horizon = self.trace, self.trace.scenario, self.trace.scenario.horizon
        step, never = self.breach.step, np.zeros(len(scenario.timeline), dtype=bool)
        commit = max(horizon.commit, math.ceil(horizon.look_ahead / _MOST_WINDOWS))
        trial = replace(
            scenario,
            limits=tuple(
                replace(own, applies=never) if own.key in left_out else own for own in scenario.limits
            ),
            horizon=replace(horizon, forecast_error=0.0, is_persistence=False, commit=commit),
            solver=replace(scenario.solver, gap=max(scenario.solver.gap, _TRIAL_GAP)),
        )
        self._planner = self._planner or Operator(trial).planner
        operator = Operator(trial, like=self._planner)
        start = trace.state(max(trace.first, step - horizon.look_ahead))
        outages = [outage for outage in self.near if outage not in left_out]
        again = operator.run(trace.inputs.inflow, outages, start=start, stop=step + 1)
        return sum(
            own.size for own in again.breaches() if (own.step, own.limit.key) == (step, self.breach.limit.key)
        )

    def helping(self, causes: Sequence[str | Outage]) -> list[str | Outage]:
        """Those without each of which the breach is smaller. Where a group makes no difference, none of it does."""
        if not causes or self.size_without(causes) >= _SMALLER * self.size_without(()):
            return []
        half = len(causes) // 2
        return self.helping(causes[:half]) + self.helping(causes[half:]) if half else list(causes)


def _outage_key(scenario: Scenario, outage: Outage) -> str:
    for kind, listed in (("planned", scenario.planned_outages), ("forced", scenario.forced_outages)):
        if outage in listed:
            return f"outages.{kind}.{listed.index(outage)} ({outage.facility})"
    return f"outages.{'maintenance' if outage.planned else 'random'} ({outage.facility})"


def _physical_keys(scenario: Scenario, breach: Breach) -> Iterator[str]:
    """What sets the water that there is, or the means to move it."""
    limit = breach.limit
    lakes = {lake.name: lake for lake in scenario.reservoirs}
    if limit.place not in lakes:
        yield f"points.{limit.place}.inflow and what the places upstream can release or hold back"
        return
    key, lake = f"reservoirs.{limit.place}", lakes[limit.place]
    yield f"{key}.inflow"
    if breach.step < scenario.horizon.look_ahead:
        yield f"{key}.initial_elevation"
    if limit.quantity == "power" or limit.flow.endswith(".plant"):
        yield f"{key}.plant.units"
    elif limit.quantity != "elevation" or limit.side == "above":
        yield f"{key}.outlets"
        if lake.powerhouse and limit.quantity == "elevation":
            yield f"{key}.plant.units"


def keys_in_conflict(trace: Trace, breach: Breach) -> list[str]:
    """The limits and outages without which the breach is smaller, and then, if some is left, the physical keys."""
    scenario, trials = trace.scenario, _Trials(trace, breach)
    others = dict.fromkeys(limit.key for limit in scenario.limits if limit.key != breach.limit.key)
    causes: list[str | Outage] = [*others, *trials.near]
    size, least = trials.size_without(()), trials.size_without(causes)
    forecast = "horizon.forecast" if scenario.horizon.is_persistence else "horizon.forecast_error"
    keys = [forecast] if size < _SMALLER * breach.size and not scenario.horizon.is_perfect else []
    if least < _SMALLER * size:
        # Where no single key helps, they stand against it together.
        named = trials.helping(causes) or causes
        keys += [cause if isinstance(cause, str) else _outage_key(scenario, cause) for cause in named]
    return keys + list(_physical_keys(scenario, breach) if least > 0 else ())

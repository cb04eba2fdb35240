"""Why a hard limit was breached: which of the scenario's keys stand against it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from opt_model.scenario.model.system import Outage, Scenario
from opt_model.simulation.operator import Operator
from opt_model.simulation.trace import Breach, Trace


def _size_without(trace: Trace, breach: Breach, keys: Collection[str], outages: Sequence[Outage]) -> float:
    """The breach when the windows that saw it coming are run again without some limits, and with these outages."""
    scenario = trace.scenario
    never = np.zeros(len(scenario.timeline), dtype=bool)
    limits = tuple(replace(limit, applies=never) if limit.key in keys else limit for limit in scenario.limits)
    horizon = replace(scenario.horizon, forecast_error=0.0, is_persistence=False)
    start = trace.state(max(trace.first, breach.step - scenario.horizon.look_ahead))
    operator = Operator(replace(scenario, limits=limits, horizon=horizon))
    again = operator.run(trace.inputs.inflow, outages, start=start, stop=breach.step + 1)
    return sum(b.size for b in again.breaches() if b.step == breach.step and b.limit.key == breach.limit.key)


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
    scenario, timeline = trace.scenario, trace.scenario.timeline
    others = list(dict.fromkeys(limit.key for limit in scenario.limits if limit.key != breach.limit.key))
    reach = scenario.horizon.look_ahead
    earliest, latest = timeline.edges[np.clip([breach.step - reach, breach.step + reach], 0, len(timeline))]
    near = [outage for outage in trace.outages if outage.start < latest and outage.until > earliest]
    size = _size_without(trace, breach, (), near)
    forecast = "horizon.forecast" if scenario.horizon.is_persistence else "horizon.forecast_error"
    keys = [forecast] if size < 0.999 * breach.size and not scenario.horizon.is_perfect else []
    least = _size_without(trace, breach, others, ())
    if least < 0.999 * size:
        named = {key: _size_without(trace, breach, [key], near) for key in others}
        for outage in near:
            rest = [other for other in near if other is not outage]
            named[_outage_key(scenario, outage)] = _size_without(trace, breach, (), rest)
        # Where no single key helps, they stand against it together.
        keys += [key for key, left in named.items() if left < 0.999 * size] or list(named)
    return keys + list(_physical_keys(scenario, breach) if least > 0 else ())

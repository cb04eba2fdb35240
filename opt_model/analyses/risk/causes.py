"""What was out while a lake rose to its peak."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from opt_model.scenario.model.failures import ON_DEMAND
from opt_model.scenario.model.outages import Outage
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY

FLOOD_ALONE, HELD_BACK, GATE_OPENED = "flood_alone", "held_back", "gate_opened"
_ONE, _SEVERAL, _OTHER = "one_gate_out", "several_gates_out", "other_outage"
_ALL_INDEPENDENTLY, _ALL_COMMON = "all_out_independently", "all_out_common_cause"


def causes_of(scenario: Scenario) -> tuple[str, ...]:
    """The keys of `by_cause`."""
    modes = [own.mode for own in scenario.random_outages] + [own.mode for own in scenario.forced_outages]
    opened = [GATE_OPENED] * ("open" in modes)
    triggers = dict.fromkeys(entry.name for entry in scenario.triggered)
    by_state = (_ONE, _SEVERAL, _ALL_INDEPENDENTLY, _ALL_COMMON, _OTHER)
    return (FLOOD_ALONE, *by_state, ON_DEMAND, *triggers, *opened, HELD_BACK)


def _state_of_gates(scenario: Scenario, gates: set[str], during: Sequence[Outage]) -> str:
    """The gravest state in which random and listed outages left these outlets."""
    states = [{other.facility for other in during if other.start <= o.start < other.until} for o in during]
    entries = [gates.intersection(model.facilities) for model in scenario.random_outages]
    wholes = [whole for whole in (*entries, set().union(*entries)) if len(whole) > 1]
    if any(whole <= state for whole in wholes for state in states):
        return _ALL_COMMON if any(outage.cause == "common" for outage in during) else _ALL_INDEPENDENTLY
    return (_OTHER, _ONE, _SEVERAL)[min(max(map(len, states), default=0), 2)]


def _kind(outage: Outage) -> str:
    """Empty for the outages that are told apart by the state of the gates."""
    if outage.cause not in ("listed", "independent", "common"):
        return outage.cause
    return GATE_OPENED if outage.mode == "open" else ""


def cause_of(
    scenario: Scenario, lake: str, outages: Sequence[Outage], span: tuple[np.datetime64, np.datetime64]
) -> str:
    """The kind of failure that cost the lake's outlets most time within the span, or else one at another lake."""
    gates = {f"{lake}.{outlet.name}" for outlet in scenario.reservoir(lake).outlets}
    during = [o for o in outages if not o.planned and o.start < span[1] and o.until > span[0]]
    own = [outage for outage in during if outage.facility in gates and outage.mode != "open"]
    # A gate that opens sends its water to the lakes below.
    opened = [
        o for o in during if o.mode == "open" and lake in scenario.downstream[o.facility.partition(".")[0]]
    ]
    days = defaultdict[str, float](float)
    for outage in own + opened or during:
        lost = (min(outage.until, span[1]) - max(outage.start, span[0])) / DAY * (1 - outage.capacity)
        days[_kind(outage)] += lost
    kind = max(days, key=days.__getitem__, default="")
    return kind or _state_of_gates(scenario, gates, [outage for outage in own if not _kind(outage)])

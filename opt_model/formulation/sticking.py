"""A gate that is known to be about to stick. The plan chooses the flow at which it will."""

from typing import Any

from opt_model.formulation.window_model import Index, WindowModel


def _add_aftermath(window: WindowModel, lakes: set[int]) -> None:
    """If it stays stuck beyond the window, the lake goes on as it went. Its penalty is paid where that ends."""
    given, last = window.given, window.steps[-1]
    terms = {
        (lake, k): term
        for lake in lakes
        for k, term in enumerate(window.scenario.reservoirs[lake].storage_penalty)
    }
    beyond = window.variables("drift_beyond", dict.fromkeys(terms))
    relations: dict[Index, Any] = {}
    for (lake, k), term in terms.items():
        end, threshold = window.plan.storage[last, lake], window.series("threshold", term.threshold)[last]
        drift = given.windows_stuck[lake] * (end - given.start_storage[lake])
        excess = given.stays_stuck[lake] * (end - threshold) + drift
        relations[lake, k] = (excess if term.side == "above" else -excess) <= beyond[lake, k]
        cost = window.series("drift_cost", term.cost * window.scenario.timeline.days)[last]
        window.costs["elevation"].append(cost * beyond[lake, k])
    window.constrain("drift", relations)


def add_sticking(window: WindowModel) -> None:
    layout, flow = window.layout, window.plan.outlet_flow
    outlets = layout.foreseen_to_stick
    window.constrain(
        "same_opening",
        {
            (t, outlet): window.given.will_stick[t, outlet] * (flow[t, outlet] - flow[t - 1, outlet]) == 0
            for t in window.steps[1:]
            for outlet in outlets
            if layout.outlets[outlet][1].type == "gate"
        },
    )
    _add_aftermath(window, {layout.outlets[outlet][0] for outlet in outlets})

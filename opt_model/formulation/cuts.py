"""Valid inequalities: they shut out no plan of the MILP, and tighten the bounds that its search works with.

`--exact` does without them, and so checks them.
"""

import numpy as np

from opt_model.formulation.window_model import WindowModel


def _charge_high_weights(window: WindowModel) -> None:
    """Weight on a high point of the ratings pays the penalty for being that high.

    Otherwise the relaxation gains a weir's flow from a sliver of weight far above the crest, at no cost.
    """
    given, cuts = window.given, {}
    for lake in sorted({lake for lake, _ in window.layout.outlets}):
        points = window.layout.rating_points[lake]
        # Of the thresholds under one point, the highest gives the tightest cut.
        by_point = {
            int(np.searchsorted(points, own.highest)): own
            for own in window.thresholds[lake]
            if own.is_ceiling
        }
        for first, threshold in by_point.items():
            for t in window.steps if 0 < first < len(points) - 1 else ():
                weighted = sum(
                    (given.start_storage[lake] + given.rating_storage[t, lake, k] - float(points[first]))
                    * window.model.rating_weight[t, lake, k]
                    for k in range(first, len(points))
                )
                cuts[t, lake, first] = (threshold.above[t] - weighted) / window.layout.storage_units[
                    lake
                ] >= 0
    window.constrain("high_weights_charged", cuts, rating=True)


def _credit_running_plants(window: WindowModel) -> None:
    """A plant fills the river below it up to a threshold only for the share of the step that it runs.

    Otherwise the relaxation meets a fish flow under a unit's least flow by running part of a unit.
    """
    layout, cuts = window.layout, {}
    has_one_zone_a_step = np.isin(window.scenario.zone_shares, (0, 1)).all()
    for lake, house in layout.powerhouses.items():
        place = layout.place(house.to)
        stopped = [m for m, mode in enumerate(house.plant.modes) if not any(mode)]
        if place < len(window.scenario.reservoirs) or not stopped:
            continue
        demands = [number for number, (at, _) in enumerate(layout.demands) if at == place]
        for number, threshold in enumerate(window.thresholds[place]):
            for t in window.steps if threshold.is_floor else ():
                runs = sum(
                    (share[t] if has_one_zone_a_step else 1)
                    * (1 - window.model.in_mode[t, lake, zone, stopped[0]])
                    for zone, share in enumerate(window.zone_share)
                )
                taken = window.given.most_unmet_loss[t, place] + sum(window.plan.delivery[t, demands])
                flow = sum(window.plan.zone_flow[t, lake])
                cuts[t, lake, number] = flow - taken <= threshold.above[t] + threshold.level[t] * runs
    window.constrain("running_plants_credited", cuts)


def add_cuts(window: WindowModel) -> None:
    _charge_high_weights(window)
    _credit_running_plants(window)

"""Checks of a scenario's run that share no code with the model. `benchmarks/random_systems.py` uses them too."""

import numpy as np
import pandas as pd

from opt_model.simulation.operator import Operator

DAY_HM3 = 0.0864


def objectives(scenario):
    """By window, the objectives of the default path and of the whole MILP, and the path; and the whole run."""
    operator, pairs = Operator(scenario), []

    def both(step):
        _, exact = operator.planner.exactly(step, ties=False)
        path, quick = operator.planner.quickly(step)
        pairs.append((quick, exact, path))
        return path, quick

    operator.find_plan = both
    trace = operator.run(outages=(*scenario.planned_outages, *scenario.forced_outages))
    return *np.array(pairs).T, trace


def relative_gaps(quick, exact):
    return np.abs(quick - exact) / np.maximum(np.abs(exact), 1)


def _table(rows, at):
    x, y = np.array(rows, dtype=float).T
    return np.interp(at, x, y, left=0) + np.maximum(at - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])


def _ways(content):
    """Every way out of a place: its column, where it starts and ends, and its description."""
    for name, place in (content["reservoirs"] | content["points"]).items():
        parts = place.get("outlets", {}) | place.get("demands", {})
        parts |= {"plant": place["plant"]} if "plant" in place else {}
        yield from ((f"{name}.{part}.flow_m3s", name, way) for part, way in parts.items())
        if name in content["points"]:
            yield f"{name}.flow_m3s", name, place


def _arriving(flow, way):
    days = pd.Timedelta(way.get("travel_time", "0h").replace("d", "D")) / pd.Timedelta("1D")
    earlier = np.append(np.full(2, way.get("initial_flow", 0)), flow)
    return np.interp(np.arange(len(flow)) + 2 - days, np.arange(len(earlier)), earlier)


def imbalance_hm3(content, series):
    """The most water that any place gains or loses in a step without a flow to show for it."""
    places = content["reservoirs"] | content["points"]
    net = {}
    for name in places:
        signs = {"inflow": 1, "rain": 1, "evaporation": -1, "leakage": -1}
        net[name] = sum(
            sign * np.asarray(series.get(f"{name}.{kind}_m3s", 0)) for kind, sign in signs.items()
        )
    for column, source, way in _ways(content):
        net[source] = net[source] - series[column].to_numpy()
        if way.get("to"):
            net[way["to"]] = net[way["to"]] + _arriving(series[column].to_numpy(), way)
    worst = 0
    for name, place in places.items():
        change = 0
        if name in content["reservoirs"]:
            start = _table(place["storage_curve"], place["initial_elevation"])
            change = np.diff(series[f"{name}.storage_hm3"], prepend=start)
        worst = max(worst, np.abs(change - DAY_HM3 * net[name]).max())
    return worst


def beyond_ratings_m3s(content, series):
    """The most by which any outlet's flow departs from what its rating and its type allow."""
    worst, modes = 0, {}
    for outage in content["outages"]["planned"] + content["outages"]["forced"]:
        modes[outage["facility"]] = outage.get("mode", "closed")
    for name, lake in content["reservoirs"].items():
        elevation = series[f"{name}.elevation_m"].to_numpy()
        for part, outlet in lake["outlets"].items():
            flow, works = (
                series[f"{name}.{part}.{column}"].to_numpy() for column in ("flow_m3s", "available")
            )
            left = {"closed": 0, "blocked": 0.4, "stuck": 1}[modes.get(f"{name}.{part}", "closed")]
            rating = _table(outlet["rating"], elevation) * np.where(works, 1, left)
            departure = {
                "gate": np.maximum(flow - rating, -flow),
                "weir": np.abs(flow - rating),
                "on_off": np.minimum(np.abs(flow - rating), np.abs(flow)),
            }
            worst = max(worst, departure[outlet["type"]].max())
    return worst

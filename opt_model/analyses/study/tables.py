"""A study's tables, as its CSV files hold them."""

from typing import Any

import numpy as np
import pandas as pd

from opt_model.analyses.study.bins import Seasons, flow_of, level_bin_m, seasonal_quantiles, share_above
from opt_model.analyses.study.digest import EVENTS, TOTALS, causes, named_levels
from opt_model.analyses.study.ensemble import Ensemble
from opt_model.analyses.study.pairs import CASES
from opt_model.physics.curves import LEVEL_TOLERANCE_M
from opt_model.scenario.model.system import Scenario
from opt_model.simulation.arrays import MODES

BANDS = {"min": 0.0, "p10": 0.1, "p25": 0.25, "median": 0.5, "p75": 0.75, "p90": 0.9, "max": 1.0}


def _labels(names: tuple[str, ...], codes: np.ndarray) -> np.ndarray:
    """Rows share the strings, so that a long table stays small."""
    return np.array(names, dtype=object).take(codes)


def members_table(scenario: Scenario, ensemble: Ensemble) -> pd.DataFrame:
    """A member that failed has its two rows, with nothing in them but `error`."""

    def rows(name: str) -> np.ndarray:
        values = ensemble.each(name)
        return values.reshape(len(values) * len(CASES), *values.shape[2:])

    yearly = rows("yearly_max")
    columns: dict[str, Any] = dict(zip(TOTALS, rows("totals").T, strict=True))
    for index, lake in enumerate(scenario.reservoirs):
        columns |= {
            f"{lake.name}.max_elevation_m": yearly[:, :, index].max(axis=1),
            f"{lake.name}.max_elevation_time": scenario.timeline.edges[rows("highest_step")[:, index]],
            f"{lake.name}.min_elevation_m": rows("lowest")[:, index],
            f"{lake.name}.spill_hm3": rows("spill")[:, index],
        }
        for number, (own, name, level) in enumerate(named_levels(scenario)):
            if own == index:
                is_above = yearly[:, :, index] > level + LEVEL_TOLERANCE_M
                columns[f"{lake.name}.{name}.years_above"] = is_above.sum(axis=1)
                columns[f"{lake.name}.{name}.steps_above"] = rows("steps_above")[:, number]
    columns["limit_breaches"] = rows("breaches")[:, :, 0].sum(axis=1).astype(np.int64)
    names = ["member", "case"]
    table = pd.DataFrame(
        columns, index=pd.MultiIndex.from_product([ensemble.each("member"), CASES], names=names)
    )
    table = table.reindex(
        pd.MultiIndex.from_product([range(1, ensemble.size + 1), CASES], names=names)
    ).reset_index()
    return table.assign(error=[ensemble.failed.get(member, "") for member in table["member"]])


def years_table(scenario: Scenario, ensemble: Ensemble) -> pd.DataFrame:
    years = np.unique(scenario.timeline.years)
    index = pd.MultiIndex.from_product(
        [ensemble.each("member"), CASES, years], names=["member", "case", "year"]
    )
    table = index.to_frame(index=False)
    table["complete"] = np.isin(table["year"], scenario.timeline.complete_years).astype(np.int64)
    for number, lake in enumerate(scenario.reservoirs):
        table[f"{lake.name}.max_elevation_m"] = ensemble.each("yearly_max")[..., number].ravel()
    return table


def outages_table(scenario: Scenario, ensemble: Ensemble) -> pd.DataFrame:
    facility, mode, cause, planned, steps = ensemble.each("outage_kind").T
    return pd.DataFrame(
        {
            "member": np.repeat(ensemble.each("member"), ensemble.each("outages")),
            "facility": _labels(scenario.facilities, facility),
            "from": ensemble.each("outage_times")[:, 0],
            "until": ensemble.each("outage_times")[:, 1],
            "mode": _labels(MODES, mode),
            "cause": _labels(causes(scenario), cause),
            "planned": planned.astype(np.int64),
            "capacity": np.where(mode == MODES.index("blocked"), ensemble.each("outage_capacity"), np.nan),
            "steps": steps.astype(np.int64),
        }
    )


def exceedance_table(scenario: Scenario, ensemble: Ensemble) -> pd.DataFrame:
    parts = []
    is_complete = np.isin(np.unique(scenario.timeline.years), scenario.timeline.complete_years)
    for index, lake in enumerate(scenario.reservoirs):
        for number, case in enumerate(CASES):
            bins, steps = share_above(ensemble[f"counts/{case}/{index}/level"])
            elevations = np.round(bins * level_bin_m(lake), 9)
            highest = np.sort(ensemble.each("yearly_max")[:, number, is_complete, index], axis=None)
            above = len(highest) - highest.searchsorted(elevations + LEVEL_TOLERANCE_M, "right")
            years = above / len(highest) if len(highest) else np.nan
            columns = {"elevation_m": elevations, "share_of_steps": steps, "share_of_years": years}
            parts.append(pd.DataFrame({"reservoir": lake.name, "case": case} | columns))
    return pd.concat(parts, ignore_index=True)


def seasons_table(scenario: Scenario, ensemble: Ensemble) -> pd.DataFrame:
    middles, shares, parts = Seasons.of(scenario.timeline).middles, np.array(list(BANDS.values())), []
    for index, lake in enumerate(scenario.reservoirs):
        for case in CASES:
            seasons, levels = seasonal_quantiles(ensemble[f"counts/{case}/{index}/level"], shares)
            _, flows = seasonal_quantiles(ensemble[f"counts/{case}/{index}/release"], shares)
            for quantity, values in (
                ("elevation_m", levels * level_bin_m(lake)),
                ("release_m3s", flow_of(flows)),
            ):
                labels = {
                    "reservoir": lake.name,
                    "case": case,
                    "quantity": quantity,
                    "time": middles[seasons],
                }
                parts.append(pd.DataFrame(labels | dict(zip(BANDS, values.T, strict=True))))
    return pd.concat(parts, ignore_index=True)


def events_table(scenario: Scenario, ensemble: Ensemble) -> pd.DataFrame:
    names, parts = ensemble["first/columns"].tolist(), []
    for index, lake in enumerate(scenario.reservoirs):
        for kind in EVENTS:
            if (facts := ensemble.get(f"event/{kind}/{index}")) is not None:
                member, first = int(facts[2]), int(facts[4])
                for case, values in zip(CASES, ensemble[f"event/{kind}/{index}/series"], strict=True):
                    times = scenario.timeline.edges[first : first + values.shape[1]]
                    labels = {
                        "reservoir": lake.name,
                        "event": kind,
                        "member": member,
                        "case": case,
                        "time": times,
                    }
                    parts.append(pd.DataFrame(labels | dict(zip(names, values, strict=True))))
    return pd.concat(parts, ignore_index=True)


def study_tables(scenario: Scenario, ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    return {
        "members": members_table(scenario, ensemble),
        "outages": outages_table(scenario, ensemble),
        "years": years_table(scenario, ensemble),
        "exceedance": exceedance_table(scenario, ensemble),
        "seasons": seasons_table(scenario, ensemble),
        "events": events_table(scenario, ensemble),
    }

"""A scenario's water values, and what its user should know about them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from opt_model.aliases import Floats, Progress
from opt_model.errors import InputError, SolverError
from opt_model.planning.water_values.inflows import InflowModel, fit_inflows
from opt_model.planning.water_values.recursion import Recursion, Solution
from opt_model.planning.water_values.stage_problem import River, is_by_date
from opt_model.planning.water_values.stages import Stages, period_stages, yearly_stages
from opt_model.planning.water_values.stores import stores_of
from opt_model.scenario import load_scenario
from opt_model.scenario.model.limits import Priority
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.water_values import ValueTable

ENOUGH_YEARS = 15
_LARGEST_DRIFT = 0.25
_DECIMALS = 4
"""Rounding lets a table that was saved and read again give the very same plans."""


@dataclass(frozen=True, eq=False)
class Valuation:
    tables: dict[str, ValueTable]
    """For every reservoir, and for every yearly licence by the name of its flow."""
    stages: Stages
    inflows: InflowModel
    solution: Solution
    breach_cost: float
    """Per hm3: what stood for a hard limit."""
    warnings: tuple[str, ...]


def _with_stages(scenario: Scenario) -> tuple[Scenario, Stages]:
    """A period under a year is continued to one if its series allow that, unless its end is set."""
    if scenario.timeline.days.sum() >= 365:
        return scenario, yearly_stages(scenario)
    if not any(limit.priority == Priority.final_elevation for limit in scenario.limits):
        try:
            year = load_scenario(scenario, years=1, synthetic=True)
            year = replace(year, origin=scenario.origin)
            fit_inflows(year, yearly_stages(year))
            return year, yearly_stages(year)
        except InputError:
            pass
    return scenario, period_stages(scenario)


def _drifting(scenario: Scenario) -> Iterator[str]:
    """The series whose yearly means differ too much for one table to serve every year."""
    timeline = scenario.timeline
    series: dict[str, Floats] = {f"demand {name}": demand.flow for name, demand in scenario.demands.items()}
    for lake in scenario.reservoirs:
        if lake.powerhouse:
            series[f"price at {lake.name}"] = (lake.powerhouse.price * scenario.zone_shares).sum(axis=0)
    for name, values in series.items() if len(timeline.complete_years) > 1 else ():
        means = np.array([values[timeline.years == year].mean() for year in timeline.complete_years])
        if np.abs(means - means.mean()).max() > _LARGEST_DRIFT * abs(means.mean()):
            yield name


def _in_series_above_a_demand(scenario: Scenario) -> list[str]:
    """The lakes that serve a demand together with another lake above or below them."""
    served = {node.name for node in scenario.nodes if any(demand.flow.any() for demand in node.demands)}
    lakes, below = [lake.name for lake in scenario.reservoirs], scenario.downstream
    serving = [lake for lake in lakes if served & (below[lake] | {lake})]
    return [
        lake for lake in serving if any(other in below[lake] or lake in below[other] for other in serving)
    ]


def _warnings(scenario: Scenario, stages: Stages, inflows: InflowModel, solution: Solution) -> Iterator[str]:
    if inflows.is_known and inflows.years < ENOUGH_YEARS:
        yield (
            "No inflow is a record, so the values take the stated inflows as all that can come, and keep no water "
            "for a drier year. Give a record of many years with `inflow: {file: ...}`."
        )
    elif inflows.years < ENOUGH_YEARS:
        yield (
            f"The inflow record is too short: it has {inflows.years} year{'s' * (inflows.years > 1)}, and sound "
            f"values need about {ENOUGH_YEARS}. They miss the droughts and floods that it lacks, and they partly "
            "foresee its own years. Use a longer record, which need not lie within the period."
        )
    has_end = {limit.place for limit in scenario.limits if limit.priority == Priority.final_elevation}
    if not stages.repeats and (open_ended := [r.name for r in scenario.reservoirs if r.name not in has_end]):
        yield (
            f"The series cover less than a year, so water left in {', '.join(open_ended)} at the period's end is "
            "worth nothing, and will be used up. Give a year or more of every series, or a `final_elevation`."
        )
    if drifting := list(_drifting(scenario)):
        yield (
            f"The values are the same in every year, but the yearly mean of the {' and the '.join(drifting)} "
            f"strays by over {_LARGEST_DRIFT * 100:g} % from its average. Value shorter periods."
        )
    rules = (rule for lake in scenario.reservoirs for rule in lake.rules if not rule.is_change)
    if left_out := [rule.key for rule in rules if not is_by_date(rule)]:
        yield (
            f"The values leave out rules that depend on the level or the inflow: {', '.join(left_out)}. The plan "
            "keeps to them, but saves no water or room for them."
        )
    if in_series := _in_series_above_a_demand(scenario):
        yield (
            f"Lakes in series serve the same demand ({', '.join(in_series)}), and each is valued apart from the "
            "others. The values keep somewhat too little water for droughts, so check the shortages in dry years."
        )
    if not solution.has_settled:
        yield (
            f"The values were still changing after {solution.sweeps} years of recursion, as they do for a lake that "
            "holds many years of inflow. They may be too low."
        )


def value_water(scenario: Scenario, progress: Progress | None = None) -> Valuation:
    scenario, stages = _with_stages(scenario)
    river, inflows = River(scenario, stages, stores_of(scenario)), fit_inflows(scenario, stages)
    try:
        solution = Recursion(river, inflows).solve(progress)
    except SolverError as error:
        raise SolverError(f"The water values could not be computed. {error}") from None
    tables = {}
    for store, values in zip(river.stores, solution.values, strict=True):
        dates = stages.edges[:-1]
        if not stages.repeats:
            dates, values = stages.edges, np.vstack([values, np.zeros_like(values[0])])
        values = np.minimum.accumulate(values.round(_DECIMALS), axis=1) + 0.0
        edges = np.array([float(f"{edge:.10g}") for edge in store.volumes_hm3])
        tables[store.name] = ValueTable(edges, dates, values, stages.repeats)
    warnings = tuple(f"water_value: {text}" for text in _warnings(scenario, stages, inflows, solution))
    return Valuation(tables, stages, inflows, solution, river.costs.breach, warnings)

"""The linear program of one stage, with a copy for each outcome of its inflows. Every column is in hm3."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from opt_model.aliases import Floats
from opt_model.formulation.layout import Layout
from opt_model.performance.indices import Side
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.planning.water_values.costs import MWH_PER_MW_HM3, RankCosts, rank_costs
from opt_model.planning.water_values.stages import Stages
from opt_model.planning.water_values.stores import Production, Store, lower_hull, production_of
from opt_model.scenario.model.limits import Limit, Priority
from opt_model.scenario.model.operating_rules import Rule
from opt_model.scenario.model.places import Penalty
from opt_model.scenario.model.system import Scenario
from opt_model.solver.batch import Batch

_WEIR_POINTS = np.array([0, 0.05, 0.3, 1])
"""Where a weir's rating is read, from its crest to the top of the storage curve."""


def is_by_date(rule: Rule) -> bool:
    """Whether a rule bounds a flow whatever the level and the inflow. The stages keep no other."""
    return rule.bound is not None and not rule.is_change and not rule.when.depend_on_state


@dataclass(frozen=True, eq=False)
class River:
    """What the stages have in common."""

    scenario: Scenario
    stages: Stages
    stores: Sequence[Store]

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.scenario)

    @cached_property
    def plants(self) -> Mapping[int, Production]:
        lakes = self.scenario.reservoirs
        return {
            lake: production_of(house, *lakes[lake].storage_curve.x[[0, -1]])
            for lake, house in self.layout.powerhouses.items()
        }

    @cached_property
    def costs(self) -> RankCosts:
        return rank_costs(self.scenario, self.stages, self.plants)

    @cached_property
    def catchments(self) -> Floats:
        """By place and reservoir: 1 if the place is the reservoir, or upstream of it."""
        places, lakes = np.arange(len(self.scenario.places)), range(len(self.scenario.reservoirs))
        return np.array([np.isin(places, [lake, *self.layout.feeds(lake)]) for lake in lakes], dtype=float).T


class StageProblem:
    """The stage's cost, less the value of what it leaves. Its inflow is seen before anything is decided."""

    def __init__(self, river: River, stage: int, copies: int) -> None:
        self.river, self.stage, self.batch = river, stage, Batch()
        self.volume = float(river.stages.hm3_per_m3s[stage])
        self.flows: dict[str, list[int]] = {}
        """The columns whose sum is each outlet's, plant's, demand's or point's flow."""
        self.constant = 0.0
        self.balances = [self.batch.row() for _ in river.scenario.places]
        self._add_stores()
        self._add_outlets()
        self._add_plants()
        self._add_demands()
        self._add_points()
        self._add_licences()
        for limit in river.scenario.limits:
            self._add_limit(limit)
        for rule in (rule for lake in river.scenario.reservoirs for rule in lake.rules if is_by_date(rule)):
            self._add_rule(rule)
        self.batch.close(copies)

    def _mean(self, series: Floats | None) -> float:
        return self.river.stages.mean(series, self.stage)

    def _move(self, name: str, columns: list[int], source: int, to: str | None) -> None:
        self.flows[name] = columns
        self.batch.enter(self.balances[source], columns, 1.0)
        if to is not None:
            self.batch.enter(self.balances[self.river.layout.place(to)], columns, -1.0)

    def _soft_bound(self, columns: Sequence[int], side: Side, bound: float, cost: float) -> int:
        """Charge for each hm3 by which the columns' sum is on that side of the bound."""
        under, over = self.batch.columns(cost=[cost, 0.0] if side == "below" else [0.0, cost])
        return self.batch.row(dict.fromkeys(columns, 1.0) | {under: 1.0, over: -1.0}, bound)

    def _cost(self, term: Penalty, weight: float) -> float:
        if term.rank:
            return self.river.costs.of(term.rank, self.river.stages, self.stage)
        return weight * self._mean(term.cost)

    def _add_stores(self) -> None:
        """What is left at the stage's end is a stack of bands, each with its value. The last is the overflow."""
        scenario, stages, batch = self.river.scenario, self.river.stages, self.batch
        widths = (np.append(np.diff(store.volumes_hm3), np.inf) for store in self.river.stores)
        self.bands = [batch.columns(own) for own in widths]
        self.storage = batch.columns(np.full(len(scenario.reservoirs), np.inf))
        for index, lake in enumerate(scenario.reservoirs):
            batch.row(dict.fromkeys(self.bands[index], 1.0) | {self.storage[index]: -1.0})
            batch.enter(self.balances[index], [self.storage[index]], 1.0)
            for term in lake.storage_penalty:
                level = stages.at_end(term.threshold, self.stage) - lake.storage_curve.y[0]
                cost = self._cost(term, scenario.weights.elevation * stages.days[self.stage])
                self._soft_bound([self.storage[index]], term.side, level, cost)

    def _add_outlets(self) -> None:
        scenario = self.river.scenario
        for name, (lake, outlet) in zip(scenario.outlets, self.river.layout.outlets, strict=True):
            self._move(name, self.batch.columns(), lake, outlet.to)
            curve = scenario.reservoirs[lake].storage_curve
            if outlet.type == "weir" and outlet.crest < curve.x[-1]:
                # A weir passes at least each line of its rating's convex hull.
                levels = outlet.crest + _WEIR_POINTS * (curve.x[-1] - outlet.crest)
                storages, flows = lower_hull(curve(levels) - curve.y[0], outlet.rating(levels) * self.volume)
                for storage, flow, slope in zip(
                    storages, flows, np.diff(flows) / np.diff(storages), strict=False
                ):
                    row = self._soft_bound(
                        self.flows[name], "below", flow - slope * storage, self.river.costs.breach
                    )
                    self.batch.enter(row, [self.storage[lake]], -slope)

    def _add_plants(self) -> None:
        """A column for each block of the price-duration curve and segment of the production function."""
        scenario = self.river.scenario
        self.prices: dict[int, tuple[Floats, Floats]] = {}
        for lake, house in self.river.layout.powerhouses.items():
            self.prices[lake] = self.river.stages.price_blocks(house.price, scenario.zone_shares, self.stage)
            count = len(self.prices[lake][0]) * len(self.river.plants[lake].rates)
            self._move(f"{scenario.places[lake]}.plant", self.batch.columns(np.zeros(count)), lake, house.to)

    def _add_demands(self) -> None:
        river = self.river
        for name, (place, demand) in zip(river.scenario.demands, river.layout.demands, strict=True):
            cost = river.scenario.weights.release * self._mean(demand.shortage_cost) / VOLUME_HM3_PER_M3S_DAY
            cost = river.costs.of(demand.rank, river.stages, self.stage) if demand.rank else cost
            wanted = self._mean(demand.flow) * self.volume
            self._move(name, self.batch.columns(wanted, -cost), place, demand.to)
            self.constant += cost * wanted

    def _add_points(self) -> None:
        scenario = self.river.scenario
        self.unmet_loss = self.batch.columns(np.zeros(len(scenario.points)), self.river.costs.breach)
        for point, unmet_loss in zip(scenario.points, self.unmet_loss, strict=True):
            place = self.river.layout.place(point.name)
            self._move(point.name, self.batch.columns(), place, point.to)
            self.batch.enter(self.balances[place], [unmet_loss], -1.0)
            for term in point.flow_penalty:
                cost = self._cost(term, scenario.weights.release / VOLUME_HM3_PER_M3S_DAY)
                self._soft_bound(
                    self.flows[point.name], term.side, self._mean(term.threshold) * self.volume, cost
                )

    def _add_licences(self) -> None:
        """What is left of a licence, and what the stage takes, add up to what was left before."""
        self.licence_rows = {
            index: self.batch.row(dict.fromkeys([*self.bands[index], *self.flows[store.name]], 1.0))
            for index, store in enumerate(self.river.stores)
            if store.licence
        }

    def _add_limit(self, limit: Limit) -> None:
        """Ramps are far quicker than a stage. A plant's greatest power is taken off its columns in `solve`."""
        scenario, stages, place = self.river.scenario, self.river.stages, self.river.layout.place(limit.place)
        bound = self._mean(limit.bound) * self.volume
        if limit.quantity == "elevation":
            if limit.priority == Priority.final_elevation and (
                stages.repeats or self.stage < len(stages) - 1
            ):
                return
            curve, columns = scenario.reservoirs[place].storage_curve, [self.storage[place]]
            bound = float(curve(stages.at_end(limit.bound, self.stage)) - curve.y[0])
        elif limit.quantity == "spill":
            columns = [
                self.flows[f"{limit.place}.{outlet.name}"][0] for outlet in scenario.reservoirs[place].outlets
            ]
        elif limit.quantity == "flow":
            columns = self.flows[limit.flow]
        elif limit.quantity == "power" and limit.side == "below":
            columns, rate = self.flows[limit.flow], self.river.plants[place].rates[0].mean()
            bound = bound / rate if rate else 0.0
        else:
            return
        self._soft_bound(columns, limit.side, bound, self.river.costs.breach)

    def _add_rule(self, rule: Rule) -> None:
        columns = (
            self.flows[rule.at] if rule.at else [c for flow in rule.flows for c in self.flows.get(flow, ())]
        )
        bound = self._mean(np.where(rule.when.in_season, np.asarray(rule.bound), 0.0)) * self.volume
        if not rule.is_upper or self._mean(rule.when.in_season.astype(float)) > 0.999:
            self._soft_bound(columns, "above" if rule.is_upper else "below", bound, self.river.costs.breach)

    def _net_inflow(self, storage: Floats, elevation: Floats, inflow: Floats) -> Floats:
        """By copy and place, in hm3. A lake loses no more than it has."""
        water = inflow * self.volume
        for index, lake in enumerate(self.river.scenario.reservoirs):
            if lake.has_losses:
                level, curve = elevation[:, index], lake.storage_curve
                area = (
                    lake.area_curve(level) if lake.area_curve else (curve(level + 1e-3) - curve(level)) / 1e-3
                )
                depth_m = (self._mean(lake.rain_mm_day) - self._mean(lake.evaporation_mm_day)) / 1000
                lost = self._mean(lake.evaporation_m3s) + (lake.leakage(level) if lake.leakage else 0.0)
                water[:, index] += depth_m * self.river.stages.days[self.stage] * area - lost * self.volume
            water[:, index] = np.maximum(water[:, index] + storage[:, index], 0.0)
        return water

    def _set_plant(self, lake: int, elevation: Floats, above_intake: Floats) -> None:
        """The head is that at the stage's start."""
        scenario, (prices, shares) = self.river.scenario, self.prices[lake]
        name, head = scenario.places[lake], elevation[:, lake]
        if (lower := self.river.layout.powerhouses[lake].tailwater_reservoir) is not None:
            tailwater = self.river.layout.powerhouses[lake].plant.tailwater.y[0]
            head = head - np.maximum(elevation[:, self.river.layout.place(lower)] - tailwater, 0.0)
        width, rates = self.river.plants[lake].at(head)
        widths = np.tile(width, (len(rates), 1))
        for limit in scenario.limits:
            if limit.place == name and limit.quantity == "power" and limit.side == "above":
                spare = self._mean(limit.bound) - np.cumsum(widths * rates, axis=0) + widths * rates
                widths = np.clip(spare / np.maximum(rates, 1e-12), 0.0, widths)
        widths = widths * np.minimum(above_intake / np.maximum(widths.sum(axis=0) * self.volume, 1e-12), 1.0)
        columns = self.flows[f"{name}.plant"]
        self.batch.upper[:, columns] = self.volume * (widths.T[:, :, None] * shares).reshape(len(head), -1)
        worth = scenario.weights.generation * MWH_PER_MW_HM3 * rates.T[:, :, None] * prices
        self.batch.cost[:, columns] = -worth.reshape(len(head), -1)

    def solve(self, volumes: Floats, inflow: Floats, values: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The cost of each copy, and what it leaves in each store.

        `volumes` is by copy and store, `inflow` by copy and place, and `values` by store, copy and band.
        """
        river, batch, lakes = self.river, self.batch, self.river.scenario.reservoirs
        bottoms = np.array([store.volumes_hm3[0] for store in river.stores])
        levels = [lake.storage_curve.inverse() for lake in lakes]
        elevation = np.column_stack([level(volumes[:, index]) for index, level in enumerate(levels)])
        water = self._net_inflow(volumes - bottoms, elevation, inflow)
        batch.right[:, self.balances] = water
        batch.upper[:, self.unmet_loss] = np.maximum(-water[:, len(lakes) :], 0.0)
        for index, row in self.licence_rows.items():
            batch.right[:, row] = volumes[:, index]
        # Outlets and intakes are judged at the highest level that the stage's water could bring.
        most = np.maximum(water, 0.0) @ river.catchments + bottoms[: len(lakes)]
        for index, lake in enumerate(lakes):
            highest = levels[index](most[:, index])
            for outlet in lake.outlets:
                level = highest if outlet.type == "weir" else np.minimum(highest, lake.storage_curve.x[-1])
                batch.upper[:, self.flows[f"{lake.name}.{outlet.name}"][0]] = (
                    outlet.rating(level) * self.volume
                )
            if house := lake.powerhouse:
                intake = house.min_operating_elevation
                spare = most[:, index] - (-np.inf if intake is None else lake.storage_curve(intake))
                self._set_plant(index, elevation, np.maximum(spare, 0.0))
        for bands, own in zip(self.bands, values, strict=True):
            batch.cost[:, bands[:-1]], batch.cost[:, bands[-1]] = -own, np.maximum(-own[..., -1], 0.0)
        solution = batch.solve()
        left = np.column_stack([solution[:, bands].sum(axis=1) for bands in self.bands]) + bottoms
        return (solution * batch.cost).sum(axis=1) + self.constant, left

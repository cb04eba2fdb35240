"""What each goal costs in a stage. Ranked goals and hard limits have no price, so they are given one here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.planning.water_values.stages import Stages
from opt_model.planning.water_values.stores import Production
from opt_model.scenario.model.places import Rank
from opt_model.scenario.model.system import Scenario

MWH_PER_MW_HM3 = 24 / VOLUME_HM3_PER_M3S_DAY
"""The energy of a hm3 through a plant that makes 1 MW per m3/s."""
_STEP_BETWEEN_RANKS = 10.0
_MOST_BETWEEN_ALL_RANKS = 1e4


@dataclass(frozen=True)
class RankCosts:
    """Per hm3. Each rank costs ten times the one under it, starting from the dearest ordinary use of water."""

    by_priority: Mapping[int, float]
    """Per unit of weight."""
    breach: float

    def of(self, rank: Rank, stages: Stages, stage: int) -> float:
        return self.by_priority[rank.priority] * stages.mean(rank.weight, stage)


def _dearest_use(scenario: Scenario, stages: Stages, plants: Mapping[int, Production]) -> float:
    def most(series: Floats) -> float:
        return max(stages.mean(series, stage) for stage in range(len(stages)))

    weights, lakes = scenario.weights, scenario.reservoirs
    houses = [(plants[index], lake.powerhouse) for index, lake in enumerate(lakes) if lake.powerhouse]
    energy = sum(plant.rates.max() * most(house.price.max(axis=0)) for plant, house in houses)
    flows = [term.cost for point in scenario.points for term in point.flow_penalty if term.side == "below"]
    flows += [demand.shortage_cost for demand in scenario.demands.values()]
    levels = [term.cost for lake in lakes for term in lake.elevation_penalty if term.side == "below"]
    return max(
        1.0,
        weights.generation * float(energy) * MWH_PER_MW_HM3,
        *(weights.release * most(cost) / VOLUME_HM3_PER_M3S_DAY for cost in flows),
        *(weights.elevation * most(cost) * float(stages.days.max()) for cost in levels),
    )


def rank_costs(scenario: Scenario, stages: Stages, plants: Mapping[int, Production]) -> RankCosts:
    priorities = sorted({rank.priority for rank in scenario.ranks}, reverse=True)
    step = min(_STEP_BETWEEN_RANKS, _MOST_BETWEEN_ALL_RANKS ** (1 / (len(priorities) + 1)))
    cost, by_priority = _dearest_use(scenario, stages, plants) * step, {}
    for priority in priorities:
        weight = max(np.max(rank.weight) for rank in scenario.ranks if rank.priority == priority)
        by_priority[priority], cost = cost / (weight or 1.0), cost * step
    return RankCosts(by_priority, cost)

"""The proposal from which a trial's failures are drawn, and the exact weight of what results.

The weight is the true density of the trial's history over its density under the whole mixture. One part of
the mixture imposes nothing, which bounds the weights: a poor proposal costs precision, and brings no bias.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from opt_model.aliases import Floats
from opt_model.analyses.risk import outage_proposal
from opt_model.analyses.risk.design import TRIALS, RiskDesign, flood_index, latin_hypercube, pick
from opt_model.analyses.risk.failure_biasing import FailureBiasing
from opt_model.analyses.risk.floods import Flood
from opt_model.analyses.risk.outage_proposal import OutageProposal, Target
from opt_model.analyses.risk.runs import Run
from opt_model.reliability.sampling import Branch, Failure, OutageSampler, SampledHistory
from opt_model.simulation.draws import Draws, FailureDraws, Proposal
from opt_model.streams import random_stream

_LEFT_TO_CHANCE = 0.1
_SHARES = np.array([[0.0, 0.35], [0.35, 0.2]])
"""Of the other trials: by whether they impose outages, and by whether they bias the other failures."""
_RARE_AEP = 0.1


def target_of(design: RiskDesign, flood: Flood) -> Target:
    """The days of the flood's year and its lead-in, with most weight on those of high inflow."""
    days = design.days
    start = flood.first if flood.start_elevations else design.lead_in(flood.first)
    index = flood_index(flood.inflows[:, start : flood.stop])
    # Each day stands for the highest of the steps that it touches.
    edges = np.linspace(days[start], days[flood.stop], max(round(days[flood.stop] - days[start]), 1) + 1)
    firsts = np.searchsorted(days[start : flood.stop], edges[:-1], side="right") - 1
    by_day, middles = np.maximum.reduceat(index, firsts), (edges[:-1] + edges[1:]) / 2
    in_year, is_rare = np.where(middles > days[flood.first], 1.0, 0.2), flood.aep < _RARE_AEP
    parts = zip(
        (0.05, 0.1, 0.85) if is_rare else (0.2, 0.3, 0.5), (in_year, by_day**3, by_day**10), strict=True
    )
    shares = np.sum([share * part / part.sum() for share, part in parts], axis=0)
    timings = outage_proposal.IN_RARE_FLOODS if is_rare else outage_proposal.IN_ORDINARY_YEARS
    if index.min() == 1:
        timings = outage_proposal.WITHOUT_FLOODS
    return Target(middles, shares, timings, float(days[start]), float(days[design.seen_until(flood.stop)]))


def chances_at_load(design: RiskDesign, flood: Flood, normal: Run) -> Iterator[float]:
    """For each trigger: roughly its chance of failing in this flood, if nothing else fails."""
    scenario = design.scenario
    for trigger in scenario.triggered:
        lake = scenario.places.index(trigger.reservoir)
        load = float(normal.peaks(flood.first, flood.stop)[0][lake])
        if trigger.by == "inflow":
            load = normal.largest_inflow(lake, flood.first, flood.stop)
            if fine := flood.hydrographs.get(trigger.reservoir):
                load = max(load, float((np.diff(fine.volumes) / np.diff(fine.seconds)).max()))
        yield float(np.interp(load, trigger.probability.x, trigger.probability.y))


@dataclass(frozen=True, eq=False)
class DrawnFailures:
    target: Target
    histories: Sequence[SampledHistory]
    """Of `outages.random`."""
    draws: FailureDraws | None
    """For the failures on demand and by load."""
    biasing: FailureBiasing | None
    first_day: float
    """Before this day the failures are the member's own."""
    chance_of_running: float


class FailureProposal:
    """Draws the failures of one member's trials."""

    def __init__(self, design: RiskDesign, member: int, groups: Sequence[int]) -> None:
        self.design, scenario, seed = design, design.scenario, design.seed
        self.samplers = [
            OutageSampler(model, seed, member, found_by_demand=True, warm_up=True)
            for model in scenario.random_outages
        ]
        timings = outage_proposal.timings(design.step_days, design.memory_days)
        self.outages = OutageProposal(self.samplers, timings) if self.samplers else None
        self.plain_draws = FailureDraws(seed, member) if scenario.on_demand or scenario.triggered else None
        shares = _SHARES * np.outer([1, bool(self.outages)], [1, bool(self.plain_draws)])
        self.shares = shares * (1 - _LEFT_TO_CHANCE) / shares.sum()
        self.shares[0, 0] = _LEFT_TO_CHANCE

        def uniforms(name: str, columns: int) -> Floats:
            return latin_hypercube(random_stream(seed, member, "proposal", name), groups, columns)

        self._choices, self._for_biases = uniforms("", 6), uniforms("biases", 2)
        self._by_source = [uniforms(name, 3) for name in self.outages.stream_names] if self.outages else []

    def plain_histories(self) -> list[SampledHistory]:
        return [sampler.history(self.design.days[-1]) for sampler in self.samplers]

    def _chance_of_running(self, flood: Flood, imposed: Sequence[Failure], target: Target) -> float:
        """Russian roulette. Days with gates out cost the most to solve, so fewer such trials are run."""
        days = [min(failure.end, target.last_day) - max(failure.start, 0.0) for failure in imposed]
        usual, share = max(20.0, self.design.memory_days), 0.8 if flood.aep > 1e-2 else 0.5
        if self.design.floods == "stated":
            usual, share = max(365.0, 4 * usual), 1.0
        return share * math.sqrt(usual / max(usual, *days)) if days else 1.0

    def draw(
        self, number: int, flood: Flood, target: Target, at_load: Sequence[float] = ()
    ) -> DrawnFailures | None:
        """None stands for a weight of zero."""
        kind, when, roulette, *choices = self._choices[number].tolist()
        imposes, biases = divmod(pick(self.shares.ravel(), kind), 2)
        day = float(target.days[pick(target.day_shares, when)])
        imposed: list[dict[int, Failure]] = [{} for _ in self.samplers]
        if self.outages and imposes:
            imposed = self.outages.draw(
                target, day, choices, np.array([own[number] for own in self._by_source])
            )
        every = [failure for own in imposed for failure in own.values()]
        if roulette >= (chance := self._chance_of_running(flood, every, target)):
            return None
        # In a short period many trials share a year, and would all meet its one set of chance failures.
        branch = Branch(target.first_day, number) if 2 * len(self.design.years) <= TRIALS else None
        histories = []
        for sampler, own in zip(self.samplers, imposed, strict=True):
            histories.append(history := sampler.history(target.last_day, own, branch))
            if not all(any(f.start == own[source].start for f in history.failures[source]) for source in own):
                # The facility was out already.
                return None
        first = min([branch.day if branch else target.last_day, *(failure.start for failure in every)])
        if not self.plain_draws:
            return DrawnFailures(target, histories, None, None, first, chance)
        biasing, proposal = (
            FailureBiasing(self.design, target, at_load),
            Proposal(number, branch.day if branch else math.inf),
        )
        if biases:
            bias, since, until = biasing.draw(day, self._for_biases[number].tolist())
            chances = (own.tolist() for own in (bias.own_chance, bias.common_chance, bias.scale))
            proposal = Proposal(number, min(proposal.fresh_from_day, since), since, until, *chances)
        # The weight needs every draw of the target's days, so the trial's run must hold them all.
        draws = replace(self.plain_draws, proposal=proposal)
        return DrawnFailures(target, histories, draws, biasing, min(first, target.first_day), chance)

    def weight(self, drawn: DrawnFailures, draws: Draws) -> float:
        """Given what the trial's run drew."""
        ones = np.ones(len(drawn.target.days))
        imposed = self.outages.ratio(drawn.histories, drawn.target) if self.outages else ones
        biased = drawn.biasing.ratio(draws) if drawn.biasing else ones
        by_day = np.einsum("ij,id,jd->d", self.shares, [ones, imposed], [ones, biased])
        return 1 / (drawn.chance_of_running * float(by_day @ drawn.target.day_shares))

"""The inflows that each stage may bring, as a Markov chain fitted to the record."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.planning.water_values.stages import Stages
from opt_model.scenario.building.synthetic import inflow_source
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import DAY, Times, add_years

LEAST_YEARS_FOR_STATES = 9
_QUANTILES = np.array([0, 0.05, 1 / 6, 1 / 3, 0.5, 2 / 3, 5 / 6, 0.95, 1])
"""The years between two of these give one outcome. The tails are cut finer, since they set the values."""
_STATE_QUANTILES = (1 / 3, 2 / 3)
_GENERATED_YEARS = 60
_LEAST_SHARE_KNOWN = 0.8


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What one stage may bring. A hydrologic state says whether a stage was dry, normal or wet."""

    inflow: Floats
    """By outcome and place, in m3/s."""
    state: NDArray[np.intp]
    """By outcome: the hydrologic state in which it leaves the next stage."""
    chance: Floats
    """By the hydrologic state at the stage's start, and outcome."""
    state_chance: Floats
    """Of each hydrologic state at the stage's start."""


@dataclass(frozen=True, eq=False)
class InflowModel:
    history: Floats
    """By year, stage and place, in m3/s. NaN where a record has a gap."""
    outcomes: list[Outcomes]
    source: str
    """Where the years came from, as a phrase."""
    is_known: bool
    """Whether every inflow is stated in the scenario, so that none is uncertain."""

    @property
    def years(self) -> int:
        """Of the stage that has fewest."""
        return int(np.isfinite(self.history).all(axis=2).sum(axis=0).min())


def _means(edges: Times, flows: Floats, stage_edges: Times) -> Floats:
    """The mean of `flows` between neighbouring `stage_edges`, or NaN where too little of it is known."""
    days, is_known = np.diff(edges) / DAY, np.isfinite(flows)
    volume, known = (
        np.diff(np.interp(stage_edges.astype(float), edges.astype(float), np.append(0.0, np.cumsum(part))))
        for part in (np.where(is_known, flows, 0.0) * days, is_known * days)
    )
    is_enough = known >= _LEAST_SHARE_KNOWN * (np.diff(stage_edges) / DAY)
    return np.asarray(volume / np.where(is_enough, known, np.nan))


def _uncertain_inflows(scenario: Scenario, stages: Stages) -> tuple[dict[str, Floats], str]:
    """By place: its mean flow by year and stage. And where those come from."""
    settings, own = scenario.inflow_settings, scenario.timeline.edges
    records = {place: (r.edges, r.values) for place, r in scenario.inflow_records.items()}
    if (settings.members or settings.generator) and (scenario.origin.synthetic or not records):
        source = inflow_source(scenario)
        if source.generator:
            by_year = stages.edges_in(own[0], add_years(own[0], _GENERATED_YEARS - 2))
            edges = np.unique(by_year)
            members = [source.stretch(0, 1, edges)]
        else:
            by_year, edges = stages.edges_in(own[0], own[-1]), own
            members = [source.member(0, number + 1) for number in range(source.max_members or 0)]
        flows = {
            p: np.vstack([_means(edges, member[p], by_year) for member in members]) for p in source.places
        }
        return flows, source.describe()
    scale = settings.section.volume_scale if scenario.origin.synthetic else 1.0
    source_text = "the inflow record" + (f", multiplied by {scale:g}" if scale != 1 else "")
    if not records:
        series = zip(scenario.places, scenario.inflows, strict=True)
        records = {place: (own, flows) for place, flows in series if np.isfinite(flows).all()}
        scale, source_text = 1.0, ""
    spans = np.array([edges[[0, -1]] for edges, _ in records.values()] or [own[[0, -1]]])
    by_year = stages.edges_in(spans.min(), spans.max())
    return {place: scale * _means(*record, by_year) for place, record in records.items()}, source_text


def _stated_inflow(scenario: Scenario, place: str, stages: Stages) -> Floats:
    flows = scenario.inflows[scenario.places.index(place)]
    return np.array([stages.mean(flows, stage) for stage in range(len(stages))])


def _groups(flows: Floats) -> list[NDArray[np.intp]]:
    """The years of one stage, from the driest to the wettest, in the groups that each give an outcome."""
    years = np.flatnonzero(np.isfinite(flows).all(axis=1))
    years = years[np.argsort(flows[years].sum(axis=1), kind="stable")]
    cuts = np.unique(np.clip(np.round(_QUANTILES[1:-1] * len(years)), 1, len(years)).astype(int))
    groups = np.split(years, cuts) if len(years) >= len(_QUANTILES) else np.split(years, len(years))
    return [group for group in groups if len(group)]


def _chain(history: Floats, repeats: bool, has_states: bool) -> list[Outcomes]:
    years, stages, _ = history.shape
    groups = [_groups(history[:, stage]) for stage in range(stages)]
    states, state_after = [], np.full((years, stages), -1)
    for stage, own in enumerate(groups):
        sizes = np.array([len(group) for group in own])
        middles = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
        states.append(np.searchsorted(_STATE_QUANTILES if has_states else (), middles))
        for group, state in zip(own, states[-1], strict=True):
            state_after[group, stage] = state
    state_before = np.roll(state_after, 1)
    state_before[: years if not repeats else 1, 0] = -1
    count, chain = 1 + len(_STATE_QUANTILES) * has_states, []
    for stage, own in enumerate(groups):
        overall = np.array([len(group) for group in own]) / sum(map(len, own))
        counts = np.zeros((count, len(own)))
        for state, (outcome, group) in itertools.product(range(count), enumerate(own)):
            before = state_before[group, stage]
            counts[state, outcome] = (before == state).sum() + (before < 0).sum() / count
        # One more year, spread as all years are, keeps what the record happens to lack from being impossible.
        counts += overall
        inflow = np.array([history[group, stage].mean(axis=0) for group in own])
        totals = counts.sum(axis=1)
        chain.append(Outcomes(inflow, states[stage], counts / totals[:, None], totals / totals.sum()))
    return chain


def fit_inflows(scenario: Scenario, stages: Stages) -> InflowModel:
    uncertain, source = _uncertain_inflows(scenario, stages)
    by_place = (
        uncertain[p] if p in uncertain else _stated_inflow(scenario, p, stages) for p in scenario.places
    )
    history = np.stack(np.broadcast_arrays(*map(np.atleast_2d, by_place)), axis=2)
    is_known = np.isfinite(history).all(axis=2)
    if not is_known.any(axis=0).all():
        day = stages.edges[np.argmin(is_known.any(axis=0))].item()
        cause = (
            f"No year has all the inflows of the days from {day.day} {day:%B}, so water has no value there."
        )
        raise InputError(Fault(cause, "Use a longer record, or state a value.", place="water_value"))
    has_states = is_known.sum(axis=0).min() >= LEAST_YEARS_FOR_STATES
    outcomes = _chain(history, stages.repeats, has_states)
    return InflowModel(history, outcomes, source or "the stated inflows", is_known=not source)

"""What any result from a set of members rests on: the floods, the assumptions, and the warnings about them."""

from collections.abc import Iterator

import numpy as np

from opt_model.analyses.ensemble_options import named_levels
from opt_model.analyses.risk.findings import Basis, Reason
from opt_model.analyses.risk.levels import held_back_by
from opt_model.analyses.risk.sample import WeightedSample
from opt_model.report.words import counted, listed, percent
from opt_model.simulation.assumptions import assumptions, failure_assumptions, step_warnings
from opt_model.simulation.maintenance import maintenance_warnings

_FEW_MEMBERS = 20
_SHARE_WORTH_A_WARNING = 0.01
_TOO_LOW = "which understates the risk"


def _tail(sample: WeightedSample, tail_shape: float | None) -> str:
    design = sample.design
    if design.flood_source:
        return design.flood_source.tail
    if design.floods == "storms":
        return f"Beyond the record, storms follow a Pareto tail of shape {tail_shape:g}, which may err either way."
    if design.floods == "stated":
        return f"The inflows are the same every year, and no larger flood comes, {_TOO_LOW}."
    return f"No flood is larger than those of the {counted(sample.distinct_years, 'year')} simulated, {_TOO_LOW}."


def _assumptions(sample: WeightedSample, tail_shape: float | None) -> Iterator[str]:
    yield _tail(sample, tail_shape)
    yield from assumptions(sample.design.scenario)
    yield from failure_assumptions(sample.design.scenario)


def basis_of(sample: WeightedSample, stopped_by: Reason) -> Basis:
    design, scenario, source = sample.design, sample.design.scenario, sample.design.source
    storms = source.generator.storms if source and source.generator else None
    tail_shape, has_years = storms.sites[0].sizes.tail_shape if storms else None, bool(len(design.years))
    routing, peaks = scenario.flood_routing, zip(scenario.places, design.record_peaks.tolist(), strict=True)
    return Basis(
        name=scenario.name,
        seed=design.seed,
        exact=design.exact,
        members=len(sample.members),
        complete_years=len(design.years),
        distinct_inflow_years=sample.distinct_years if has_years else 0,
        inflows="frequency" if design.flood_source else "synthetic" if source else "record",
        inflow_source=source.describe() if source else None,
        floods=design.floods,
        flood_frequency=design.flood_source.summary() if design.flood_source else None,
        levels_counted_by="routed_peak" if routing and routing.counts_levels else "step_end",
        tail_shape=tail_shape,
        largest_recorded_inflow_m3s={place: peak for place, peak in peaks if peak < np.inf},
        has_parameter_uncertainty=has_years and sample.has_draws,
        headline_withheld=design.failed_checks,
        assumptions=tuple(_assumptions(sample, tail_shape)) if has_years else (),
        stopped_by=stopped_by,
    )


def basis_warnings(sample: WeightedSample) -> Iterator[str]:
    """What a reader must know of any result from these members."""
    design, scenario = sample.design, sample.design.scenario
    yield from scenario.warnings
    yield from (text for source in (design.source, design.flood_source) if source for text in source.warnings)
    yield from (*maintenance_warnings(scenario), *step_warnings(scenario))
    if not len(design.years):
        yield "The period holds no complete calendar year, so there is no yearly probability. Lengthen it."
        return
    if scenario.floods and not design.flood_source:
        yield "floods: This key is used only with --inflows frequency."
    if design.floods == "record":
        yield (
            f"The floods are only those of the {len(design.years):,} years on record, so nothing here tells of"
            " rarer ones, and the true risk may be far higher. Use --inflows frequency to reach them."
        )
    if design.floods == "members":
        yield (
            f"The floods are only those of {sample.distinct_years:,} synthetic years, so nothing here tells of"
            " rarer ones. Use --inflows frequency to reach them."
        )
    is_sampled = scenario.draws_failures or design.source or design.flood_source
    if len(sample.members) < _FEW_MEMBERS and is_sampled:
        yield f"With only {len(sample.members)} members the intervals may be too narrow. Use {_FEW_MEMBERS} or more."
    if sample.unsolved:
        yield (
            f"The solver found no plan in some trials. They stand for a yearly probability of {sample.unsolved:.2g},"
            " which is added to every upper limit of the failure case, and not to the estimates."
        )
    if wide := int(sample.plain("wide_gap").sum()):
        yield (
            f"solver.gap: A search left a wide gap in {wide:,} of {len(sample.members):,} members, so some plans may be"
            " far from the best. Lower it, shorten horizon.look_ahead, or simplify the units or outlets."
        )
    for entry, known in scenario.fit_uncertainty.items():
        if known is None:
            yield f"outages.random.{entry}: This kind of fit cannot be redrawn, so it is taken as exact."
        elif scenario.random_outages[entry].uncertainty:
            yield (
                f"outages.random.{entry}: With `redraw_parameters` the estimate is already the mean over these"
                " parameters, and the 5 to 95 % range leaves them out. Remove that key to include them."
            )


def stop_warnings(basis: Basis) -> Iterator[str]:
    """On a withheld headline, and on a run that was cut short."""
    if basis.headline_withheld:
        reasons = " ".join(basis.headline_withheld)
        yield f"The synthetic floods fail their checks, so use --inflows frequency instead. {reasons}"
    if basis.stopped_by == "time_limit":
        yield (
            f"The time limit ended the run after {basis.members:,} members. To repeat these results, give"
            f" --members {basis.members} in its place."
        )


def held_back_warnings(sample: WeightedSample) -> Iterator[str]:
    shares: dict[str, list[str]] = {}
    for name, (lake, elevation) in named_levels(sample.design.scenario).items():
        # Below its emergency elevation, holding water back is what a dam is meant to do.
        emergency = sample.design.scenario.reservoirs[lake].emergency_elevation
        if emergency is not None and elevation <= emergency:
            continue
        terms = sample.terms("failure", lake).above(elevation)
        total = sample.expected(terms)
        for key, part in held_back_by(sample, terms, elevation).items():
            if total and part > _SHARE_WORTH_A_WARNING * total:
                shares.setdefault(key, []).append(
                    f"{name} ({percent(min(part / total, 1))} of its probability)"
                )
    for key, levels in shares.items():
        yield (
            f"`{key}` kept working outlets throttled while the lake passed {listed(levels)}. If the operator would"
            " open them there, give the reservoir an `emergency_elevation` below that."
        )

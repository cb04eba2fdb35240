"""Whether a generator's floods are fit to give the probability of a rare level."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats
from opt_model.errors import InputError
from opt_model.hydrology.checks import Check
from opt_model.hydrology.daily import DailyFlows
from opt_model.hydrology.floods.bulletin_17c import FitOptions, fit_record
from opt_model.hydrology.floods.maxima import RecordedFloods
from opt_model.hydrology.floods.mixed_population import mixed_population
from opt_model.hydrology.frequency import slow_flood_sites, storm_floods
from opt_model.hydrology.generator import InflowGenerator
from opt_model.hydrology.validation import PROBABILITIES, compare_with_records
from opt_model.readers.record import Record

_HELD_AT = [2, 4, 6]
"""Among `PROBABILITIES`: 1 in 100, 1,000 and 10,000."""
_WIDEST_SHAPES = 0.27
"""A standard deviation that only the redrawn shapes of a fit with no prior on them exceed."""
_SLACK = 0.05
LIGHTER_TAIL = 2 / 3


@dataclass(frozen=True)
class Fitness:
    """Sentences, with flows in m3/s."""

    reasons_to_withhold: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def _failure(check: Check) -> str:
    if check.kind == "count":
        found = f"the record has {check.recorded:.0f} {check.detail} {check.statistic} of the synthetic ones"
    else:
        unit, detail = " m3/s" if check.kind == "flow" else "", f" ({check.detail})" if check.detail else ""
        synthetic, recorded = (_rounded(value) + unit for value in (check.synthetic, check.recorded))
        found = f"the {check.statistic}{detail} is {synthetic}, against {recorded} in the record"
    return f"The generator fails a check at {check.site}: {found}."


def _against_curve(site: str, record: Record, floods: Floats) -> Iterator[str]:
    """`floods` are the generator's at `_HELD_AT`, and NaN where it was not run long enough to show one."""
    daily = DailyFlows.of({site: record})
    edges = (daily.first_day + np.arange(daily.values.shape[1] + 1).astype("timedelta64[D]")).astype(
        "datetime64[s]"
    )
    recorded = RecordedFloods(Record(edges, daily.values[0]), 24.0)
    try:
        fit = fit_record(recorded, FitOptions())
    except InputError as error:
        yield f"The generator's floods at {site} cannot be held against a frequency curve. {error.faults[0].cause}"
        return
    curve = (mixed_population(recorded, fit) or fit).curve
    for row, flood in zip(curve.quantiles(PROBABILITIES[_HELD_AT]), floods, strict=True):
        low, high = row.low or 0.0, row.high or np.inf
        least = max((1 - _SLACK) * low, LIGHTER_TAIL * min(row.flow_m3s, row.expected_m3s))
        if flood < least or flood > (1 + _SLACK) * high:
            yield (
                f"The generator's {1 / row.aep:,.0f}-year daily flood at {site} is {_rounded(flood)} m3/s, far"
                f" {'below' if flood < least else 'above'} the {_rounded(row.flow_m3s)} m3/s of the record's"
                f" flood-frequency curve, whose 5 to 95 % range is {_rounded(low)} to {_rounded(high)} m3/s."
            )
            return


def generator_fitness(generator: InflowGenerator, records: Mapping[str, Record]) -> Fitness:
    """Run the checks of `opt-model inflows`, and hold the floods against each record's Bulletin 17C curve."""
    reasons, warnings, floods = list[str](), list[str](), dict[str, Floats]()
    if unchecked := ", ".join(name for name in generator.names if name not in records):
        warnings.append(
            f"With no inflow record at {unchecked}, the generator's floods there were not checked."
        )
    if records:
        validation = compare_with_records(generator, records, seed=0)
        for check in validation.disagreements:
            (reasons if check.is_of_floods else warnings).append(_failure(check))
        floods = {site: validation.floods["synthetic"][site].to_numpy()[_HELD_AT] for site in records}
    if generator.storms:
        if any(site.sizes.alternatives[:, -1].std() > _WIDEST_SHAPES for site in generator.storms.sites):
            warnings.append(
                "The saved generator allows tails far heavier than rivers have, which makes the expected probability"
                " too high. Fit it again with `opt-model inflows`."
            )
        rare = storm_floods(generator, PROBABILITIES[_HELD_AT], seed=0, per_stratum=50)
        slow = slow_flood_sites(generator, rare[:, 1], PROBABILITIES[_HELD_AT[1]])
        floods |= {site: own for site, own in zip(generator.names, rare, strict=True) if site not in slow}
        reasons += [
            f"The great floods at {site} build up over weeks, as snowmelt does. Rare-event sampling draws only the"
            " generator's storms, so it would miss them."
            for site in slow
        ]
    for site, record in records.items():
        reasons += _against_curve(site, record, floods[site])
    return Fitness(tuple(reasons), tuple(warnings))

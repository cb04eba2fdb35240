"""A risk estimate in sentences, for the report and the terminal alike."""

from collections.abc import Iterator, Mapping

from opt_model.analyses.risk.causes import FLOOD_ALONE, HELD_BACK
from opt_model.analyses.risk.findings import Basis, Level, NamedLevel, RiskFindings, Uncertainty
from opt_model.analyses.risk.intervals import Estimate
from opt_model.report.units import Units
from opt_model.report.words import counted, figures, in_words, percent, titled

WITHHELD = (
    "There is no headline, because the synthetic floods fail their checks against the record.",
    "Run it again with `--inflows frequency`.",
)
_CAUSE_NAMES = {
    "all_out_independently": "All out, independently",
    "all_out_common_cause": "All out, common cause",
    "other_outage": "Other outages",
    "on_demand": "Failed on demand",
    "gate_opened": "A gate opened by itself",
    "held_back": "Outlets held back",
}
_SURE = 0.95
"""The share of the parameter draws that must agree on a verdict."""


def cause_name(cause: str) -> str:
    return _CAUSE_NAMES.get(cause) or titled(cause)


def chance(probability: float) -> str:
    """To two digits: 0.034 or 3.4e-5. Nothing short of certain reads as 1."""
    if 0.995 <= probability < 1:
        return "over 0.99"
    if abs(probability) >= 0.00995 or not probability:
        return figures(probability, 2)
    return f"{probability:.1e}".replace("e-0", "e-")


def odds(probability: float) -> str:
    return f"1 in {figures(1 / probability, 2)}" if 1e-12 < probability <= 0.5 else ""


def range_text(low: float, high: float) -> str:
    """Other parameters can leave next to no weight on the trials that passed, which is no proof of zero."""
    texts = [chance(side) if side >= 1e-9 else "under 1e-9" for side in (low, high)]
    return " to ".join(dict.fromkeys(texts))


def interval_text(found: Estimate) -> str:
    if found.low == found.high:
        return chance(found.estimate)
    if 0 <= found.low < 1e-6 * found.estimate:
        return f"{chance(found.estimate)} (up to {chance(found.high)})"
    return f"{chance(found.estimate)} ({chance(found.low)} to {chance(found.high)})"


def sampled_text(found: Estimate, limit: float | None = None) -> str:
    """What was never seen has only an upper limit."""
    return interval_text(found) if found.estimate else f"none seen (below {chance(limit or found.high)})"


def headline_text(basis: Basis, found: Estimate, uncertainty: Uncertainty, limit: float | None = None) -> str:
    """The expected probability with its range; or, with no uncertain parameters, the estimate with its interval."""
    if basis.has_parameter_uncertainty and uncertainty.expected and uncertainty.p05 != uncertainty.p95:
        return f"{chance(uncertainty.expected)} ({range_text(uncertainty.p05, uncertainty.p95)})"
    return sampled_text(found, limit)


def level_text(basis: Basis, level: Level) -> str:
    return headline_text(basis, level.annual_probability, level.full_uncertainty, level.high_from_curve)


def brackets(basis: Basis) -> str:
    if basis.has_parameter_uncertainty:
        return "Expected yearly probabilities, with the 5 to 95 % range that the records allow."
    return "Yearly probabilities, with 95 % sampling intervals."


def passing(lake: str, name: str, elevation: float, units: Units) -> str:
    return f"{titled(lake)} passes the level {in_words(name)} ({units.elevation.text(elevation)})"


def probability_sentence(
    basis: Basis, event: str, found: Estimate, uncertainty: Uncertainty, limit: float | None
) -> str:
    expected = uncertainty.expected
    if not expected:
        return f"No trial shows that {event}, and the yearly probability of it is below {chance(limit or found.high)}."
    value = chance(expected) + (f", or {odds(expected)}" if odds(expected) else "")
    if basis.has_parameter_uncertainty and uncertainty.p05 != uncertainty.p95:
        spread = range_text(uncertainty.p05, uncertainty.p95)
        why = " The mean is above that range, since a few of the fits that the record allows give far more."
        return (
            f"The expected yearly probability that {event} is {value}, with a 5 to 95 % range of {spread}."
            + (why if expected > uncertainty.p95 else "")
        )
    spread = (
        f", with a 95 % sampling interval of {range_text(found.low, found.high)}"
        if found.low < found.high
        else ""
    )
    return f"The yearly probability that {event} is {value}{spread}."


def main_level(findings: RiskFindings) -> NamedLevel | None:
    """The dam's crest that is likeliest to be passed. Where none is named, the highest level that a lake passed."""
    by_lake: dict[str, list[NamedLevel]] = {}
    for own in findings.named_levels():
        by_lake.setdefault(own.lake, []).append(own)

    def expected(own: NamedLevel) -> float:
        return own.failure.full_uncertainty.expected

    tops = [
        max(levels, key=lambda own: (own.name == "dam_crest", expected(own) > 0, own.failure.elevation_m))
        for levels in by_lake.values()
    ]
    return max(tops, key=lambda own: (own.name == "dam_crest", expected(own)), default=None)


def cause_shares(level: Level) -> Mapping[str, float]:
    """Of the expected probability."""
    parts = level.expected_by_cause or {}
    return {cause: part / sum(parts.values()) for cause, part in parts.items()}


def failures_share(level: Level) -> float:
    return sum(share for cause, share in cause_shares(level).items() if cause not in (FLOOD_ALONE, HELD_BACK))


def verdict(level: Level) -> str:
    """On whether the level is passed more often through gate failures than through floods alone."""
    claim, shares, share = level.outages_against_floods, cause_shares(level), failures_share(level)
    if claim is None:
        return ""
    if shares[HELD_BACK] > max(share, shares[FLOOD_ALONE]) and level.held_back_by:
        key = max(level.held_back_by, key=level.held_back_by.__getitem__)
        return (
            f"In {percent(shares[HELD_BACK])} of the probability, working outlets were held back by `{key}`."
        )
    if not share:
        return "Gate failures add nothing to the probability in these trials."
    part = f"{percent(share) if share < 1 - 1e-9 else 'all'} of the probability needs a gate failure"
    agreeing = claim.share_of_redraws_with_outages_larger
    if agreeing is not None and 1 - _SURE < agreeing < _SURE:
        return f"The records are too short to be sure whether gate failures or floods matter more: on average, {part}."
    if claim.larger == "undecided" or (claim.larger == "outages") != (share > 0.5):
        return f"These trials cannot tell whether gate failures or floods matter more: {part}."
    return f"{'Gate failures are' if share > 0.5 else 'Floods alone are'} the larger cause: {part}."


def flood_basis(basis: Basis) -> str:
    years = counted(basis.distinct_inflow_years, "year")
    return {
        "record": f"The floods are only those of the {years} on record, so the true risk may be far higher.",
        "stated": "The inflows are the same every year, so only the failures are uncertain.",
        "members": f"The floods are only those of {years} from {basis.inflow_source}.",
        "storms": f"The floods come from {basis.inflow_source}.",
        "frequency": "The floods are drawn from a frequency curve.",
    }[basis.floods]


def answer(findings: RiskFindings, has_failures: bool, units: Units) -> Iterator[str]:
    if not findings.complete_years:
        yield "The period holds no complete calendar year, so there is no yearly probability."
    elif findings.headline_withheld:
        yield from WITHHELD
    elif not (own := main_level(findings)):
        yield "No level is named, so the result is the stage-frequency curve."
    else:
        level = own.failure
        event = passing(own.lake, own.name, level.elevation_m, units)
        yield probability_sentence(
            findings, event, level.annual_probability, level.full_uncertainty, level.high_from_curve
        )
        if level.outages_against_floods and (has_failures or level.held_back_by):
            yield verdict(level)
        if findings.floods in ("record", "members"):
            yield flood_basis(findings)
        elif (beyond := level.share_beyond_record or 0) > 0.5:
            yield f"It is an extrapolation: {percent(beyond)} of it comes from floods larger than any on record."


def method(basis: Basis) -> Iterator[str]:
    yield (
        "A yearly probability, or annual exceedance probability (AEP), is the share of calendar years in which the"
        " lake rises more than 1 mm above the level."
    )
    yield (
        f"Each of {counted(basis.members, 'member')} is one realisation of the period. Single years of it are run again"
        " with rare floods and failures made likelier, and are weighted to undo that. This is importance sampling."
    )
    yield flood_basis(basis)
    yield from basis.flood_frequency["described"] if basis.flood_frequency else ()
    if basis.has_parameter_uncertainty:
        yield (
            "The expected probability is the mean over the parameters that the records allow. At rare levels it"
            " is usually above the best fit's, because a short record cannot rule out far larger floods."
        )
    yield "No range or interval covers errors in the curves, the rules, stated parameters or the form of the models."

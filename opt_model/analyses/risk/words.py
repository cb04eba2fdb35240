"""A risk estimate in sentences, for the report and the terminal alike."""

from collections.abc import Iterable, Iterator

from opt_model.analyses.study.words import Facts
from opt_model.report.units import Units
from opt_model.report.words import counted, figures, percent
from opt_model.scenario.model.system import Scenario

_TO, _IN = (f"\N{NO-BREAK SPACE}{word}\N{NO-BREAK SPACE}" for word in ("to", "in"))
CAUSE_NAMES = {
    "flood_alone": "Flood alone",
    "one_gate_out": "One gate out",
    "several_gates_out": "Several gates out",
    "all_out_independently": "All out, independently",
    "all_out_common_cause": "All out, common cause",
    "other_outage": "Other outages",
}


def chance(probability: float) -> str:
    """To two digits: 0.034 or 3.4e-5. Nothing short of certain reads as 1."""
    if 0.995 <= probability < 1:
        return "over 0.99"
    if abs(probability) >= 0.00995 or not probability:
        return figures(probability, 2)
    return f"{probability:.1e}".replace("e-0", "e-")


def range_text(found: Facts) -> str:
    """Redrawn parameters can leave next to no weight on the trials that passed, which is no proof of zero."""
    low, high = (chance(found[side]) if found[side] >= 1e-9 else "under 1e-9" for side in ("low", "high"))
    return f"{low} to {high}"


def interval_text(interval: Facts) -> str:
    if interval["low"] == interval["high"]:
        return chance(interval["estimate"])
    if 0 <= interval["low"] < 1e-6 * interval["estimate"]:
        return f"{chance(interval['estimate'])} (up to {chance(interval['high'])})"
    return f"{chance(interval['estimate'])} ({chance(interval['low'])} to {chance(interval['high'])})"


def level_text(level: Facts) -> str:
    """A level's yearly probability. One that was never passed has only an upper limit."""
    interval = level["annual_probability"]
    if interval["estimate"] is None:
        return "no complete year"
    if not interval["estimate"]:
        return f"none seen (below {chance(level.get('high_from_curve') or interval['high'])})"
    return interval_text(interval)


def unbroken(rows: Iterable[Iterable[str]]) -> list[list[str]]:
    """Table rows whose figures wrap only before their brackets. The first cell is a name, and is left alone."""
    return [
        [
            name,
            *(
                cell.replace("e-", "e\N{MINUS SIGN}")
                .replace(" to ", _TO)
                .replace(" in ", _IN)
                .replace("(below ", "(below\N{NO-BREAK SPACE}")
                for cell in cells
            ),
        ]
        for name, *cells in rows
    ]


def odds(probability: float | None) -> str:
    return f"1 in {figures(1 / probability, 2)}" if probability and probability <= 0.5 else ""


def levels_of(summary: Facts) -> Iterator[tuple[str, str, Facts, Facts]]:
    """The reservoir, the level's name, and its normal and failure cases."""
    for lake, reservoir in summary["cases"]["failure"]["reservoirs"].items():
        for name, level in reservoir["levels"].items():
            yield lake, name, summary["cases"]["normal"]["reservoirs"][lake]["levels"][name], level


def verdict(summary: Facts, lake: str, name: str, failure: Facts) -> str:
    """On the claim that floods with gate failures pass a level more often than floods alone."""
    causes = failure["by_cause"]
    alone = causes["flood_alone"]["estimate"]
    share = 1 - alone / sum(cause["estimate"] for cause in causes.values())
    finding = {
        "outages": "Gate failures, not floods alone, are the larger cause",
        "flood_alone": "Floods alone, not gate failures, are the larger cause",
        "undecided": "These results cannot tell whether gate failures or floods alone are the larger cause",
    }[failure["outages_against_floods"]["larger"]]
    part = (
        "all that was seen"
        if not alone
        else "none of what was seen"
        if share <= 0
        else f"{percent(share)} of the probability"
    )
    caveat = " Floods rarer than the record's are not in this." if summary["floods"] == "record" else ""
    redraws = failure["outages_against_floods"]["share_of_redraws_with_outages_larger"]
    if redraws is not None and 0.05 <= redraws <= 0.95:
        caveat = f" Gate failures are the larger cause under {percent(redraws)} of the fits that the records allow."
    return f"{finding} of {lake} passing {name}: {part} needs an outage.{caveat}"


def flood_basis(summary: Facts) -> str:
    years = counted(summary["distinct_inflow_years"], "year")
    return {
        "record": f"The floods are only those of the {years} on record. The intervals allow for a larger one in the"
        " next year, which is why they are wide. Synthetic inflows reach rarer floods.",
        "stated": "The inflows are the same every year, so they are taken as known, and the intervals cover"
        " only the sampling of outages.",
        "members": f"The floods are those of {years} from {summary['inflow_source']}.",
        "storms": f"The floods come from {summary['inflow_source']}.",
    }[summary["floods"]]


def risk_sentences(summary: Facts, units: Units) -> Iterator[str]:
    if not summary["complete_years"]:
        yield "The period holds no complete calendar year, so there is no yearly probability."
        return
    passed: dict[str, list[tuple[bool, float, str, Facts]]] = {}
    for lake, name, normal, failure in levels_of(summary):
        yield (
            f"Yearly probability that {lake} passes {name} ({units.elevation.text(failure['elevation_m'])}):"
            f" with gate failures {level_text(failure)}; without them {level_text(normal)}."
        )
        # The claim is about overtopping, so the dam's crest speaks for a lake if it has been named.
        if "by_cause" in failure:
            passed.setdefault(lake, []).append((name == "dam_crest", failure["elevation_m"], name, failure))
    for lake, levels in passed.items():
        _, _, name, failure = max(levels, key=lambda level: level[:2])
        yield verdict(summary, lake, name, failure)
        if (failure["share_beyond_record"] or 0) > 0.05:
            yield (
                f"Of the probability of passing {name}, {percent(failure['share_beyond_record'])} comes from floods"
                " larger than any on record, and so rests on extrapolation."
            )
        if ranges := failure["parameter_range"]:
            yield (
                f"The records leave the fitted parameters uncertain, which the intervals do not cover: at {name},"
                f" 90 % of the fits that they allow give {range_text(list(ranges.values())[-1])}."
            )
    yield f"Brackets hold 95 % intervals. {flood_basis(summary)}"


def assumptions(scenario: Scenario, summary: Facts) -> Iterator[str]:
    yield (
        "A yearly probability is the share of the period's complete calendar years with a step more than 1 mm above"
        " the level. Every year is operated by the rolling optimiser, which learns of a failure when it happens."
    )
    yield (
        f"Each of {counted(summary['members'], 'member')} is a plain history of the period, in which single years are"
        " run again with outages planted in them, and with rare storms where the inflows allow. Each such trial is"
        " weighted by how much likelier the planting made it."
    )
    yield flood_basis(summary)
    if summary["tail_shape"] is not None:
        yield (
            f"Beyond the record, storms follow a Pareto tail whose shape, {summary['tail_shape']:g}, is assumed. Rare"
            " levels depend on it strongly: try others with --set synthetic_inflows.tail_shape=0.2."
        )
    yield (
        "Gates fail independently of floods. A failure that a flood itself causes, by debris, lost power or lost"
        " access, is not modelled, and would add to the risk. Passing a level is not the same as a breach of the dam."
    )
    if summary["levels_counted_by"] == "routed_peak":
        yield "Levels are the peaks within each step, as flood routing finds them. There is no wind set-up or wave."
    else:
        yield (
            f"Levels are those at the ends of steps of {scenario.timeline.step_text}, with no wind set-up or wave."
            " The peak within a step may be higher; the scenario key flood_routing finds it."
        )
    yield "The intervals cover sampling. They do not cover errors in the curves, the rules or the form of the models."


def inputs_and_versions(scenario: Scenario, summary: Facts) -> Iterator[str]:
    made = summary["provenance"]
    yield from scenario.understood
    yield from (f"Override: {key} = {value}" for key, value in made["overrides"].items())
    members, years = counted(summary["members"], "member"), counted(summary["complete_years"], "year")
    yield f"Seed {summary['seed']}; {members} of {years}"
    yield from (f"{name}: SHA-256 {digest}" for name, digest in made["input_sha256"].items())
    yield ", ".join(f"{package} {version}" for package, version in made["versions"].items())

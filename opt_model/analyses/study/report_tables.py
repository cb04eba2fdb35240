"""The tables of a study's report."""

import pandas as pd

from opt_model.analyses.study.digest import TIE_DECIMALS
from opt_model.analyses.study.findings import StudyFindings
from opt_model.analyses.study.intervals import UNKNOWN, Interval
from opt_model.analyses.study.words import chance_text, cost_sentences, money_basis
from opt_model.report.page import Page
from opt_model.report.units import Units
from opt_model.report.words import (
    CASE_NAMES,
    COSTS,
    NONE,
    cause_in_words,
    counted,
    figures,
    listed,
    percent,
    titled,
)
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import moment_text

_HIGHEST_MEMBERS = 5


def level_rows(found: StudyFindings, lake: str, units: Units) -> list[list[str]]:
    """Each level's name and elevation, and how often it was passed in each case."""
    return [
        [
            titled(name),
            units.elevation.text(both[0].elevation_m),
            *(
                chance_text(case.annual_probability)
                if found.complete_years
                else f"{case.members_above:,} of {found.members:,}"
                for case in both
            ),
        ]
        for name, both in found.levels(lake).items()
    ]


def levels_table(page: Page, found: StudyFindings, lake: str, units: Units) -> None:
    header, rows = ["Level", "Elevation", *CASE_NAMES.values()], level_rows(found, lake, units)
    if not rows:
        return
    if not found.complete_years:
        page.table(header, rows, "The members in which the lake passes each level.")
        return
    for row, (_, failure) in zip(rows, found.levels(lake).values(), strict=True):
        row.append(chance_text(failure.only_with_failures or UNKNOWN))
    caption = (
        f"The annual exceedance probability of each level, with its 95 % interval, from"
        f" {found.members * found.complete_years:,} simulated years that hold"
        f" {counted(found.distinct_inflow_years, 'distinct year')} of inflow. The last column counts the years"
        " that pass the level with failures and not without them."
    )
    page.table([*header, "Because of failures"], rows, caption)


def design_life_table(page: Page, found: StudyFindings, lake: str) -> None:
    if not found.levels(lake) or not found.complete_years:
        return
    rows = []
    for name, both in found.levels(lake).items():
        normal, failure = (list(map(_life_text, case.design_life_probability.values())) for case in both)
        own = (
            {"either case": normal}
            if normal == failure
            else {"no failures": normal, "with failures": failure}
        )
        rows += [[f"{titled(name)}, {label}", *cells] for label, cells in own.items()]
    page.table(
        ["Chance of passing", *(f"Within {years} years" for years in both[0].design_life_probability)],
        rows,
        "The chance of passing each level at least once within a design life, with its 95 % interval, if years are"
        " independent and nothing changes.",
    )


def _life_text(chance: Interval) -> str:
    """A chance that rounds to 1 is still not a certainty."""
    estimate, low, high = (min(part or 0, 0.9999) for part in (chance.estimate, chance.low, chance.high))
    if not estimate and high >= 0.9995:
        return "none seen; too few years to say"
    return "over 99.9 %" if low >= 0.9995 else chance_text(Interval(estimate=estimate, low=low, high=high))


def highest_members_table(
    page: Page, found: StudyFindings, members: pd.DataFrame, lake: str, units: Units
) -> None:
    if found.members < 2:
        return
    column, label = f"{lake}.max_elevation_m", units.elevation.label
    normal, failure = (members[members["case"] == case].set_index("member") for case in CASE_NAMES)
    worst = failure.dropna(subset=column).round({column: TIE_DECIMALS}).nlargest(_HIGHEST_MEMBERS, column)
    times = worst[f"{lake}.max_elevation_time"].to_numpy()
    page.table(
        ["Member", f"Highest level with failures ({label})", "When", f"Its highest without them ({label})"],
        (
            [
                member,
                f"{units.elevation(level):,.2f}",
                moment_text(time),
                f"{units.elevation(normal[column][member]):,.2f}",
            ]
            for member, level, time in zip(worst.index, worst[column], times, strict=True)
        ),
        f"The members that rose highest. To see one in full, add `--member {worst.index[0]}` to the study's command.",
    )


def _signed(value: float) -> str:
    return f"{'+' if value > 0 else ''}{figures(round(value, 6))}"


def costs_table(page: Page, scenario: Scenario, found: StudyFindings, units: Units) -> None:
    (years, basis), cases, rows = money_basis(scenario), found.cases.values(), []
    for key, name in {"revenue": "Revenue", "energy_mwh": "Energy (MWh)", **COSTS}.items():
        if any(round(getattr(case, key), 2) for case in cases):
            effect = found.failure_effect[key]
            change, low, high = effect.estimate or 0.0, effect.low, effect.high
            interval = (
                "none"
                if low is None or high is None
                else f"{_signed(low / years)} to {_signed(high / years)}"
            )
            rows.append(
                [
                    name,
                    *(f"{getattr(case, key) / years:,.0f}" for case in cases),
                    _signed(change / years),
                    interval,
                ]
            )
    if not rows:
        return
    page.heading("What failures cost")
    page.paragraph(" ".join(cost_sentences(scenario, found)))
    currency = scenario.currency or "the currency of the scenario's prices"
    covers = "inflows and outages" if found.inflow_source else "outages, on these inflows"
    page.table(
        [f"Mean {basis}", *CASE_NAMES.values(), "Change", "95 % interval"],
        rows,
        f"The interval covers the luck of {covers}. Money is in {currency}, and is not"
        " discounted. Penalties are the scenario's own, unweighted. Repairs and flood damage are not counted. A shut"
        " gate can hold the lake higher, and so raise revenue.",
    )


def breaches_table(page: Page, found: StudyFindings, units: Units) -> None:
    if not found.limit_breaches:
        return
    page.heading("Hard limits that could not be met")
    page.table(
        ["Limit", "Case", "Members", "Steps", "Largest miss", "In member"],
        (
            [
                titled(limit.key.partition(".")[2]),
                name,
                f"{limit.members:,}",
                f"{limit.steps:,}",
                units.of(limit.unit).rounded(limit.largest),
                limit.largest_in_member,
            ]
            for case, name in CASE_NAMES.items()
            for limit in found.cases[case].breached_limits
        ),
        "Each was missed by as little as could be. The member went on, and counts like any other.",
    )


def outages_table(page: Page, found: StudyFindings) -> None:
    if not (facilities := found.outages.facilities):
        return
    page.heading("The outages")
    counts = [f"{count:,} {cause_in_words(cause)}" for cause, count in found.outages.count_by_cause.items()]
    page.paragraph(f"Over all members, by cause: {listed(counts)}.")
    together = (
        f" {listed(list(map(titled, group.facilities)))} were out together in {percent(group.share_of_steps)} of steps."
        if group.share_of_steps
        else f" {listed(list(map(titled, group.facilities)))} were never all out in one step."
        for group in found.outages.all_out_together
    )
    page.table(
        [
            "Facility",
            "Outages",
            "A year",
            "Common cause",
            "Median (days)",
            "Mean",
            "Longest",
            "Within a step",
            "Steps out",
        ],
        (
            [
                titled(name),
                f"{own.count:,}",
                figures(own.per_year, 2) if found.complete_years else NONE,
                percent(own.share_common),
                *(figures(days) for days in (own.median_days, own.mean_days, own.longest_days)),
                percent(own.share_between_steps),
                percent(own.share_of_steps),
            ]
            for name, own in facilities.items()
        ),
        f"The outages that were not planned. One within a step holds no step's midpoint.{''.join(together)}",
    )

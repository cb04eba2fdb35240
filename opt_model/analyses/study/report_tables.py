"""The tables of a study's report."""

import re

import pandas as pd

from opt_model.analyses.study.digest import TIE_DECIMALS
from opt_model.analyses.study.words import COSTS, Facts, chance_text, money_basis
from opt_model.report.page import Page
from opt_model.report.units import Unit, Units
from opt_model.report.words import CASE_NAMES, counted, figures, listed, percent, when
from opt_model.scenario.model.system import Reservoir, Scenario

_HIGHEST_MEMBERS = 5


def _levels(summary: Facts, lake: Reservoir) -> list[tuple[str, Facts, Facts]]:
    """Each level's name and its facts in both cases, the highest first."""
    normal, failure = (summary["cases"][case]["reservoirs"][lake.name]["levels"] for case in CASE_NAMES)
    return [
        (name, normal[name], failure[name])
        for name in sorted(lake.levels, key=lambda name: -lake.levels[name])
    ]


def _unbroken(cell: str) -> str:
    """A cell may wrap before an interval, but not inside it."""
    return re.sub(r"(?<=\d) |(?<=\d to) ", "\N{NO-BREAK SPACE}", cell)


def levels_table(page: Page, summary: Facts, lake: Reservoir, units: Units) -> None:
    if not lake.levels:
        return
    header, rows = ["Level", "Elevation", *CASE_NAMES.values()], []
    for name, normal, failure in _levels(summary, lake):
        if summary["complete_years"]:
            chances = (
                normal["annual_probability"],
                failure["annual_probability"],
                failure["only_with_failures"],
            )
            cells = [chance_text(chance) for chance in chances]
        else:
            cells = [f"{case['members_above']:,} of {summary['members']:,}" for case in (normal, failure)]
        rows.append([name, units.elevation.text(normal["elevation_m"]), *cells])
    if not summary["complete_years"]:
        page.table(header, rows, "The members in which the lake passes each level.")
        return
    caption = (
        f"The yearly probability of passing each level, with its 95 % interval, from"
        f" {summary['members'] * summary['complete_years']:,} simulated years that hold"
        f" {counted(summary['distinct_inflow_years'], 'distinct year')} of inflow. The last column counts the years"
        " that pass the level with failures and not without them."
    )
    page.table([*header, "Because of failures"], ([*map(_unbroken, row)] for row in rows), caption)


def design_life_table(page: Page, summary: Facts, lake: Reservoir) -> None:
    if not (levels := _levels(summary, lake)) or not summary["complete_years"]:
        return
    rows = []
    for name, *cases in levels:
        normal, failure = (list(map(_life_text, case["design_life_probability"].values())) for case in cases)
        own = (
            {"either case": normal}
            if normal == failure
            else {"no failures": normal, "with failures": failure}
        )
        rows += [[f"{name}, {label}", *cells] for label, cells in own.items()]
    page.table(
        [
            "Chance of passing",
            *(f"Within {years} years" for years in levels[0][1]["design_life_probability"]),
        ],
        rows,
        "The chance of passing each level at least once within a design life, with its 95 % interval, if years are"
        " independent and nothing changes.",
    )


def _life_text(chance: Facts) -> str:
    """A chance that rounds to 1 is still not a certainty."""
    capped = {key: min(value, 0.9999) for key, value in chance.items()}
    if not capped["estimate"] and capped["high"] >= 0.9995:
        return "none seen; too few years to say"
    return "over 99.9 %" if capped["low"] >= 0.9995 else chance_text(capped)


def highest_members_table(page: Page, summary: Facts, members: pd.DataFrame, lake: str, units: Units) -> None:
    if summary["members"] < 2:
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
                when(str(time)),
                f"{units.elevation(normal[column][member]):,.2f}",
            ]
            for member, level, time in zip(worst.index, worst[column], times, strict=True)
        ),
        f"The members that rose highest. To see one in full, add --member {worst.index[0]} to the study's command.",
    )


def _signed(value: float) -> str:
    return f"{'+' if value > 0 else ''}{figures(round(value, 6))}"


def costs_table(page: Page, scenario: Scenario, summary: Facts, units: Units) -> None:
    (years, basis), cases, rows = money_basis(scenario), summary["cases"].values(), []
    for key, name in {"revenue": "Revenue", "energy_mwh": "Energy (MWh)", **COSTS}.items():
        if any(round(case[key], 2) for case in cases):
            change, low, high = summary["failure_effect"][key].values()
            interval = "none" if low is None else f"{_signed(low / years)} to {_signed(high / years)}"
            rows.append(
                [name, *(f"{case[key] / years:,.0f}" for case in cases), _signed(change / years), interval]
            )
    if not rows:
        return
    page.heading("What failures cost")
    covers = "inflows and outages" if summary["inflow_source"] else "outages, on these inflows"
    page.table(
        [f"Mean {basis}", *CASE_NAMES.values(), "Change", "95 % interval"],
        rows,
        f"The interval covers the luck of {covers}. Money is in the currency of the scenario's prices, and is not"
        " discounted. Penalties are the scenario's own, unweighted. Repairs and flood damage are not counted. A shut"
        " gate can hold the lake higher, and so raise revenue.",
    )


def breaches_table(page: Page, summary: Facts, units: Units) -> None:
    if not summary["limit_breaches"]:
        return
    unit = {"m": units.elevation, "m3/s": units.flow, "hm3": units.volume, "MW": Unit("MW", 1.0)}
    page.heading("Hard limits that could not be met")
    page.table(
        ["Limit", "Case", "Members", "Steps", "Largest miss", "In member"],
        (
            [
                limit["key"],
                name,
                f"{limit['members']:,}",
                f"{limit['steps']:,}",
                f"{figures(unit[limit['unit']](limit['largest']))} {unit[limit['unit']].label}",
                limit["largest_in_member"],
            ]
            for case, name in CASE_NAMES.items()
            for limit in summary["cases"][case]["breached_limits"]
        ),
        "Each was missed by as little as could be. The member went on, and counts like any other.",
    )


def outages_table(page: Page, summary: Facts) -> None:
    if not (facilities := summary["outages"]["facilities"]):
        return
    page.heading("The outages")
    together = (
        f" {listed(group['facilities'], 'and')} were out together in {percent(group['share_of_steps'])} of steps."
        if group["share_of_steps"]
        else f" {listed(group['facilities'], 'and')} were never all out in one step."
        for group in summary["outages"]["all_out_together"]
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
            "Too short",
            "Steps out",
        ],
        (
            [
                name,
                f"{own['count']:,}",
                figures(own["per_year"], 2) if summary["complete_years"] else "\N{EN DASH}",
                percent(own["share_common"]),
                *(figures(own[f"{which}_days"]) for which in ("median", "mean", "longest")),
                percent(own["share_between_steps"]),
                percent(own["share_of_steps"]),
            ]
            for name, own in facilities.items()
        ),
        "Forced and random outages, over all members. One that is too short holds no step's midpoint, so no plan"
        f" allows for it.{''.join(together)}",
    )

"""The report of a study."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from opt_model.aliases import Floats
from opt_model.analyses.provenance import add_inputs
from opt_model.analyses.study.bins import Seasons
from opt_model.analyses.study.digest import RISE_M
from opt_model.analyses.study.figures import exceedance_figure, seasons_figure
from opt_model.analyses.study.findings import StudyFindings, WorstEvent
from opt_model.analyses.study.report_tables import (
    breaches_table,
    costs_table,
    design_life_table,
    highest_members_table,
    level_rows,
    levels_table,
    outages_table,
)
from opt_model.analyses.study.words import (
    answer,
    change_text,
    has_changed,
    headline_level,
    interval_text,
    money_basis,
)
from opt_model.report.criteria import criteria_table
from opt_model.report.event import event_figure
from opt_model.report.page import Page
from opt_model.report.units import Units
from opt_model.report.words import (
    CASE_NAMES,
    COSTS,
    counted,
    figures,
    in_words,
    listed,
    money,
    percent,
    step_in_words,
    titled,
)
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import moment_text
from opt_model.simulation.assumptions import assumptions, failure_assumptions

Tables = Mapping[str, pd.DataFrame]

_MOST_FAILED_ROWS = 20
_MOST_OUTAGES_NAMED = 5


def _event_heights(event: WorstEvent, units: Units) -> str:
    failure, normal = map(units.elevation.text, (event.elevation_m, event.normal_elevation_m))
    text = (
        f"in member {event.member}, on {moment_text(event.time)}, {titled(event.reservoir)} reached {failure}"
    )
    if failure == normal:
        return f"{text} in both cases."
    return f"{text} with gate failures, when it would have stood at {normal} without them."


def _event_flood(scenario: Scenario, lake: str, inflow: Floats, units: Units) -> str:
    """Set a synthetic flood beside the record, so that the reader can judge it."""
    if lake not in scenario.inflow_records:
        return ""
    peak, recorded = (
        units.flow(float(np.nanmax(flows))) for flows in (inflow, scenario.inflow_records[lake].values)
    )
    label = units.flow.label
    return f"Local inflow peaked at {figures(peak)} {label}; the record's largest is {figures(recorded)} {label}."


def _outages_before(
    scenario: Scenario, outages: pd.DataFrame, event: WorstEvent, since: np.datetime64
) -> str:
    """Those from `since` up to the peak, the latest first."""
    end = scenario.timeline.edges[scenario.timeline.step_holding(event.time) + 1]
    own = outages[(outages["member"] == event.member) & (outages["from"] < end) & (outages["until"] > since)]
    own = own.sort_values("until", ascending=False, kind="stable")
    days = (own["until"] - own["from"]) / np.timedelta64(1, "D")
    texts = [
        f"{in_words(facility)} ({figures(length)} days from {start.astype('datetime64[D]')})"
        for facility, start, length in zip(own["facility"], own["from"].to_numpy(), days, strict=True)
    ]
    if len(texts) > _MOST_OUTAGES_NAMED:
        texts[_MOST_OUTAGES_NAMED:] = [f"{len(texts) - _MOST_OUTAGES_NAMED} more"]
    return f"Out then or shortly before: {listed(texts, 'and') if texts else 'nothing'}."


def _add_events(
    page: Page, scenario: Scenario, found: StudyFindings, tables: Tables, lake: str, units: Units
) -> None:
    """The second event is left out where the first shows it."""
    shown: set[tuple[int, pd.Timestamp]] = set()
    rows, is_routed = tables["events"], scenario.flood_routing is not None
    for event in found.events:
        if event.reservoir != lake or (event.member, pd.Timestamp(event.time)) in shown:
            continue
        own = rows[(rows["reservoir"] == lake) & (rows["event"] == event.event)]
        normal, failure = (
            {str(name): column.to_numpy() for name, column in own[own["case"] == case].items()}
            for case in CASE_NAMES
        )
        shown |= {(event.member, time) for time in own["time"]}
        title = {
            "highest": "The worst event",
            "raised": f"The worst event in which failures raised the lake by {units.elevation.text(RISE_M)} or more",
        }[event.event]
        sentences = (
            _event_heights(event, units),
            _event_flood(scenario, lake, failure[f"{lake}.inflow_m3s"], units) if found.inflow_source else "",
            _outages_before(scenario, tables["outages"], event, failure["time"][0]),
        )
        page.paragraph(f"{title}: {' '.join(filter(None, sentences))}")
        caption = (
            "The stacked releases and the outages are those with failures. Flows are means over each step. "
            + (
                "Each step's routed peak is drawn at its end."
                if is_routed
                else "Levels are those at its end."
            )
        )
        page.figure(
            event_figure(scenario, failure, lake, units, height=600, normal=normal), caption, height=600
        )


def _add_reservoir(
    page: Page, scenario: Scenario, found: StudyFindings, tables: Tables, lake: Reservoir, units: Units
) -> None:
    exceedance, seasons = (
        tables[name][tables[name]["reservoir"] == lake.name] for name in ("exceedance", "seasons")
    )
    name = titled(lake.name)
    page.heading(f"{name}: how often the lake is high")
    levels_table(page, found, lake.name, units)
    captions = {
        True: f"{name}: the share of years that pass each elevation. Bars are the named levels' 95 % intervals, and"
        " an arrowhead is the upper limit for one that was never passed.",
        False: f"{name}: the share of the time above each elevation. Rarer is to the right.",
    }
    for number, by_year in enumerate([True, False] if found.complete_years else [False]):
        is_lead = number == 0 and lake.name == headline_level(found)[0]
        figure = exceedance_figure(lake, exceedance, found, units, by_year=by_year)
        (page.lead_figure if is_lead else page.figure)(figure, captions[by_year], 380)
    design_life_table(page, found, lake.name)

    page.heading(f"{name}: the worst events")
    _add_events(page, scenario, found, tables, lake.name, units)
    highest_members_table(page, found, tables["members"], lake.name, units)

    of_the_year = Seasons.are_of_the_year(scenario.timeline)
    page.heading(f"{name}: through the {'year' if of_the_year else 'period'}")
    caption = f"The spread of level and release over all members{' and years' if of_the_year else ''}."
    page.figure(seasons_figure(lake, seasons, units, of_the_year=of_the_year), caption, height=600)


def _assumptions(scenario: Scenario, found: StudyFindings) -> Iterator[str]:
    if found.inflow_source:
        yield "Each member has synthetic inflows of its own. Floods beyond the record rest on an assumed tail."
    else:
        yield "Every member has the same inflows, so no larger flood is counted. `opt-model risk` counts them."
    yield from assumptions(scenario)
    yield from failure_assumptions(scenario)


def _method(scenario: Scenario, found: StudyFindings) -> Iterator[str]:
    yield (
        "A member is one history of gate outages. It is run twice on the same inflows: with the planned outages only,"
        " and with the failures too."
    )
    if found.inflow_source:
        yield f"Inflows come from {found.inflow_source}."
    longest = max((own.longest_days for own in found.outages.facilities.values()), default=0)
    if scenario.random_outages and longest > 365:
        yield (
            f"The longest outage lasts {longest:,.0f} days. Such rare, long repairs weigh heavily in these results,"
            " so check that the repair model's tail is one that you believe."
        )
    yield (
        "A level is passed when it is exceeded by more than 1 mm. Its annual exceedance probability is the share of"
        " complete calendar years in which that happens."
    )
    yield (
        "An interval covers the luck of floods and outages, and counts a year of inflow once however many members"
        " share it. It does not cover errors in the curves, the operating rules, the inflow model or the form of the"
        " outage models."
    )


def _key_figures(page: Page, scenario: Scenario, found: StudyFindings, units: Units) -> None:
    lake, name = headline_level(found)
    if name and found.complete_years:
        for label, case in zip(("with failures", "no failures"), found.levels(lake)[name][::-1], strict=True):
            chance, label = case.annual_probability, f"{titled(name)}, {label}"
            if chance.estimate:
                page.key_figure(
                    label,
                    percent(chance.estimate),
                    f"of years pass it (95 % interval {interval_text(chance)})",
                )
            else:
                page.key_figure(label, "Not seen", f"the yearly chance is below {percent(chance.high or 1)}")
    normal, failure = (units.elevation.text(own.max_elevation_m) for own in found.reservoir(lake))
    of = f" of {titled(lake)}" if len(scenario.reservoirs) > 1 else ""
    page.key_figure(f"Highest level{of}", failure, f"{normal} without failures")
    if has_changed(found, "revenue"):
        is_rise, size, doubt = change_text(scenario, found.failure_effect["revenue"])
        page.key_figure(f"Revenue {'gained' if is_rise else 'lost'} {money_basis(scenario)[1]}", size, doubt)


def _terminal_tables(page: Page, scenario: Scenario, found: StudyFindings, units: Units) -> None:
    for lake in scenario.reservoirs:
        highest = [
            "Highest level",
            "",
            *(units.elevation.text(own.max_elevation_m) for own in found.reservoir(lake.name)),
        ]
        page.terminal_table(
            [titled(lake.name), "", *CASE_NAMES.values()], [*level_rows(found, lake.name, units), highest]
        )
    years, basis = money_basis(scenario)
    totals = {"revenue": "Revenue", **COSTS}
    rows = [
        [label, *(money(getattr(case, total) / years, scenario.currency, 4) for case in found.cases.values())]
        for total, label in totals.items()
        if any(round(getattr(case, total), 2) for case in found.cases.values())
    ]
    page.terminal_table([f"Mean {basis}", *CASE_NAMES.values()], rows)


def opening(scenario: Scenario, found: StudyFindings, units: Units) -> Page:
    """The first screen, but for its plot."""
    design = (
        f"{counted(found.members, 'member')} from {moment_text(found.from_)} until {moment_text(found.until)},"
        f" in steps of {step_in_words(scenario.timeline.step_text)}."
    )
    page = Page(f"{scenario.name}: what gate failures do", f"{design} {scenario.description}")
    page.answer(answer(found, units))
    _key_figures(page, scenario, found, units)
    _terminal_tables(page, scenario, found, units)
    page.assumptions(_assumptions(scenario, found))
    page.warnings(found.warnings)
    return page


def study_report(scenario: Scenario, found: StudyFindings, tables: Tables, units: Units) -> Page:
    page = opening(scenario, found, units)
    if found.failed_members:
        page.table(
            ["Member that could not be run", "Why"],
            ([failed.member, failed.error] for failed in found.failed_members[:_MOST_FAILED_ROWS]),
            "summary.json lists them all. A probability's lower limit counts none of their years as passing the"
            " level. Every other figure is of the remaining members.",
        )
    for lake in scenario.reservoirs:
        _add_reservoir(page, scenario, found, tables, lake, units)
    costs_table(page, scenario, found, units)
    labels = {"normal": "no failures", "failure": "with failures"}
    criteria_table(page, scenario, {labels[name]: case.criteria for name, case in found.cases.items()}, units)
    breaches_table(page, found, units)
    outages_table(page, found)
    page.heading("Method")
    page.bullets(_method(scenario, found))
    add_inputs(
        page, scenario, f"Seed: {found.seed}" + "; every window was solved as the whole MILP" * found.exact
    )
    return page

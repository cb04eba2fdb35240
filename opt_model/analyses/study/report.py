"""The report of a study."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from opt_model.analyses.study.bins import Seasons
from opt_model.analyses.study.digest import RISE_M
from opt_model.analyses.study.figures import exceedance_figure, seasons_figure
from opt_model.analyses.study.report_tables import (
    breaches_table,
    costs_table,
    design_life_table,
    highest_members_table,
    levels_table,
    outages_table,
)
from opt_model.analyses.study.words import Facts, study_sentences
from opt_model.physics.curves import Floats
from opt_model.report.criteria import criteria_table
from opt_model.report.event import event_figure
from opt_model.report.page import Page
from opt_model.report.units import Units
from opt_model.report.words import CASE_NAMES, counted, figures, listed, when
from opt_model.scenario.model.system import Reservoir, Scenario

Tables = Mapping[str, pd.DataFrame]

_MOST_FAILED_ROWS = 20
_MOST_OUTAGES_NAMED = 5


def _event_heights(event: Facts, units: Units) -> str:
    failure, normal = (units.elevation.text(event[key]) for key in ("elevation_m", "normal_elevation_m"))
    text = f"in member {event['member']}, on {when(event['time'])}, {event['reservoir']} reached {failure}"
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


def _outages_before(scenario: Scenario, outages: pd.DataFrame, event: Facts, since: np.datetime64) -> str:
    """Those from `since` up to the peak, the latest first."""
    end = scenario.timeline.edges[scenario.timeline.step_holding(np.datetime64(event["time"])) + 1]
    own = outages[
        (outages["member"] == event["member"]) & (outages["from"] < end) & (outages["until"] > since)
    ]
    own = own.sort_values("until", ascending=False, kind="stable")
    days = (own["until"] - own["from"]) / np.timedelta64(1, "D")
    texts = [
        f"{facility} ({figures(length)} days from {start.astype('datetime64[D]')})"
        for facility, start, length in zip(own["facility"], own["from"].to_numpy(), days, strict=True)
    ]
    if len(texts) > _MOST_OUTAGES_NAMED:
        texts[_MOST_OUTAGES_NAMED:] = [f"{len(texts) - _MOST_OUTAGES_NAMED} more"]
    return f"Out then or shortly before: {listed(texts, 'and') if texts else 'nothing'}."


def _add_events(
    page: Page, scenario: Scenario, summary: Facts, tables: Tables, lake: str, units: Units
) -> None:
    """The second event is left out where the first shows it."""
    shown: set[tuple[int, pd.Timestamp]] = set()
    rows, is_routed = tables["events"], summary["levels_counted_by"] == "routed_peak"
    for event in summary["events"]:
        if event["reservoir"] != lake or (event["member"], pd.Timestamp(event["time"])) in shown:
            continue
        own = rows[(rows["reservoir"] == lake) & (rows["event"] == event["event"])]
        if is_routed:
            own = own.assign(**{f"{lake}.elevation_m": own[f"{lake}.routed_peak_m"]})
        normal, failure = (
            {str(name): column.to_numpy() for name, column in own[own["case"] == case].items()}
            for case in CASE_NAMES
        )
        shown |= {(event["member"], time) for time in own["time"]}
        title = {
            "highest": "The worst event",
            "raised": f"The worst event in which failures raised the lake by {units.elevation.text(RISE_M)} or more",
        }[event["event"]]
        sentences = (
            _event_heights(event, units),
            _event_flood(scenario, lake, failure[f"{lake}.inflow_m3s"], units)
            if summary["inflow_source"]
            else "",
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
    page: Page, scenario: Scenario, summary: Facts, tables: Tables, lake: Reservoir, units: Units
) -> None:
    exceedance, seasons = (
        tables[name][tables[name]["reservoir"] == lake.name] for name in ("exceedance", "seasons")
    )
    page.heading(f"{lake.name}: how often the lake is high")
    levels_table(page, summary, lake, units)
    caption = "How often each elevation is passed, on a log scale: rarer is to the right."
    if summary["complete_years"] and lake.levels:
        caption += (
            " Dots and bars are the named levels' yearly probabilities and 95 % intervals, set just off their lines."
            " An open arrowhead is the upper limit for a level that was never passed."
        )
    page.figure(exceedance_figure(lake, exceedance, summary, units), caption, height=480)
    design_life_table(page, summary, lake)

    page.heading(f"{lake.name}: the worst events")
    _add_events(page, scenario, summary, tables, lake.name, units)
    highest_members_table(page, summary, tables["members"], lake.name, units)

    of_the_year = Seasons.are_of_the_year(scenario.timeline)
    page.heading(f"{lake.name}: through the {'year' if of_the_year else 'period'}")
    caption = f"The spread of level and release over all members{' and years' if of_the_year else ''}."
    page.figure(seasons_figure(lake, seasons, units, of_the_year=of_the_year), caption, height=600)


def _assumptions(scenario: Scenario, summary: Facts) -> Iterator[str]:
    horizon = scenario.horizon
    yield (
        "Each member is run twice on the same inflows: with planned outages only, and with the forced and random"
        " ones too. The operator "
        + (
            "sees failures coming."
            if horizon.outage_foresight
            else "learns of a failure only when it begins."
        )
    )
    forecast = (
        f"a forecast error of {horizon.forecast_error:g}" if horizon.forecast_error else "a perfect forecast"
    )
    yield (
        f"Each plan looks {counted(horizon.look_ahead, 'step')} ahead with {forecast} of inflow, and is carried out"
        " exactly. So the lake can be drawn down ahead of a flood further than a real operator might dare; the"
        " scenario keys horizon.look_ahead and horizon.forecast_error test that."
    )
    yield "Gates fail without regard to floods. If floods make failures more likely, the risk is understated."
    longest = max((own["longest_days"] for own in summary["outages"]["facilities"].values()), default=0)
    if scenario.random_outages and longest > 365:
        yield (
            f"The longest outage lasts {longest:,.0f} days. Such rare, long repairs weigh heavily in these results,"
            " so check that the repair model's tail is one that you believe."
        )
    if summary["inflow_source"]:
        yield f"Inflows come from {summary['inflow_source']}. Floods beyond the record rest on that source's tail."
    else:
        yield (
            "Every member has the same inflows, so the study knows no flood larger than theirs, and more members"
            " cannot make up for a short record. For rarer floods use --inflows synthetic, or opt-model risk."
        )
    if summary["levels_counted_by"] == "routed_peak":
        yield "Levels are each step's highest, found by routing the run again at a fine step with every outage."
    else:
        yield (
            f"Levels are those at the end of each step of {scenario.timeline.step_text}. A flood's peak within a"
            " step may be higher; the scenario key flood_routing finds it."
        )
    yield (
        "A level is passed when it is exceeded by more than 1 mm. A yearly probability is the share of complete"
        " calendar years in which that happens. Its interval covers the luck of floods and outages, and counts a year"
        " of inflow once however many members share it. It does not cover errors in the curves, the operating"
        " rules, the inflow model or the form of the outage models."
    )


def _add_basis(page: Page, scenario: Scenario, summary: Facts) -> None:
    made = summary["provenance"]
    page.heading("Assumptions")
    page.bullets(_assumptions(scenario, summary))
    page.heading("Inputs and versions")
    page.bullets(
        [
            *scenario.understood,
            *(f"Override: {key} = {value}" for key, value in made["overrides"].items()),
            f"Seed: {summary['seed']}"
            + ("; every window was solved as the whole MILP" if summary["exact"] else ""),
            *(f"{file}: SHA-256 {digest[:16]}…" for file, digest in made["input_sha256"].items()),
            "Versions: " + ", ".join(f"{name} {version}" for name, version in made["versions"].items()),
        ]
    )


def study_report(scenario: Scenario, summary: Facts, tables: Tables, units: Units) -> Page:
    last = scenario.timeline.label(len(scenario.timeline) - 1)
    inflows = "synthetic inflows of its own" if summary["inflow_source"] else "the scenario's inflows"
    design = (
        f"{counted(summary['members'], 'member')} from {when(summary['from'])} to {last}, in steps"
        f" of {scenario.timeline.step_text}; a member is one history of gate outages, with {inflows}."
    )
    page = Page(f"{scenario.name}: what gate failures do", f"{design} {scenario.description}")
    page.answer(study_sentences(scenario, summary, units))
    page.warnings(summary["warnings"])
    if failed := summary["failed_members"]:
        rows = ([member["member"], member["error"]] for member in failed[:_MOST_FAILED_ROWS])
        page.table(["Member that could not be run", "Why"], rows, "summary.json lists them all.")
    for lake in scenario.reservoirs:
        _add_reservoir(page, scenario, summary, tables, lake, units)
    costs_table(page, scenario, summary, units)
    cases = {"normal": "no failures", "failure": "with failures"}
    criteria_table(
        page, scenario, {label: summary["cases"][case]["criteria"] for case, label in cases.items()}, units
    )
    breaches_table(page, summary, units)
    outages_table(page, summary)
    _add_basis(page, scenario, summary)
    return page

"""The report of `opt-model compare`."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from opt_model.analyses.compare.findings import (
    Change,
    CompareFindings,
    LevelChange,
    LevelOutcome,
    SweepFindings,
)
from opt_model.analyses.risk import words
from opt_model.analyses.risk.intervals import Estimate
from opt_model.analyses.risk.report import add_method, value_and_note
from opt_model.analyses.risk.words import chance, interval_text
from opt_model.report.page import Page
from opt_model.report.plots import colours, plot_text
from opt_model.report.units import Units
from opt_model.report.words import NONE, figures, in_words, money, titled
from opt_model.scenario.model.system import Scenario

_VERDICTS = {"removes_risk": "removes risk", "adds_risk": "adds risk", "undecided": "too close to tell"}
_LOST = "Revenue lost a year"


def _share(level: LevelChange) -> str:
    if (share := level.expected_share_removed) is None:
        return "all that was seen" if level.expected_risk_removed.estimate > 0 else "none seen"
    estimate, low, high = (f"{100 * part:z.0f}" for part in (share.estimate, share.low, share.high))
    return f"{estimate} %" if share.low == share.high else f"{estimate} % ({low} to {high})"


def _removed(level: LevelChange) -> str:
    removed = level.expected_risk_removed
    if removed.estimate:
        return interval_text(removed)
    return f"no change seen (below {chance(removed.high)})" if removed.high else "no change"


def _bars(found: Sequence[Estimate]) -> dict[str, Any]:
    above, below = [own.high - own.estimate for own in found], [own.estimate - own.low for own in found]
    return {"array": above, "arrayminus": below, "thickness": 1}


def _add_points(
    figure: go.Figure, changes: Sequence[Change], level: str, costs: float = 0.0, **style: Any
) -> None:
    lost = [own.revenue_lost_per_year for own in changes]
    removed = [own.levels[level].expected_risk_removed for own in changes]
    x, y = [own.estimate + costs for own in lost], [own.estimate for own in removed]
    figure.add_scatter(x=x, y=y, error_x=_bars(lost), error_y=_bars(removed), **style)
    figure.update_xaxes(title="Cost a year", zeroline=True, zerolinecolor="#999999")
    figure.update_yaxes(
        title="Yearly probability removed", exponentformat="e", zeroline=True, zerolinecolor="#999999"
    )


def _settings(values: Mapping[str, Any]) -> str:
    return "; ".join(
        f"`{key}` = {json.dumps(value, ensure_ascii=False, default=str)}" for key, value in values.items()
    )


@dataclass(frozen=True)
class _Writer:
    page: Page
    findings: CompareFindings
    currency: str | None

    def amount(self, found: Estimate) -> str:
        estimate, low, high = (
            money(round(part), self.currency, 2) for part in (found.estimate, found.low, found.high)
        )
        return estimate if low == high else f"{estimate} ({low} to {high})"

    def probability(self, level: LevelOutcome) -> str:
        return words.headline_text(self.findings, level.annual_probability, level.full_uncertainty)

    def columns(self, changes: Sequence[Change]) -> dict[str, list[str]]:
        levels = [own.levels[self.findings.level] for own in changes]
        return {
            "Yearly probability": [*map(self.probability, levels)],
            "Risk removed": [*map(_removed, levels)],
            "Share removed": [*map(_share, levels)],
            _LOST: [self.amount(own.revenue_lost_per_year) for own in changes],
        }

    def table(
        self, first: str, names: Sequence[str], columns: Mapping[str, Sequence[str]], caption: str
    ) -> None:
        self.page.table([first, *columns], zip(names, *columns.values(), strict=True), caption)

    def answer(self, units: Units) -> Iterator[str]:
        findings = self.findings
        if findings.headline_withheld:
            yield from words.WITHHELD
            return
        if findings.alternatives and (best := findings.alternatives[0]).verdict == "removes_risk":
            has_costs = any(
                own.cost_per_year or own.revenue_lost_per_year.low > 0 for own in findings.alternatives
            )
            gain = "gives the most benefit" if best.benefit else "removes the most risk"
            yield f"Of the alternatives, {in_words(best.name)} {gain}{' for its cost' * has_costs}."
        elif findings.alternatives:
            yield "No alternative is shown to lower the risk."
        level, (lake, _, name) = findings.baseline.levels[findings.level], findings.level.partition(".")
        event = words.passing(lake, name, findings.elevation_m, units)
        sentence = words.probability_sentence(
            findings, event, level.annual_probability, level.full_uncertainty, None
        )
        yield f"As it stands, {sentence[0].lower()}{sentence[1:]}"
        if findings.floods in ("record", "members"):
            yield words.flood_basis(findings)

    def first_screen(self) -> None:
        findings, sweep = self.findings, self.findings.sweep
        standing = self.probability(findings.baseline.levels[findings.level])
        self.page.key_figure("As it stands, a year", *value_and_note(standing))
        for own in findings.alternatives[:3]:
            share = value_and_note(_share(own.levels[findings.level]))[0]
            self.page.key_figure(
                f"{own.rank}. {titled(own.name)}",
                share,
                f"of the risk removed; {_VERDICTS[own.verdict]}"
                if own.verdict != "removes_risk"
                else "of the risk removed",
            )
        named: list[tuple[str, str, Change]] = [
            (f"{own.rank}. {titled(own.name)}", _VERDICTS[own.verdict], own) for own in findings.alternatives
        ]
        named += [(f"{sweep.label} = {own.value}", "", own) for own in sweep.points] if sweep else []
        rows = [
            [name, verdict, _share(own.levels[findings.level]), self.amount(own.revenue_lost_per_year)]
            for name, verdict, own in named
        ]
        self.page.terminal_table(["Alternative", "Verdict", "Share removed", _LOST], rows)

    def benefits(self, names: Sequence[str]) -> None:
        entries = self.findings.alternatives
        benefits = [own.benefit for own in entries if own.benefit]
        per_life = [own.cost_per_life_saved for own in entries]
        columns = {
            "Failure probability removed": [
                interval_text(own.failure_probability_removed) for own in benefits
            ],
            "Lives saved a year": [interval_text(own.lives_saved_per_year) for own in benefits],
            "Damage avoided a year": [self.amount(own.damage_avoided_per_year) for own in benefits],
            "Benefit over cost": [
                "no cost" if own.benefit_cost_ratio is None else figures(own.benefit_cost_ratio, 2)
                for own in entries
            ],
            "Cost per life saved": [
                NONE if own is None else money(own, self.currency, 2) for own in per_life
            ],
        }
        caption = (
            "Expected values with 95 % sampling intervals. The cost per statistical life saved is the cost less the"
            " damage avoided, over the lives saved. The ranking is by that, and then by benefit over cost."
        )
        self.page.heading("Benefit against cost")
        self.table("Alternative", names, columns, caption)

    def alternatives(self) -> None:
        page, level, entries = self.page, self.findings.level, self.findings.alternatives
        names = [f"{own.rank}. {titled(own.name)}{' *' if own.baseline else ''}" for own in entries]
        figure = go.Figure(layout={"showlegend": True})
        for number, (own, colour) in enumerate(zip(entries, colours(len(entries)), strict=True)):
            style = {
                "name": plot_text(titled(own.name)),
                "marker": {"size": 10, "color": colour, "symbol": number % 5},
            }
            _add_points(figure, [own], level, own.cost_per_year, mode="markers", **style)
        draw = page.figure if self.findings.headline_withheld else page.lead_figure
        draw(
            figure,
            "Higher and further left is better. Bars are 95 % sampling intervals on the paired differences.",
        )
        if self.findings.ranked_by == "benefit_against_cost":
            self.benefits(names)
        page.heading(f"At {in_words(level)}")
        caption = (
            f"{words.brackets(self.findings)} The differences have 95 % sampling intervals, and neighbours whose"
            " intervals overlap may be in either order. Cost is lost revenue plus `cost_per_year`."
        ) + " * Compared with a baseline of its own, given below." * any(own.baseline for own in entries)
        costs = [money(own.cost_per_year, self.currency) for own in entries]
        more = {"Other cost a year": costs} if any(own.cost_per_year for own in entries) else {}
        self.table("Alternative", names, self.columns(entries) | more, caption)
        if len(levels := self.findings.baseline.levels) > 1:
            shares = {
                titled(name): [self.probability(standing), *(_share(own.levels[name]) for own in entries)]
                for name, standing in levels.items()
            }
            caption = "The share of the risk that each removes, at every named level."
            self.table("", ["As it stands: yearly probability", *names], shares, caption)
        page.bullets(
            f"{titled(own.name)}: {own.description} Sets {_settings(own.set)}."
            + (f" Both it and its baseline have {_settings(own.baseline)}." if own.baseline else "")
            for own in entries
        )

    def sweep(self, sweep: SweepFindings) -> None:
        figure, values = go.Figure(layout={"showlegend": True}), [str(point.value) for point in sweep.points]
        levels = self.findings.baseline.levels
        for level, colour in zip(levels, colours(len(levels)), strict=True):
            _add_points(
                figure,
                sweep.points,
                level,
                mode="lines+markers+text",
                name=plot_text(titled(level)),
                text=[*map(plot_text, values)],
                textposition="top right",
                line={"color": colour},
                cliponaxis=False,
                visible=True if level == self.findings.level else "legendonly",
            )
        self.page.heading(f"Trade-off: {sweep.label}")
        leads = not (self.findings.alternatives or self.findings.headline_withheld)
        caption = f"Each point is a value of `{sweep.key}`, against the scenario as it stands."
        (self.page.lead_figure if leads else self.page.figure)(
            figure, f"{caption} Click the legend to see another level."
        )
        self.table(sweep.label, values, self.columns(sweep.points), f"At {in_words(self.findings.level)}.")


def compare_report(scenario: Scenario, findings: CompareFindings, units: Units) -> Page:
    page = Page(f"{scenario.name}: alternatives", scenario.description)
    writer = _Writer(page, findings, scenario.currency)
    page.answer(writer.answer(units))
    page.assumptions(findings.assumptions)
    page.warnings(findings.warnings)
    if not findings.headline_withheld:
        writer.first_screen()
    if findings.alternatives:
        writer.alternatives()
    if findings.sweep:
        writer.sweep(findings.sweep)
    pairing = (
        "Every alternative meets the same floods and the same random numbers for failures, so a difference is"
        " usually known better than either figure. Revenue is that of the plain histories with gate failures, and a"
        f" negative loss is a gain. As it stands it is {writer.amount(findings.baseline.revenue_per_year)} a year."
    )
    add_method(page, scenario, findings, pairing)
    return page

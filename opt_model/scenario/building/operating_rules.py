"""The operator, guide curves and ranked rules, from their keys."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.physics.curves import Curve, CurveFamily
from opt_model.scenario.building.findings import key_name
from opt_model.scenario.building.places import check_name
from opt_model.scenario.building.rule_doubts import rule_doubts
from opt_model.scenario.building.values import Values, dates_each_year
from opt_model.scenario.model.operating_rules import Conditions, OperatorSettings, Rule, RuleTable
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.model.timeline import SECOND
from opt_model.scenario.schema import operating_rules as schema
from opt_model.scenario.schema.places import ReservoirSection
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath

_KINDS: dict[Any, str] = {
    "min_release": "is at least",
    "max_release": "is at most",
    "min_flow": "is at least",
    "max_flow": "is at most",
    "max_rise": "rises in a day by at most",
    "max_fall": "falls in a day by at most",
}
_CONDITIONS = {
    "above": ("the lake is above", "m", -np.inf),
    "below": ("the lake is below", "m", np.inf),
    "inflow_above": ("the inflow is above", "m3/s", -np.inf),
    "inflow_below": ("the inflow is below", "m3/s", np.inf),
}


def _span(values: Floats, unit: str) -> str:
    low, high = float(values.min()), float(values.max())
    return f"{low:g} {unit}" if low == high else f"{low:g} to {high:g} {unit}"


def _flat_ended(rows: Floats) -> Curve:
    """A last, flat segment makes the curve hold its end value."""
    return Curve(np.append(rows[:, 0], rows[-1, 0] + 1), np.append(rows[:, 1], rows[-1, 1]))


@dataclass
class _RuleBuilder:
    scenario: Scenario
    lake: Reservoir
    section: ReservoirSection
    values: Values

    def _table(self, written: schema.RuleTable, key: KeyPath) -> RuleTable | None:
        fault, by = self.values.findings.fault, [written.by] if isinstance(written.by, str) else written.by
        if len(set(by)) < len(by):
            fault((*key, "by"), f"`{by[0]}` stands twice.", "Write [elevation, inflow].")
        if written.lag and "inflow" not in by:
            fault((*key, "lag"), "Only an inflow can be read with a lag.", "Remove it.")
        if not (table := self.values.table(written.table, (*key, "table"))):
            return None
        rows, lag = table[0], float(written.lag / SECOND) if written.lag else 0.0
        if not len(rows) or (rows[:, -1] < 0).any() or len(np.unique(rows[:, :-1], axis=0)) < len(rows):
            cause = "The table is empty, has a negative flow, or has two rows for the same reading."
            fault((*key, "table"), cause, "For a jump, put the two rows a little apart.")
            return None
        if len(by) == 1:
            if (np.diff(rows[:, 0]) < 0).any():
                fault((*key, "table"), "The rows are out of order.", "The first column must rise.")
            return RuleTable(by[0], CurveFamily(np.zeros(1), (_flat_ended(rows),)), lag)
        # A schedule is drawn as a curve for each level, or as one for each inflow.
        for outer, inner in ((0, 1), (1, 0)):
            values, counts = np.unique(rows[:, outer], return_counts=True)
            if len(values) > 1 and counts.min() > 1:
                rows = rows[np.argsort(rows[:, inner])]
                curves = (_flat_ended(rows[rows[:, outer] == value][:, [inner, 2]]) for value in values)
                return RuleTable(by[inner], CurveFamily(values, tuple(curves)), lag)
        remedy = "Give two or more levels with several inflows each, or the other way round."
        fault((*key, "table"), "These rows do not make a family of curves.", remedy)
        return None

    def _season(self, when: schema.WhenSection, key: KeyPath) -> NDArray[np.bool_]:
        timeline, first, after = self.values.timeline, when.start or "01-01", when.until or "01-01"
        if first == after:
            if when.start and when.until:
                self.values.findings.fault(key, "`from` and `until` are the same day.", "Remove both.")
            return np.ones(len(timeline), dtype=bool)
        dates = dates_each_year(sorted([first, after]), timeline)
        return np.asarray(dates.searchsorted(timeline.midpoints, side="right") % 2 == (first < after))

    def _conditions(self, when: schema.WhenSection, key: KeyPath) -> tuple[Conditions, str]:
        thresholds, words = {}, []
        for name, (phrase, unit, absent) in _CONDITIONS.items():
            written, thresholds[name] = getattr(when, name), np.full(len(self.values.timeline), absent)
            if not isinstance(written, str) and written is not None:
                thresholds[name] = self.values.series(written, (*key, name))
                words.append(f"{phrase} {_span(thresholds[name], unit)}")
            elif written and self.lake.guide_curve is None:
                self.values.findings.fault((*key, name), "The reservoir has no guide_curve.", "Give it one.")
            elif written and self.lake.guide_curve is not None:
                thresholds[name] = self.lake.guide_curve
                words.append(f"{phrase} the guide curve")
        text = f" when {' and '.join(words)}" if words else ""
        if when.start or when.until:
            text += f", from {when.start or '01-01'} until {when.until or '01-01'}"
        return Conditions(self._season(when, key), **thresholds), text

    def _flows(self, rule: schema.RuleSection, key: KeyPath) -> tuple[str, ...]:
        findings, lake = self.values.findings, self.lake
        parts: dict[str, tuple[str, ...]] = {"plant": ("plant",)} if lake.powerhouse else {}
        parts |= {outlet.name: (outlet.name,) for outlet in lake.outlets}
        chosen = tuple(parts)
        parts |= {name: outlet.names(name) for name, outlet in self.section.outlets.items()}
        part = (rule.of or "").removeprefix(f"{lake.name}.")
        if part and check_name(part, parts, "outlet or plant", (*key, "of"), findings):
            chosen = parts[part]
        flows = tuple(f"{lake.name}.{name}" for name in chosen)
        points = [point.name for point in self.scenario.points]
        if rule.at and check_name(rule.at, points, "point", (*key, "at"), findings):
            flows = tuple(name for name in flows if name in self.scenario.travel_steps_to(rule.at))
            if not flows:
                cause = f"No release of {lake.name} reaches {rule.at} without passing another reservoir."
                findings.fault(
                    (*key, "at"), cause, "Check each `to`, or give the rule to the reservoir below."
                )
        return flows

    def rules(self, number: int, rule: schema.RuleSection) -> Iterator[Rule]:
        key: KeyPath = ("reservoirs", self.lake.name, "rules", number)
        fault, kinds = self.values.findings.fault, [k for k in _KINDS if getattr(rule, k) is not None]
        if not kinds and not any(at[:4] == key for at in self.values.findings.mended):
            fault(key, "This rule limits nothing.", f"Give one of {', '.join(_KINDS)}.")
        if rule.of and rule.at:
            fault(key, "A rule is of one outlet, or at a point.", "Remove `of` or `at`.")
        flows, (when, when_words) = self._flows(rule, key), self._conditions(rule.when, (*key, "when"))
        subject = f"flow at {rule.at}" if rule.at else f"flow of {rule.of}" if rule.of else "release"
        for kind in kinds:
            written, bound, table = getattr(rule, kind), None, None
            if kind.endswith("_flow") != bool(rule.at):
                remedy = "Give min_flow or max_flow with `at`, and the other kinds without it."
                fault((*key, kind), "This does not go with the rule's `at`, or its lack of one.", remedy)
            if not isinstance(written, schema.RuleTable):
                bound = self.values.series(written, (*key, kind), signed=False)
                amount = _span(bound, "m3/s")
            elif table := self._table(written, (*key, kind)):
                by = written.by if isinstance(written.by, str) else " and ".join(written.by)
                lag = f" of {table.lag_seconds / 3600:g} h before" if table.lag_seconds else ""
                amount = f"{_span(table.flows, 'm3/s')}, by the {by}{lag}"
            else:
                continue
            words = f"The {subject} {_KINDS[kind]} {amount}{when_words}."
            self.values.findings.note(key, words)
            name = rule.name or str(number + 1)
            yield Rule(name, key_name((*key, kind)), kind, flows, rule.at, bound, table, when, words)


def _with_rules(scenario: Scenario, lake: Reservoir, section: ReservoirSection, values: Values) -> Reservoir:
    key = ("reservoirs", lake.name)
    guide = (
        None if section.guide_curve is None else values.threshold(section.guide_curve, (*key, "guide_curve"))
    )
    lake = replace(lake, guide_curve=guide, emergency_elevation=section.emergency_elevation)
    for name, levels in (("guide_curve", guide), ("emergency_elevation", section.emergency_elevation)):
        if levels is not None:
            values.findings.note((*key, name), _span(np.atleast_1d(levels), "m"))
            if np.min(levels) < lake.storage_curve.x[0] - 1e-9:
                cause = f"{np.min(levels):g} m is below the storage curve."
                values.findings.fault((*key, name), cause, "Check its unit and its datum.")
    is_controlled = lake.powerhouse or any(outlet.type != "weir" for outlet in lake.outlets)
    if scenario.operator.follows_rules and is_controlled and guide is None:
        cause = "With `policy: rules`, the operator needs a level to aim for."
        values.findings.fault(key, cause, "Give this reservoir a guide_curve.")
    builder = _RuleBuilder(scenario, lake, section, values)
    return replace(lake, rules=tuple(r for n, own in enumerate(section.rules) for r in builder.rules(n, own)))


def with_operator(scenario: Scenario, file: ScenarioFile, values: Values) -> Scenario:
    section, findings = file.operator, values.findings
    response = float(section.response_time / SECOND) if section.response_time else 0.0
    scenario = replace(scenario, operator=OperatorSettings(section.policy == "rules", response))
    lakes = (_with_rules(scenario, own, file.reservoirs[own.name], values) for own in scenario.reservoirs)
    scenario = replace(scenario, reservoirs=tuple(lakes))
    reads_lake = any(rule.table or rule.when.depend_on_state for rule in scenario.rules)
    if reads_lake and scenario.horizon.commit > 1 and not scenario.operator.follows_rules:
        findings.warn(
            ("horizon", "commit"), "A rule reads the level or the inflow, so a plan is made in every step."
        )
        scenario = replace(scenario, horizon=replace(scenario.horizon, commit=1))
    if not findings.faults:
        findings.warnings.extend(rule_doubts(scenario))
    return replace(scenario, understood=tuple(findings.understood), input_hashes=dict(findings.input_hashes))

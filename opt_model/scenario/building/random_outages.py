"""One entry of `outages.random`, and the outage model that it describes."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import TypeVar

from opt_model.errors import InputError
from opt_model.readers.wording import count, some
from opt_model.reliability import diagrams, lifetimes, repairs
from opt_model.reliability.history import DAY, outage_history
from opt_model.reliability.lifetimes import Lifetime
from opt_model.reliability.log_fit import LogFit, fit_history
from opt_model.reliability.outage_model import Dormancy, OutageModel
from opt_model.reliability.repairs import Repair
from opt_model.reliability.selection import Selection
from opt_model.reliability.uncertainty import ParameterUncertainty
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.schema.lifetimes import (
    ComponentLifetime,
    DiagramBlock,
    Dormant,
    Records,
    TimeToFailure,
    TimeToRepair,
)
from opt_model.scenario.schema.outages import RandomOutages
from opt_model.scenario.schema.section import KeyPath

Built = TypeVar("Built")

# Lifetimes of less than this are a slip of units, and would draw millions of outages.
_HOUR_IN_YEARS = 1 / 8766
_RECORDS_KEYS = {field.alias or name for name, field in Records.model_fields.items()}


def _block(section: DiagramBlock) -> diagrams.Block:
    written = section.series or section.parallel or section.of or []
    parts = tuple(part if isinstance(part, str) else _block(part) for part in written)
    return diagrams.Block(section.at_least or (len(parts) if section.series else 1), parts)


def _plain_lifetime(section: ComponentLifetime) -> Lifetime:
    if weibull := section.weibull:
        return lifetimes.Weibull(weibull.shape, weibull.scale_years, weibull.location_years)
    if constant := section.exponential:
        return lifetimes.Exponential(constant.mean_years or 1 / (constant.rate_per_year or 1))
    if polynomial := section.polynomial_hazard:
        return lifetimes.PolynomialHazard(tuple(polynomial.coefficients))
    if handbook := section.handbook:
        return diagrams.handbook_lifetime(handbook.failures_per_million_hours, shape=handbook.shape)
    assert isinstance(section, TimeToFailure)
    assert section.diagram
    components = {name: _lifetime(component) for name, component in section.diagram.components.items()}
    return diagrams.BlockDiagram(_block(section.diagram.structure), components)


def _lifetime(section: ComponentLifetime) -> Lifetime:
    return diagrams.with_k_factors(_plain_lifetime(section), *section.k_factors)


def build_repair(section: TimeToRepair) -> Repair:
    if section.lognormal:
        return repairs.LognormalRepair(section.lognormal.mu, section.lognormal.sigma)
    if section.exponential:
        return repairs.ExponentialRepair(section.exponential.mean_days)
    assert section.fixed
    return repairs.FixedRepair(section.fixed.days)


def _dormancy(section: Dormant) -> Dormancy:
    first = None if section.first_test is None else float(section.first_test / DAY)
    return Dormancy(float(section.test_interval / DAY), share=section.share, first_test_days=first)


class _Builder:
    def __init__(self, entry: RandomOutages, key: KeyPath, findings: Findings) -> None:
        self.entry, self.key, self.findings, self.sound = entry, key, findings, True
        self.fit = self._attempt(("records",), self._fit, entry.records) if entry.records else None

    def _fault(self, key: KeyPath, cause: str, remedy: str) -> None:
        self.sound = False
        self.findings.fault((*self.key, *key), cause, remedy)

    def _attempt(self, key: KeyPath, build: Callable[..., Built], *arguments: object) -> Built | None:
        try:
            return build(*arguments)
        except InputError as error:
            for fault in error.faults:
                if key == ("records",) and not fault.file and fault.place in _RECORDS_KEYS:
                    self._fault((*key, fault.place), fault.cause, fault.remedy)
                else:
                    self._fault(key, str(fault), "")
            return None

    def _fit(self, records: Records) -> LogFit:
        from opt_model.readers import read_outage_log

        path = self.findings.input_file(records.file)
        selection = Selection(**{field.name: getattr(records, field.name) for field in fields(Selection)})
        log = read_outage_log(path, options=records, period=(records.start, records.to))
        history = outage_history(
            log, start=records.start, end=records.to, selection=selection, source=str(path)
        )
        fit = fit_history(
            history,
            method=records.method,
            degree=records.degree,
            regularisation=records.regularisation,
            together_minutes=records.together_minutes,
        )
        key, names = (*self.key, "records"), [str(facility) for facility in history.facilities]
        self.findings.note(
            key,
            f"{count(len(history.failures), 'failure')} in {history.working_years:.3g} years of service of "
            f"{some(names, len(names))}; {fit.common_cause.shared_failures} began with another",
        )
        cautions = (
            *(() if self.entry.time_to_failure else fit.lifetime_cautions()),
            *(() if self.entry.time_to_repair else fit.repair_cautions()),
        )
        for warning in (*history.warnings, *cautions):
            self.findings.warn(key, warning)
        return fit

    def _lifetime(self) -> Lifetime | None:
        entry, lifetime = self.entry, None
        stated = self.findings.original((*self.key, "time_to_failure"))
        if any(mended[: len(stated)] == stated for mended in self.findings.mended):
            # What is left of a faulty diagram would only show faults that are not in the file.
            return None
        if entry.time_to_failure:
            lifetime = self._attempt(("time_to_failure",), _lifetime, entry.time_to_failure)
        elif entry.records and self.fit:
            lifetime = self._attempt(("records", "lifetime"), self.fit.lifetime_model, entry.records.lifetime)
        elif not entry.records:
            self._fault((), "There is no lifetime model.", "Give `time_to_failure` or `records`.")
        if lifetime and lifetime.quantile(0.7) < _HOUR_IN_YEARS:
            self._fault(
                (),
                "Most lifetimes would be shorter than an hour.",
                "Check the units: lifetimes are in years.",
            )
        return lifetime

    def _repair(self) -> Repair | None:
        entry, repair = self.entry, None
        if entry.time_to_repair:
            repair = self._attempt(("time_to_repair",), build_repair, entry.time_to_repair)
        elif self.fit:
            repair = self._attempt(("records",), self.fit.repair_model)
        elif not entry.records:
            self._fault((), "There is no repair model.", "Give `time_to_repair` or `records`.")
        return self._attempt(("repair_factor",), repair.scaled, entry.repair_factor) if repair else None

    def _common_cause(self) -> float:
        if self.entry.common_cause is not None or self.fit is None:
            return self.entry.common_cause or 0.0
        fitted, key = self.fit.common_cause, (*self.key, "records")
        if len(self.entry.facilities) == 1:
            return 0.0
        if fitted.uncertainty is None:
            text = (
                "No project in the log has two facilities, so it cannot show common causes, "
                "and none are drawn."
            )
            self.findings.warn(key, f"{text} Give `common_cause`.")
        return fitted.share

    def _uncertainty(self) -> ParameterUncertainty | None:
        entry = self.entry
        if not entry.records:
            self._fault(("redraw_parameters",), "Only fitted parameters can be redrawn.", "Give `records`.")
        if not (entry.records and self.fit):
            return None
        name = None if entry.time_to_failure else entry.records.lifetime
        uncertainty = self._attempt(("redraw_parameters",), self.fit.uncertainty, name)
        if uncertainty and entry.time_to_repair:
            uncertainty = replace(uncertainty, repair=None)
        if uncertainty and (entry.common_cause is not None or len(entry.facilities) == 1):
            uncertainty = replace(uncertainty, common_cause=None)
        return uncertainty

    def build(self) -> OutageModel | None:
        entry = self.entry
        lifetime, repair, common_cause = self._lifetime(), self._repair(), self._common_cause()
        dormancy = self._attempt(("dormant",), _dormancy, entry.dormant) if entry.dormant else None
        uncertainty = self._uncertainty() if entry.redraw_parameters else None
        if (entry.mode == "blocked") != (entry.capacity is not None):
            self._fault((), "`mode: blocked` and `capacity` go together.", "Give both or neither.")
        if len(set(entry.facilities)) < len(entry.facilities):
            self._fault(("facilities",), "A facility is listed twice.", "List each once.")
        if entry.common_cause_prevented and not common_cause:
            self.findings.warn(
                (*self.key, "common_cause_prevented"), "There are no common-cause failures to prevent."
            )
        if not (self.sound and lifetime and repair):
            return None
        return self._attempt(
            (),
            lambda: OutageModel(
                tuple(entry.facilities),
                lifetime,
                repair,
                common_cause,
                common_cause_prevented=entry.common_cause_prevented,
                start=entry.start,
                dormancy=dormancy,
                uncertainty=uncertainty,
                mode=entry.mode,
                capacity=entry.capacity or 0.0,
            ),
        )


def _explain(model: OutageModel, key: KeyPath, findings: Findings) -> None:
    parts = [
        f"mean life {model.lifetime.mean_years:.3g} years ({model.lifetime.describe()})",
        f"mean repair {model.repair.mean_days:.3g} days ({model.repair.describe()})",
        f"common cause {model.common_cause:.3g}",
    ]
    if model.common_cause_prevented:
        parts[-1] += f", of which {100 * model.common_cause_prevented:.3g} % is prevented"
    if model.dormancy:
        parts.append(
            f"a gate's own failure waits {model.dormancy.mean_wait_days:.3g} days for a test on average"
        )
    parts.append(f"each is out about {100 * model.forced_outage_rate:.3g} % of the time")
    if model.uncertainty:
        parts.append("each member redraws the fitted parameters")
    findings.note(key, f"{', '.join(model.facilities)}: {'; '.join(parts)}")
    diagram = model.lifetime.base if isinstance(model.lifetime, lifetimes.Stretched) else model.lifetime
    if isinstance(diagram, diagrams.BlockDiagram):
        shares = [f"{name} {100 * share:.3g} %" for name, share in diagram.failure_shares().items()]
        findings.note((*key, "time_to_failure"), f"shares of the failures: {some(shares, len(shares), 12)}")
    if model.forced_outage_rate > 0.5:
        findings.warn(
            key, "These facilities are out most of the time. Lifetimes are in years, and `mu` is of ln(days)."
        )


def build_outage_model(entry: RandomOutages, key: KeyPath, findings: Findings) -> OutageModel | None:
    """The entry's model, or None after recording its faults."""
    model = _Builder(entry, key, findings).build()
    if model:
        _explain(model, key, findings)
    return model

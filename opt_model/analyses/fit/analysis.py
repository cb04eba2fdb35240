"""Lifetime and repair models from an outage log: the function behind `opt-model fit`."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from opt_model.analyses.fit.on_demand import on_demand_sentence, scenario_entry
from opt_model.analyses.fit.report import fit_page, opening
from opt_model.analyses.fit.settings import FitSettings
from opt_model.analyses.fit.words import cautions, findings
from opt_model.analyses.results import Report, summary_of
from opt_model.analyses.saving import save
from opt_model.errors import InputError
from opt_model.hashing import file_hash
from opt_model.readers import FileOptions, read_outage_log
from opt_model.reliability import OutageModel, renewal_availability, simulated_availability
from opt_model.reliability.common_cause import TOGETHER_MINUTES
from opt_model.reliability.history import Time, log_window, outage_history
from opt_model.reliability.lifetimes import Lifetime
from opt_model.reliability.likelihood import LifetimeFit, Limits
from opt_model.reliability.log_fit import LifetimeName, LogFit, Method, fit_history, setting_faults
from opt_model.reliability.on_demand import OnDemandFit
from opt_model.reliability.repairs import Repair
from opt_model.reliability.selection import Names, Selection
from opt_model.version import __version__

_SIMULATED_MEMBERS = 10_000


def _limits(limits: dict[str, Limits]) -> dict[str, dict[str, float]]:
    return {name: {"low": low, "high": high} for name, (low, high) in limits.items()}


def _lifetime_summary(name: str, fit: LifetimeFit) -> dict[str, Any]:
    parameters = asdict(fit.model)  # type: ignore[call-overload]
    if name != "weibull3":
        parameters.pop("location_years", None)
    if name == "exponential":
        parameters = {"rate_per_year": 1 / fit.model.mean_years}
    measures = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "r_squared": fit.r_squared}
    return {**parameters, "mean_years": fit.model.mean_years, "limits": _limits(dict(fit.limits)), **measures}


class FitResult:
    """The models fitted to an outage log."""

    def __init__(self, fit: LogFit, settings: FitSettings, on_demand: OnDemandFit | None = None) -> None:
        self._fit, self._settings, self._on_demand = fit, settings, on_demand

    def __repr__(self) -> str:
        return "\n".join(self.lines)

    @property
    def lines(self) -> list[str]:
        """The findings in plain words."""
        return findings(self._fit)

    @property
    def warnings(self) -> list[str]:
        return cautions(self._fit)

    @property
    def lifetimes(self) -> pd.DataFrame:
        """A row for each lifetime. `failed` is false where it was unfinished."""
        return self._fit.history.lifetimes.copy()

    @property
    def outages(self) -> pd.DataFrame:
        """A row for each outage. `failed` if it began in the window, `repaired` if it ended in it."""
        return self._fit.history.outages.copy()

    @property
    def kaplan_meier(self) -> pd.DataFrame:
        """The reliability just after each step, with its variance and 95 % limits."""
        return self._fit.kaplan_meier.copy()

    @property
    def comparison(self) -> pd.DataFrame:
        """A row for each lifetime model."""
        rows = [
            (
                name,
                fit.model.describe(),
                fit.model.mean_years,
                *fit.limits.get("mean_years", (None, None)),
                fit.aic,
                fit.r_squared,
            )
            for name, fit in self._fit.lifetimes.items()
        ]
        numbers = ["mean_years", "mean_years_low", "mean_years_high", "aic", "r_squared"]
        return pd.DataFrame(rows, columns=["model", "parameters", *numbers]).astype(
            dict.fromkeys(numbers, float)
        )

    @property
    def all_out(self) -> pd.DataFrame:
        """For each project, the days with all its facilities out, and what independence predicts."""
        return self._fit.common_cause.all_out.copy()

    @cached_property
    def availability(self) -> pd.DataFrame:
        """A new facility's availability over four mean lives, by the renewal equation and by simulation."""
        lifetime, repair = self._fit.main.model, self.repair_model()
        years = np.linspace(0, 4 * lifetime.mean_years, 81)
        simulated = simulated_availability(
            OutageModel(("facility",), lifetime, repair), years, members=_SIMULATED_MEMBERS
        )
        columns = {"availability": "simulated", "low": "simulated_low", "high": "simulated_high"}
        table = pd.DataFrame({"years": years, "renewal": renewal_availability(lifetime, repair, years)})
        return table.join(simulated[list(columns)].rename(columns=columns))

    def lifetime_model(self, name: str = "weibull") -> Lifetime:
        """One of the models that `comparison` names."""
        return self._fit.lifetime_model(name)

    def repair_model(self) -> Repair:
        return self._fit.repair_model()

    def outage_model(
        self,
        facilities: Sequence[str],
        *,
        lifetime: LifetimeName = "weibull",
        redraw_parameters: bool = False,
    ) -> OutageModel:
        """The fitted models, ready for `sample_outages`. A lone facility gets no common cause."""
        model = OutageModel(
            (facilities,) if isinstance(facilities, str) else tuple(facilities),
            self.lifetime_model(lifetime),
            self.repair_model(),
            uncertainty=self._fit.uncertainty(lifetime) if redraw_parameters else None,
        )
        if len(model.facilities) > 1:
            return replace(model, common_cause=self._fit.common_cause.share)
        return replace(model, uncertainty=model.uncertainty and replace(model.uncertainty, common_cause=None))

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        fit, history, common = self._fit, self._fit.history, self._fit.common_cause
        repair: dict[str, Any] = {"mu": None, "sigma": None}
        if fit.repair:
            model = fit.repair.model
            repair = {
                **asdict(model),
                "mean_days": model.mean_days,
                "limits": _limits(dict(fit.repair.limits)),
            }
        summary = {
            "version": __version__,
            "method": fit.method,
            "from": history.start,
            "to": history.end,
            "settings": self._settings,
            "facilities": [str(facility) for facility in history.facilities],
            "failures": len(history.failures),
            "unfinished_lifetimes": (~history.lifetimes["failed"]).sum(),
            "working_years": history.working_years,
            "weibull": {"shape": None, "scale_years": None},
            **{name: _lifetime_summary(name, one) for name, one in fit.lifetimes.items()},
            "not_fitted": fit.not_fitted,
            "constant_rate_p_value": fit.constant_rate_p_value,
            "repair": repair,
            "availability": fit.availability,
            "forced_outage_rate": None if fit.availability is None else 1 - fit.availability,
            "observed_availability": history.observed_availability,
            "common_cause": common.share,
            "common_cause_limits": dict(zip(("low", "high"), common.limits, strict=True)),
            "common_cause_events": common.shared_events,
            "all_out": common.all_out.to_dict("records"),
            "kaplan_meier": fit.kaplan_meier.to_dict("records"),
            "warnings": self.warnings,
        }
        return summary_of("fit", summary | ({"on_demand": self._on_demand} if self._on_demand else {}))

    def _terminal_lines(self) -> list[str]:
        lines = opening(self._fit, self._settings).lines()
        if counts := self._on_demand:
            repair = self._fit.repair.model if self._fit.repair else None
            lines += [on_demand_sentence(counts), "", *scenario_entry(counts, repair)]
        return lines

    @cached_property
    def _report(self) -> Report:
        availability = self.availability if self._fit.repair else None
        page = fit_page(self._fit, self._settings, availability, self._on_demand)
        return Report(lambda _: page)

    def save(self, folder: str | Path) -> Path:
        """Write the report, the summary and the tables into `folder`, and give the report's path."""
        tables = {"lifetimes": self.lifetimes, "outages": self.outages, "kaplan_meier": self.kaplan_meier}
        tables |= {"availability": self.availability} if self._fit.repair else {}
        return save(folder, tables, self.summary, self._report("si"))


def fit_outage_log(
    records: str | Path | pd.DataFrame,
    *,
    start: Time,
    end: Time,
    method: Method = "mle",
    project: Names = (),
    facility: Names = (),
    gate_type: Names = (),
    cause: Names = (),
    exclude_cause: Names = (),
    never_failed: Names = (),
    degree: int = 2,
    regularisation: float = 0.0,
    together_minutes: float = TOGETHER_MINUTES,
    options: FileOptions | None = None,
    on_demand: OnDemandFit | None = None,
) -> FitResult:
    """Fit lifetimes, repair times and the common-cause share to a log that was kept from `start` to `end`.

    `records` is a file, or a table with the columns facility, start and end, and perhaps project, gate_type
    and cause. A bare date is the midnight that starts it. The other arguments are those of `records:` in a
    scenario. `on_demand` is a result of `reliability.fit_on_demand`, to be reported with the log's.
    """
    selection = Selection(
        project=project,
        facility=facility,
        gate_type=gate_type,
        cause=cause,
        exclude_cause=exclude_cause,
        never_failed=never_failed,
    )
    source = "" if isinstance(records, pd.DataFrame) else str(records)
    faults = setting_faults(method, degree, regularisation, together_minutes)
    period = None
    try:
        period = log_window(start, end)
    except InputError as error:
        faults += error.faults
    try:
        log = (
            records
            if isinstance(records, pd.DataFrame)
            else read_outage_log(records, options=options, period=period)
        )
        history = outage_history(log, start=start, end=end, selection=selection, source=source)
    except InputError as error:
        faults += [fault for fault in error.faults if fault not in faults]
    if faults:
        raise InputError(faults)
    fit = fit_history(
        history,
        method=method,
        degree=degree,
        regularisation=regularisation,
        together_minutes=together_minutes,
    )
    digest = file_hash(Path(source)) if Path(source).is_file() else None
    settings = FitSettings(
        Path(source).name, digest, selection.describe(), degree, regularisation, together_minutes
    )
    return FitResult(fit, settings, on_demand)

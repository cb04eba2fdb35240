"""What a flood-frequency analysis found. The fields are the keys of `summary.json`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from opt_model.analyses.results import unlisted
from opt_model.hydrology.floods.bulletin_17c import FloodFit
from opt_model.hydrology.floods.curves import Quantile
from opt_model.hydrology.floods.mixed_population import MixedPopulation

AEPS = np.array(
    [0.99, 0.95, 0.9, 0.8, 0.5, 0.2, 0.1, 0.04, 0.02, 0.01, 0.005, 0.002, 0.001, 5e-4, 2e-4, 1e-4, 1e-5, 1e-6]
)


@dataclass(frozen=True)
class LogPearson:
    """Moments of log10 of the flow in m3/s."""

    mean: float
    sd: float
    skew: float
    station_skew: float
    station_skew_mse: float
    regional_skew: float | None
    regional_skew_mse: float | None


@dataclass(frozen=True)
class GevCurve:
    location_m3s: float
    scale_m3s: float
    shape: float
    quantiles: list[dict[str, float]]


@dataclass(frozen=True)
class TwoSeasons:
    ordinary_season: str
    great_season: str
    quantiles: list[Quantile]


@dataclass(frozen=True)
class FloodFindings:
    name: str
    duration_hours: float | None
    """None for yearly floods whose duration was not stated."""
    first_year: int
    last_year: int
    years: int
    gauged_years: int
    log_pearson3: LogPearson
    low_outlier_threshold_m3s: float
    low_outliers: int
    quantiles: list[Quantile]
    gev: GevCurve
    mixed_population: TwoSeasons | None
    notes: list[str]
    warnings: list[str]
    provenance: dict[str, Any]
    fit: FloodFit = unlisted()

    def quantile(self, aep: float) -> Quantile:
        return next(row for row in self.quantiles if row.aep == aep)


def findings_of(
    name: str,
    duration_hours: float | None,
    fit: FloodFit,
    mixed: MixedPopulation | None,
    provenance: dict[str, Any],
) -> FloodFindings:
    floods, options, warnings = fit.floods, fit.options, list(fit.warnings)
    if mixed:
        warnings.insert(
            0,
            f"These floods are of two kinds: most come from {mixed.ordinary}, but the greatest come from"
            f" {mixed.great}. One curve fits them poorly. A curve for each season, combined, gives an expected"
            f" 1,000-year flood of {mixed.curve.expected_flow(1e-3):.4g} m3/s, against"
            f" {fit.curve.expected_flow(1e-3):.4g} m3/s. `risk` takes the combined curve by default.",
        )
    gev_flows = zip(AEPS.tolist(), fit.gev.flow(AEPS).tolist(), strict=True)
    return FloodFindings(
        name=name,
        duration_hours=duration_hours,
        first_year=int(floods.years[0]),
        last_year=int(floods.years[-1]),
        years=len(floods),
        gauged_years=int(floods.is_gauged.sum()),
        log_pearson3=LogPearson(
            *fit.curve.best,
            fit.station.skew,
            fit.station_skew_mse,
            options.regional_skew,
            options.regional_skew_mse,
        ),
        low_outlier_threshold_m3s=fit.low_outlier_threshold,
        low_outliers=fit.low_outliers,
        quantiles=fit.curve.quantiles(AEPS),
        gev=GevCurve(*fit.gev, [{"aep": aep, "flow_m3s": flow} for aep, flow in gev_flows]),
        mixed_population=TwoSeasons(str(mixed.ordinary), str(mixed.great), mixed.curve.quantiles(AEPS))
        if mixed
        else None,
        notes=list(fit.notes),
        warnings=warnings,
        provenance=provenance,
        fit=fit,
    )

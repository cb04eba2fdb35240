"""Observed series, from their keys. Unlike other series they may have gaps, and need not cover the period."""

from dataclasses import replace

import numpy as np

from opt_model.aliases import Floats
from opt_model.readers import Record, step_means
from opt_model.scenario.building.places import check_name
from opt_model.scenario.building.values import Values
from opt_model.scenario.model.observed import Observation
from opt_model.scenario.model.places import Point, Reservoir
from opt_model.scenario.model.timeline import Times
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import FileSeries, Series


def _last_readings(record: Record, edges: Times) -> Floats:
    """Each step's last value. A daily file thus gives the day's end, as a row of series.csv does."""
    rows = (record.edges[:-1].searchsorted(edges[1:]) - 1).clip(0)
    is_at_end = (record.edges[rows] >= edges[:-1]) & (record.edges[rows] < edges[1:])
    return np.where(is_at_end & (record.edges[rows + 1] >= edges[1:]), record.values[rows], np.nan)


def _whole_step_means(record: Record, edges: Times) -> tuple[Floats, tuple[str, ...]]:
    """NaN for a step of which any part is missing."""
    means = np.full(len(edges) - 1, np.nan)
    first, last = edges.searchsorted(record.edges[0]), edges.searchsorted(record.edges[-1], "right") - 1
    if last <= first:
        return means, ()
    covered, is_missing = edges[first : last + 1], np.isnan(record.values)
    known, notices = step_means(replace(record, values=np.nan_to_num(record.values)), covered)
    missing_share, _ = step_means(replace(record, values=is_missing.astype(float)), covered)
    means[first:last] = np.where(missing_share > 0, np.nan, known)
    return means, notices


def _from_file(written: FileSeries, quantity: str, key: KeyPath, values: Values) -> Floats | None:
    record, edges, findings = values.record(written, key), values.timeline.edges, values.findings
    if record is None or findings.was_mended(("period",)):
        return None
    if written.gaps != "refuse" or written.max_gap is not None:
        findings.warn(key, "Gaps in an observed series are left out of its scores, and are never filled.")
    if flaws := [fault for time, fault in record.flaws if edges[0] <= time < edges[-1]]:
        findings.warn(key, f"Values that cannot be used are left out ({len(flaws):,}). The first: {flaws[0]}")
    if quantity in ("storage", "elevation"):
        return _last_readings(record, edges)
    means, notices = _whole_step_means(record, edges)
    for notice in notices:
        findings.warn(key, notice)
    return means


def _doubt_the_unit(observed: Observation, lake: Reservoir, key: KeyPath, values: Values) -> None:
    curve = lake.storage_curve
    (low, high), unit = (
        (curve.x[[0, -1]], "m") if observed.quantity == "elevation" else (curve.y[[0, -1]], "hm3")
    )
    usual = float(np.nanmedian(observed.values))
    if not low <= usual <= high:
        text = f"Its median, {usual:g} {unit}, is outside the storage curve's {low:g} to {high:g} {unit}."
        values.findings.warn(key, f"{text} Check its unit and its datum.")


def build_observed(
    sections: dict[str, Series], reservoirs: list[Reservoir], points: list[Point], values: Values
) -> tuple[Observation, ...]:
    lakes = {lake.name: lake for lake in reservoirs}
    known = [f"{name}.{quantity}" for name in lakes for quantity in ("storage", "elevation", "release")]
    known += [f"{lake.name}.plant.power" for lake in reservoirs if lake.powerhouse]
    known += [f"{point.name}.flow" for point in points]
    observations = []
    for name, written in sections.items():
        key, (place, _, quantity) = ("observed", name), name.partition(".")
        if not check_name(name, known, "series", key, values.findings):
            continue
        series = (
            _from_file(written, quantity, key, values)
            if isinstance(written, FileSeries)
            else values.series(written, key)
        )
        if series is None:
            continue
        observations.append(Observation(place, quantity, series))
        if np.isnan(series).all():
            values.findings.warn(key, "It has no value within the period, so it cannot be scored.")
        elif quantity in ("storage", "elevation"):
            _doubt_the_unit(observations[-1], lakes[place], key, values)
    return tuple(observations)

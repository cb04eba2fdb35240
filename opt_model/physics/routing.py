"""Level-pool routing by the modified Puls method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.jit.compiled import compiled, compiled_within
from opt_model.physics.balance import BACKWARD, PULS, implicit_balance
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY, Curve
from opt_model.physics.lookup import along, floats, locate

_STORAGE, _ELEVATION, _OUTFLOW = range(3)
"""Rows of the working table. The ratings follow them."""
_PARTS_OF_STIFF_STEP = 64


@dataclass(frozen=True, eq=False)
class RoutedFlood:
    """Values at the start and at the end of each step, in m, hm3 and m3/s."""

    elevation: Floats
    storage: Floats
    outflow: Floats

    @property
    def peak_elevation(self) -> float:
        return float(self.elevation.max())


@compiled_within
def _outflow(pool: tuple[Floats, float], storage: float, weight: float) -> float:
    table, before = pool
    segment, share = locate(table, _STORAGE, table.shape[1], storage)
    return weight * along(table, _OUTFLOW, segment, share) + (1 - weight) * before


_balance = implicit_balance(_outflow)


@compiled_within
def _step(table: Floats, storage: float, inflow: float, volume: float) -> tuple[float, bool]:
    """The storage after a step, and whether the step is long for this pool."""
    pool = table, _outflow((table, 0.0), storage, BACKWARD)
    return _balance(pool, storage, inflow, volume, storage, table[_STORAGE, 0], PULS, True)


@compiled
def _route(table: Floats, inflow: Floats, shares: Floats, volume: float, series: Floats) -> None:
    count, steps = table.shape[1], len(inflow) - 1
    storage = series[_STORAGE, 0]
    for step in range(steps + 1):
        changed = step == 0
        if 0 < step < min(steps, shares.shape[1]):
            for outlet in range(len(shares)):
                changed = changed or shares[outlet, step] != shares[outlet, step - 1]
        if changed:
            for row in range(count):
                table[_OUTFLOW, row] = 0.0
                for outlet in range(len(shares)):
                    table[_OUTFLOW, row] += shares[outlet, step] * table[_OUTFLOW + 1 + outlet, row]
        segment, share = locate(table, _STORAGE, count, storage)
        for quantity in (_STORAGE, _ELEVATION, _OUTFLOW):
            series[quantity, step] = along(table, quantity, segment, share)
        if storage <= table[_STORAGE, 0]:
            series[_OUTFLOW, step] = min(series[_OUTFLOW, step], max(inflow[step], 0.0))
        if step == steps:
            break
        rise = inflow[step + 1] - inflow[step]
        end, is_stiff = _step(table, storage, inflow[step] + rise / 2, volume)
        if is_stiff:
            end = storage
            for part in range(_PARTS_OF_STIFF_STEP):
                flow = inflow[step] + rise * (part + 0.5) / _PARTS_OF_STIFF_STEP
                end, _ = _step(table, end, flow, volume / _PARTS_OF_STIFF_STEP)
        storage = end


def _curve(table: Curve | ArrayLike, place: str, *, strictly: bool) -> Curve:
    rows = np.column_stack([table.x, table.y]) if isinstance(table, Curve) else floats(table)
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 2 or not np.isfinite(rows).all():
        raise InputError(Fault("This is not a table.", "Give two or more rows of two numbers.", place=place))
    rises = np.diff(rows, axis=0)
    if (rises[:, 0] <= 0).any() or (rises[:, 1] <= 0 if strictly else rises[:, 1] < 0).any():
        remedy = f"The elevations must rise, and the other column must {'rise' if strictly else 'not fall'}."
        raise InputError(Fault("The rows are out of order.", remedy, place=place))
    return Curve(rows[:, 0].copy(), rows[:, 1].copy())


class LevelPool:
    """A reservoir whose outflow depends on its level alone. Build it once, and route any number of floods.

    The tables are rows of elevation (m) with storage (hm3) or flow (m3/s). They are linear between rows,
    and continue on their last slope.
    """

    def __init__(self, storage_curve: Curve | ArrayLike, ratings: Sequence[Curve | ArrayLike]) -> None:
        self._storage = _curve(storage_curve, "storage_curve", strictly=True)
        curves = [_curve(rating, f"ratings.{n}", strictly=False) for n, rating in enumerate(ratings)]
        bottom = self._storage.x[0]
        for number, curve in enumerate(curves):
            if curve.y[0] < 0 or (curve.y[0] > 0 and curve.x[0] > bottom):
                remedy = "Start the table at the elevation where the flow is zero."
                raise InputError(
                    Fault(f"Its first flow is {curve.y[0]:g}.", remedy, place=f"ratings.{number}")
                )
        elevations = np.unique(np.concatenate([self._storage.x, *(curve.x for curve in curves)]))
        elevations = elevations[elevations >= bottom]
        elevations = elevations[np.diff(elevations, prepend=-np.inf) > 1e-9]
        flows = (curve(elevations) for curve in curves)
        self._table = floats([self._storage(elevations), elevations, np.zeros_like(elevations), *flows])

    def route(
        self,
        inflow: ArrayLike,
        start_elevation: float,
        *,
        step_hours: float = 1.0,
        shares: ArrayLike | None = None,
    ) -> RoutedFlood:
        """Route a hydrograph of instantaneous inflows, `step_hours` apart and joined by straight lines.

        `shares` is the share of its rating that each outlet passes, so 0 for a gate that is shut or out:
        a number for each outlet, or a row for each outlet with a number for each step. By default, all 1.
        """
        flows, outlets = floats(inflow), len(self._table) - _OUTFLOW - 1
        open_shares = np.ones(outlets) if shares is None else floats(shares)
        if faults := self._faults(flows, start_elevation, step_hours, open_shares):
            raise InputError(faults)
        series = np.empty((3, len(flows)))
        series[_STORAGE, 0] = self._storage(start_elevation)
        by_step = open_shares[:, None] if open_shares.ndim == 1 else open_shares
        _route(self._table.copy(), flows, by_step, step_hours / 24 * VOLUME_HM3_PER_M3S_DAY, series)
        return RoutedFlood(series[_ELEVATION], series[_STORAGE], series[_OUTFLOW])

    def _faults(self, flows: Floats, start: float, step_hours: float, shares: Floats) -> list[Fault]:
        faults, outlets, bottom = [], len(self._table) - _OUTFLOW - 1, self._storage.x[0]
        if flows.ndim != 1 or len(flows) < 2 or not np.isfinite(flows).all():
            faults.append(
                Fault("This is not a hydrograph.", "Give two or more flows, with no gap.", place="inflow")
            )
        if not bottom - 1e-9 <= start < math.inf:
            remedy = f"The storage curve starts at {bottom:g} m."
            faults.append(Fault(f"The lake cannot be at {start:g} m.", remedy, place="start_elevation"))
        if not 0 < step_hours < math.inf:
            faults.append(
                Fault(f"A step cannot be {step_hours:g} h.", "Give more than 0.", place="step_hours")
            )
        fits = shares.shape in ((outlets,), (outlets, flows.size - 1))
        if not (fits and ((shares >= 0) & (shares <= 1)).all()):
            remedy = f"Give numbers from 0 to 1: {outlets}, or {outlets} rows of {flows.size - 1}."
            faults.append(Fault("These do not fit the outlets and steps.", remedy, place="shares"))
        return faults

"""Reading padded tables in compiled code. Each row of `x` rises, and has `counts[row]` entries."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Floats, Integers
from opt_model.jit.compiled import compiled_within
from opt_model.physics.curves import Curve


def integers(values: ArrayLike) -> Integers:
    return np.array(values, dtype=np.int64, order="C")


def floats(values: ArrayLike) -> Floats:
    return np.array(values, dtype=np.float64, order="C")


def padded(rows: Sequence[ArrayLike], dimensions: int = 1) -> Floats:
    """Arrays of different sizes as one, filled out with zeros."""
    arrays = [np.asarray(row, dtype=float) for row in rows]
    shape = [max((array.shape[axis] for array in arrays), default=0) for axis in range(dimensions)]
    table = np.zeros((len(arrays), *shape))
    for row, array in zip(table, arrays, strict=True):
        row[tuple(slice(size) for size in array.shape)] = array
    return table


def starts_of(sizes: Sequence[int]) -> Integers:
    """Where each of some consecutive runs starts, and where the last ends."""
    return integers(np.cumsum([0, *sizes]))


class Curves(NamedTuple):
    counts: Integers
    x: Floats
    y: Floats


def pack_curves(curves: Sequence[Curve | None]) -> Curves:
    """A missing curve is zero everywhere."""
    whole = [curve or Curve(np.array([0.0, 1.0]), np.zeros(2)) for curve in curves]
    return Curves(
        integers([len(c.x) for c in whole]), padded([c.x for c in whole]), padded([c.y for c in whole])
    )


@compiled_within
def locate(x: Floats, row: int, count: int, value: float) -> tuple[int, float]:
    """The segment that holds `value`, and how far along it lies: over 1 beyond the last, never under 0."""
    low, high = 0, count - 1
    while high - low > 1:
        middle = (low + high) // 2
        if x[row, middle] <= value:
            low = middle
        else:
            high = middle
    return low, max(0.0, (value - x[row, low]) / (x[row, high] - x[row, low]))


@compiled_within
def along(y: Floats, row: int, segment: int, share: float) -> float:
    return float(y[row, segment] + share * (y[row, segment + 1] - y[row, segment]))


@compiled_within
def read(curves: Curves, row: int, value: float) -> float:
    segment, share = locate(curves.x, row, curves.counts[row], value)
    return along(curves.y, row, segment, share)

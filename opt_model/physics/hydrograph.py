"""A continuous hydrograph that keeps the volume of each step."""

import numpy as np

from opt_model.aliases import Floats
from opt_model.jit.compiled import compiled, compiled_within
from opt_model.physics.lookup import floats

NEIGHBOURS = 2
"""The shape of a step depends on this many steps to either side, and on no others."""
Shape = tuple[float, float, float, float]
"""A step's mean, its flows at its start and its end, and its peak if that is stated."""


@compiled_within
def _edge_flow(means: Floats, edge: int, may_peak: bool) -> float:
    """From the cubic through four steps' means, limited so that it does not ring."""
    last = len(means) - 1
    earlier, before = max(means[max(edge - 2, 0)], 0.0), max(means[max(edge - 1, 0)], 0.0)
    after, later = max(means[min(edge, last)], 0.0), max(means[min(edge + 1, last)], 0.0)
    low, beyond = min(before, after), earlier if before < after else later
    # Three times the mean is the most that keeps a parabola from going negative.
    # The other bound leaves steady flow steady until a flood begins.
    most = min(3 * low, low + 1.5 * abs(low - beyond))
    if not may_peak:
        most = min(most, max(before, after))
    return float(min(max((7 * (before + after) - earlier - later) / 12, low), most))


@compiled_within
def _under_line(x: float, start: float, end: float, first: float, last: float) -> float:
    """The area up to `x` under a line that runs from `first` at `start` to `last` at `end`."""
    if x <= start or end <= start:
        return 0.0
    length = min(x, end) - start
    return length * (first + (last - first) * length / (end - start) / 2)


@compiled_within
def _under_peak(x: float, mean: float, first: float, last: float, peak: float) -> float:
    """The area up to `x` under four lines: from each end of the step to a shoulder, and on to the peak."""
    ends = (first + last) / 2
    shoulder = min(max(2 * mean - (ends + peak) / 2, min(first, last)), peak)
    half_width = (mean - (ends + shoulder) / 2) / (peak - ends)
    return (
        _under_line(x, 0.0, 0.5 - half_width, first, shoulder)
        + _under_line(x, 0.5 - half_width, 0.5, shoulder, peak)
        + _under_line(x, 0.5, 0.5 + half_width, peak, shoulder)
        + _under_line(x, 0.5 + half_width, 1.0, shoulder, last)
    )


@compiled_within
def _shape(means: Floats, step: int, peak_ratio: float) -> Shape:
    mean = means[step]
    first, last = _edge_flow(means, step, peak_ratio == 0), _edge_flow(means, step + 1, peak_ratio == 0)
    is_top = 0 < step < len(means) - 1 and means[step - 1] < mean >= means[step + 1]
    return mean, first, last, peak_ratio * mean if is_top and first + last < 2 * mean * (1 - 1e-9) else 0.0


@compiled_within
def _mean_between(shape: Shape, a: float, b: float) -> float:
    """`a` and `b` are shares of the step."""
    mean, first, last, peak = shape
    if mean <= 0 or (first == mean and last == mean):
        return mean
    if peak > mean:
        area = _under_peak(b, mean, first, last, peak) - _under_peak(a, mean, first, last, peak)
        return max(area / (b - a), 0.0)
    square, cube = 3 * mean - 2 * first - last, first + last - 2 * mean
    return max(first + square * (a + b) + cube * (a * a + a * b + b * b), 0.0)


@compiled_within
def fill_step(means: Floats, step: int, peak_ratio: float, flows: Floats, count: int) -> None:
    """Set `flows` to the means over `count` equal parts of a step. A `peak_ratio` of zero is none."""
    shape, part = _shape(means, step, peak_ratio), 1 / count
    for piece in range(count):
        flows[piece] = _mean_between(shape, piece * part, (piece + 1) * part)


@compiled
def _fill(means: Floats, edges: Floats, peak_ratio: float, times: Floats, flows: Floats) -> None:
    piece = 0
    for step in range(len(means)):
        shape, scale = _shape(means, step, peak_ratio), 1 / (edges[step + 1] - edges[step])
        while piece < len(flows) and times[piece] < edges[step + 1]:
            a, b = (times[piece] - edges[step]) * scale, (times[piece + 1] - edges[step]) * scale
            flows[piece] = _mean_between(shape, a, b)
            piece += 1


def hydrograph(means: Floats, edges: Floats, times: Floats, *, peak_ratio: float | None = None) -> Floats:
    """The mean flow between each two `times`, given that between each two `edges`. No piece may span an edge.

    Each step is a parabola that meets its neighbours and is never negative. A step whose mean is negative
    is held at it. With `peak_ratio`, a step that tops its neighbours peaks at that many times its mean.
    """
    flows = np.empty(len(times) - 1)
    _fill(floats(means), floats(edges), float(peak_ratio or 0), floats(times), flows)
    return flows

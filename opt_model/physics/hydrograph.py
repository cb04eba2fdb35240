"""A continuous hydrograph that keeps the volume of each step."""

import numpy as np

from opt_model.jit.compiled import compiled, compiled_within
from opt_model.physics.curves import Floats
from opt_model.physics.lookup import floats

NEIGHBOURS = 2
"""The shape of a step depends on this many steps to either side, and on no others."""


def _edge_flows(means: Floats, *, may_peak: bool) -> Floats:
    """The flow at each edge: from the cubic through four steps' means, limited so that it does not ring."""
    padded = np.maximum(np.concatenate([means[[0, 0]], means, means[[-1, -1]]]), 0.0)
    earlier, before, after, later = padded[:-3], padded[1:-2], padded[2:-1], padded[3:]
    low, beyond = np.minimum(before, after), np.where(before < after, earlier, later)
    # Three times the mean is the most that keeps a parabola from going negative.
    # The other bound leaves steady flow steady until a flood begins.
    most = np.minimum(3 * low, low + 1.5 * np.abs(low - beyond))
    if not may_peak:
        most = np.minimum(most, np.maximum(before, after))
    return np.asarray(np.clip((7 * (before + after) - earlier - later) / 12, low, most))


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


@compiled
def _fill(
    means: Floats, edges: Floats, edge_flows: Floats, peaks: Floats, times: Floats, flows: Floats
) -> None:
    piece = 0
    for step in range(len(means)):
        mean, first, last, peak = means[step], edge_flows[step], edge_flows[step + 1], peaks[step]
        square, cube = 3 * mean - 2 * first - last, first + last - 2 * mean
        scale = 1 / (edges[step + 1] - edges[step])
        while piece < len(flows) and times[piece] < edges[step + 1]:
            a, b = (times[piece] - edges[step]) * scale, (times[piece + 1] - edges[step]) * scale
            if mean <= 0:
                flows[piece] = mean
            elif peak > mean:
                area = _under_peak(b, mean, first, last, peak) - _under_peak(a, mean, first, last, peak)
                flows[piece] = max(area / (b - a), 0.0)
            else:
                flows[piece] = max(first + square * (a + b) + cube * (a * a + a * b + b * b), 0.0)
            piece += 1


def hydrograph(means: Floats, edges: Floats, times: Floats, *, peak_ratio: float | None = None) -> Floats:
    """The mean flow between each two `times`, given that between each two `edges`. No piece may span an edge.

    Each step is a parabola that meets its neighbours and is never negative. A step whose mean is negative
    is held at it. With `peak_ratio`, a step that tops its neighbours peaks at that many times its mean.
    """
    edge_flows, peaks = _edge_flows(means, may_peak=peak_ratio is None), np.zeros(len(means))
    if peak_ratio is not None:
        is_top = (means[1:-1] > means[:-2]) & (means[1:-1] >= means[2:])
        is_top &= edge_flows[1:-2] + edge_flows[2:-1] < 2 * means[1:-1] * (1 - 1e-9)
        peaks[1:-1] = np.where(is_top, peak_ratio * means[1:-1], 0.0)
    flows = np.empty(len(times) - 1)
    _fill(floats(means), floats(edges), edge_flows, peaks, floats(times), flows)
    return flows

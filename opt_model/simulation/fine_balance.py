"""One reservoir through fine steps, by modified Puls. `fine_operation` explains ways, spans and pieces."""

import numpy as np

from opt_model.jit.compiled import compiled, compiled_within
from opt_model.physics.curves import Floats
from opt_model.physics.lookup import along, locate
from opt_model.simulation.fine_operation import (
    AT_START,
    FLOW,
    MOST,
    SHARE,
    Orders,
    Pool,
    Spans,
    correction,
    release,
)

HM3_PER_M3 = 1e-6
_SAME_HM3, _AT_CEILING_HM3 = 1e-11, 1e-8


@compiled_within
def _read_ratings(pool: Pool, storage: float, weight: float, row: int) -> None:
    """Set a row of the work to the ways' capacities: `weight` of those at `storage`, and the rest at the start."""
    work, ways = pool.work, len(pool.group)
    segment, share = locate(pool.curves, ways, pool.curves.shape[1], storage)
    for way in range(ways):
        capacity = work[SHARE, way] * along(pool.curves, way, segment, share)
        work[row, way] = capacity + (1 - weight) * (work[AT_START, way] - capacity)


@compiled_within
def _solve(
    pool: Pool,
    orders: Orders,
    spans: Spans,
    span: int,
    piece: tuple[float, float, float, float],
    guess: float,
    ceiling: float,
    keeps_limits: bool,
) -> float:
    """Set the flows of a piece, and return the storage at its end."""
    start, inflow, volume, extra = piece
    least, end = inflow - (ceiling - start) / volume, start
    for weight in (0.5, 1.0):
        trial, low, high, last, last_miss = guess, -np.inf, np.inf, guess, 0.0
        for _ in range(100):
            _read_ratings(pool, trial, weight, MOST)
            end = start + volume * (inflow - release(pool, orders, spans, span, extra, least, keeps_limits))
            miss = trial - end
            # Outflow never falls as the lake rises, so the answer lies between any trial and its result.
            low, high = max(low, min(trial, end)), min(high, max(trial, end))
            if high - low <= _SAME_HM3 * (1 + abs(end) / 1000):
                break
            secant = trial - miss * (trial - last) / (miss - last_miss) if last_miss else end
            last, last_miss = trial, miss
            trial = secant if low <= secant <= high and secant != trial else (low + high) / 2
        response = 0.0
        for way in range(len(pool.group)):
            response += pool.work[MOST, way] - pool.work[AT_START, way]
        # A pond that answers faster than the fine step would swing about its level. The end ratings do not.
        if abs(response) * volume <= abs(end - start) + _SAME_HM3:
            break
    return end


@compiled_within
def _cut_short(pool: Pool, end: float, volume: float) -> float:
    """Stop the turbines at their intake, and then every way at an empty lake. Return the storage that is left."""
    flows, bottom = pool.work[FLOW], pool.curves[-1, 0]
    for turn in range(len(flows) + 1):
        way, floor = (len(flows) - turn, bottom) if turn else (pool.plant, pool.intake_storage)
        if end < floor:
            cut = min(flows[way], (floor - end) / volume)
            flows[way] -= cut
            end += cut * volume
    return float(max(end, bottom))


@compiled_within
def _steady_range(pool: Pool, spans: Spans, span: int, storage: float) -> tuple[float, float]:
    """The storages about this one at which the flows now set stay as they are. It may be empty."""
    ways, work = len(pool.group), pool.work
    segment, _ = locate(pool.curves, ways, pool.curves.shape[1], storage)
    for way in range(ways):
        low = work[SHARE, way] * pool.curves[way, segment]
        if low != work[SHARE, way] * pool.curves[way, segment + 1]:
            if spans.is_free[span, way] or work[FLOW, way] > low or work[FLOW, way] >= work[MOST, way]:
                return np.inf, -np.inf
        elif low != work[MOST, way]:
            return np.inf, -np.inf
    return max(pool.curves[ways, segment], pool.intake_storage), pool.curves[ways, segment + 1]


@compiled_within
def _note_openings(pool: Pool, spans: Spans, span: int, storage: float) -> None:
    _read_ratings(pool, storage, 1.0, MOST)
    for way in range(len(pool.group)):
        if not spans.is_stuck[span, way]:
            most = pool.work[MOST, way]
            opening = min(pool.work[FLOW, way] / most, 1.0) if most > 1e-9 else 0.0
            pool.opening[way] = np.rint(opening) if pool.is_switched[way] else opening


@compiled_within
def _holding_range(
    pool: Pool, orders: Orders, spans: Spans, span: int, storage: float, extra: float
) -> tuple[float, float]:
    """The inflows at which the operator holds the lake at this storage, if it is at its ceiling."""
    _read_ratings(pool, storage, 1.0, MOST)
    everything = 0.0
    for way in range(len(pool.group)):
        everything += pool.work[MOST, way]
    least = release(pool, orders, spans, span, extra, 0.0, True)
    return least - 1e-9, release(pool, orders, spans, span, extra, everything, True)


@compiled_within
def _advance(
    pool: Pool,
    orders: Orders,
    spans: Spans,
    span: int,
    piece: tuple[float, float, float, float],
    guess: float,
) -> tuple[float, bool]:
    """Set the flows of a piece. Return the storage at its end, and whether the level left the settings alone."""
    start, _, volume, _ = piece
    ceiling, keeps_limits = max(spans.ceiling[span], start), True
    end, hard = min(guess, ceiling), max(ceiling, orders.hard_storage[spans.step[span]])
    _read_ratings(pool, start, 1.0, AT_START)
    for _ in range(2):
        end = _solve(pool, orders, spans, span, piece, end, ceiling, keeps_limits)
        if end <= hard + _SAME_HM3 or not keeps_limits:
            break
        ceiling, keeps_limits = hard, False
    if end < max(pool.intake_storage, pool.curves[-1, 0]):
        return _cut_short(pool, end, volume), False
    return end, keeps_limits and end < ceiling - _AT_CEILING_HM3


@compiled_within
def _route_span(
    pool: Pool,
    orders: Orders,
    spans: Spans,
    span: int,
    extra: float,
    series: tuple[Floats, Floats, Floats, Floats],
) -> None:
    """Most pieces need no solving: the flows stay as they are, or the lake is held at its ceiling."""
    times, inflow, storage, flows = series
    work, ceiling, after = pool.work, spans.ceiling[span], spans.first_piece[span + 1]
    low, high, total, held_at, least, most = np.inf, -np.inf, 0.0, np.nan, 0.0, 0.0
    for way in range(len(pool.group)):
        total += orders.flow[spans.step[span], way]
    for piece in range(spans.first_piece[span], after):
        start, volume = storage[piece], (times[piece + 1] - times[piece]) * HM3_PER_M3
        end = start + volume * (inflow[piece] - total)
        if not (low <= end <= high and end <= max(ceiling, start)):
            if start != held_at and start >= max(ceiling - _AT_CEILING_HM3, pool.intake_storage):
                held_at, (least, most) = start, _holding_range(pool, orders, spans, span, start, extra)
            low, high = np.inf, -np.inf
            if start == held_at and least <= inflow[piece] <= most:
                end, total = start, least
                if flows.shape[1] or piece == after - 1:
                    release(pool, orders, spans, span, extra, inflow[piece], True)
            else:
                end, is_set = _advance(pool, orders, spans, span, (start, inflow[piece], volume, extra), end)
                held_at, total = np.nan, 0.0
                for way in range(len(pool.group)):
                    total += work[FLOW, way]
                if is_set:
                    low, high = _steady_range(pool, spans, span, end)
        storage[piece + 1] = end
        for way in range(flows.shape[1]):
            flows[piece, way] = work[FLOW, way]


@compiled
def route_lake(
    pool: Pool, orders: Orders, spans: Spans, series: tuple[Floats, Floats, Floats, Floats]
) -> None:
    """`series` is the pieces' edges in seconds and their inflows, and then what is to be filled in.

    That is the storage at each edge after the first, and the flows by piece and way, if there is room for them.
    """
    storage, extra = series[2], 0.0
    for span in range(len(spans.step)):
        if span == 0 or spans.step[span] != spans.step[span - 1]:
            extra = correction(orders, spans.step[span], storage[spans.first_piece[span]])
        for way in range(len(pool.group)):
            opening = pool.opening[way] if spans.is_stuck[span, way] else 1.0
            pool.work[SHARE, way] = spans.share[span, way] * opening
        _route_span(pool, orders, spans, span, extra, series)
        _note_openings(pool, spans, span, storage[spans.first_piece[span + 1]])

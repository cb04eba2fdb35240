"""The storage balance of a level pool, solved implicitly. It serves every length of step.

Over a step, each outlet's rating is a weighted mean of those at the step's end and start. A weight of a half on
the end is the modified Puls method, and a weight of one is the backward Euler method.
"""

from collections.abc import Callable
from typing import TypeVar

from opt_model.jit.compiled import compiled_within

Pool = TypeVar("Pool")

PULS, BACKWARD = 0.5, 1.0
STIFF = 2.0
"""Puls can overshoot where a step is longer than this many of the pool's time constants."""
_FOR_EVER = 1e7


def implicit_balance(
    outflow: Callable[[Pool, float, float], float],
) -> Callable[[Pool, float, float, float, float, float, float, bool], tuple[float, bool]]:
    """The balance of pools that pass `outflow(pool, end storage, weight)` m3/s, which must not fall as they rise."""

    @compiled_within
    def solve(pool: Pool, water: float, volume: float, weight: float, guess: float, bottom: float) -> float:
        """The storage that the outflow leaves of `water`, by the Illinois method. It is never under `bottom`."""
        tolerance = 1e-12 + 1e-15 * abs(water)
        far, far_miss, near, near_miss = max(guess, bottom), 0.0, 0.0, 0.0
        storage = far
        for attempt in range(200):
            miss = storage + volume * outflow(pool, storage, weight) - water
            if attempt < 2 or miss * far_miss < 0:
                near, near_miss = far, far_miss
            else:
                near_miss /= 2
            far, far_miss = storage, miss
            if abs(miss) <= tolerance or (storage == bottom and miss > 0):
                break
            if attempt == 0:
                # The miss rises at least as fast as the storage, so this lies on the other side of the root.
                storage = max(storage - miss, bottom)
            elif near == far or near_miss * far_miss > 0:
                break
            else:
                storage = far - far_miss * (far - near) / (far_miss - near_miss)
        return storage

    @compiled_within
    def overshoots(pool: Pool, start: float, end: float, inflow: float) -> bool:
        excess = outflow(pool, end, BACKWARD) - inflow
        return excess * (end - start) > 0 and abs(excess) > 1e-9 * (1 + abs(inflow))

    @compiled_within
    def balance(
        pool: Pool,
        start: float,
        inflow: float,
        volume: float,
        guess: float,
        bottom: float,
        weight: float,
        may_be_stiff: bool,
    ) -> tuple[float, bool]:
        """The storage after a step in which 1 m3/s is `volume` hm3, and whether the weight had to be raised.

        The last call of `outflow` is that of the answer. At `bottom`, it may be more than there is.
        """
        water = start + volume * inflow
        end, is_stiff = solve(pool, water, volume, weight, guess, bottom), False
        for attempt in range(2 if may_be_stiff else 0):
            if not overshoots(pool, start, end, inflow):
                outflow(pool, end, weight)
                break
            is_stiff, weight = True, BACKWARD
            if attempt == 0:
                # Take the weight that just reaches the level at which the outflow equals the inflow.
                long = _FOR_EVER * volume
                steady = solve(pool, start + long * inflow, long, BACKWARD, end, bottom)
                gap = inflow - outflow(pool, start, BACKWARD)
                if gap != 0 and steady > bottom:
                    weight = min(max(1 - (steady - start) / (volume * gap), PULS), BACKWARD)
            end = solve(pool, water, volume, weight, end, bottom)
        return end, is_stiff

    return balance

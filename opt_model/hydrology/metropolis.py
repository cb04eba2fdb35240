"""Draws from a posterior distribution by differential-evolution Metropolis sampling."""

from collections.abc import Callable

import numpy as np

from opt_model.aliases import Floats


def posterior_draws(
    costs: Callable[[Floats], Floats], starts: Floats, stream: np.random.Generator, steps: int
) -> Floats:
    """The last state of a chain from each row of `starts`. `costs` gives each row's minus log density.

    The chains run side by side. Each half steps along differences between chains of the other half.
    """
    half, size = len(starts) // 2, starts.shape[1]
    chains = starts.reshape(2, half, size).copy()
    current = np.array([costs(rows) for rows in chains])
    for step in range(steps):
        moving, guides = step % 2, chains[1 - step % 2, stream.integers(half, size=(2, half))]
        proposed = chains[moving] + 1.6 / np.sqrt(size) * (guides[0] - guides[1])
        cost = costs(proposed)
        taken = cost < current[moving] + stream.exponential(size=half)
        chains[moving, taken], current[moving, taken] = proposed[taken], cost[taken]
        if step < steps // 2:
            # While they settle, a chain that has strayed far from the rest starts again from a good one's place.
            is_lost = ~(current[moving] < current.min() + 2 * size + 6)
            if (good := np.flatnonzero(~is_lost)).size:
                copied = stream.choice(good, is_lost.sum())
                chains[moving, is_lost], current[moving, is_lost] = (
                    chains[moving, copied],
                    current[moving, copied],
                )
    return chains.reshape(-1, size)

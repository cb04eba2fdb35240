"""How often a study's 95 % intervals hold the true value, on made-up studies where that is known.

python benchmarks/study_coverage.py [TRIALS]
"""

import sys

import numpy as np
from scipy import signal, special

from opt_model.analyses.study.intervals import annual_probability, mean_interval

# Shares of the variance of a year's peak: from its inflow, and from its member's whole outage history.
# The rest is luck within the year. The last figure is the correlation of one year's inflow with the next.
CAUSES = {
    "floods alone": (1.0, 0.0, 0.0),
    "floods and outages": (0.6, 0.05, 0.0),
    "outages alone": (0.0, 0.05, 0.0),
    "gates that differ by member": (0.3, 0.5, 0.0),
    "wet years in runs": (0.9, 0.0, 0.6),
}
DESIGNS = [
    ("record", 10, 33),
    ("record", 100, 33),
    ("synthetic", 3, 40),
    ("synthetic", 10, 40),
    ("synthetic", 100, 40),
]
PROBABILITIES = (0.002, 0.02, 0.3)


def probability_coverage(cause, design, probability, trials, seed=0):
    """A year has an event when a standard normal sum of the three parts is in its top `probability`."""
    (floods, histories, correlation), (inflows, members, years) = CAUSES[cause], design
    random, held = np.random.default_rng(seed), 0
    sequences = 1 if inflows == "record" else members
    labels = np.broadcast_to(np.arange(sequences * years).reshape(sequences, years), (members, years))
    for _ in range(trials):
        shocks = random.normal(size=(sequences, years))
        shocks[:, 1:] *= np.sqrt(1 - correlation**2)
        peaks = (
            np.sqrt(floods) * signal.lfilter([1], [1, -correlation], shocks)
            + np.sqrt(histories) * random.normal(size=(members, 1))
            + np.sqrt(1 - floods - histories) * random.normal(size=(members, years))
        )
        interval = annual_probability(peaks < special.ndtri(probability), labels)
        held += interval.low <= probability <= interval.high
    return held / trials


def cost_coverage(members, sigma, trials, seed=0):
    """Costs are lognormal, whose mean is exp(sigma^2 / 2)."""
    costs = np.random.default_rng(seed).lognormal(0, sigma, (trials, members))
    return np.mean([i.low <= np.exp(sigma**2 / 2) <= i.high for i in map(mean_interval, costs)])


def main(trials):
    print(f"Coverage in {trials:,} trials, at yearly probabilities of {PROBABILITIES}")
    for cause in CAUSES:
        for design in DESIGNS:
            shares = "  ".join(
                f"{probability_coverage(cause, design, p, trials):6.1%}" for p in PROBABILITIES
            )
            print(f"{cause:28} {design[0]:9} {design[1]:3} x {design[2]}  {shares}")
    for sigma in (0.5, 1.0, 1.5):
        shares = ", ".join(f"{n} members {cost_coverage(n, sigma, trials):.1%}" for n in (10, 100))
        print(f"Mean of lognormal costs with sigma {sigma}: {shares}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)

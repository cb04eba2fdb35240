"""How often the interval of `risk` holds the truth, on small systems whose answer is known.

    python benchmarks/risk_closed_form.py [SEEDS [MEMBERS]]

Each system is a lake that a steady inflow fills in FILL_DAYS once its gates are out, and that one working gate
empties within a step. So it passes its level in the steps in which all gates have been out for that long.
"""

import json
import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import integrate, stats

import opt_model

FILL_DAYS = 20
YEAR = 365.25


def lake(random, *, gates=1, fill_days=FILL_DAYS, years=1, step="1d", **more):
    """10 m3/s raises it by 0.864 m a day. It passes `crest` in the last of `fill_days` days with no gate."""
    gate = {"type": "gate", "rating": [[0, 1e6], [1e5, 1e6]]}
    return {
        "format": 1,
        "period": {"start": "2001-01-01", "end": f"{2000 + years}-12-31", "step": step},
        "horizon": {"look_ahead": 1},
        "reservoirs": {
            "lake": {
                "storage_curve": [[0, 0], [1e5, 1e5]],
                "initial_elevation": 1,
                "inflow": 10,
                "levels": {"crest": 1 + 0.864 * (fill_days - 0.01)},
                "elevation_penalty": [{"above": 1, "cost": 1}, {"below": 1, "cost": 1}],
                "outlets": {f"G{n}": gate for n in range(gates)},
            }
        },
        "outages": {"random": random},
        **more,
    }


def entry(gates, life_years, repair, **more):
    facilities = [f"lake.G{n}" for n in gates]
    return {
        "facilities": facilities,
        "time_to_failure": {"weibull": {"shape": 1, "scale_years": life_years}},
        "time_to_repair": {"lognormal": dict(zip(("mu", "sigma"), repair, strict=True))},
        **more,
    }


def filling_rate(survival, fill_days=FILL_DAYS):
    """The chance that an outage covers the midpoints of `fill_days` steps, since it starts anywhere in one."""
    return integrate.quad(survival, fill_days - 1, fill_days)[0]


def lognormal(mu, sigma):
    return stats.lognorm(sigma, scale=math.exp(mu))


def one_gate(life_years=100, repair=(0, 1), fill_days=FILL_DAYS):
    """From new. The level is first passed in the year by an outage that began by day 365 - fill_days + 1."""
    law = lognormal(*repair)
    rate = 1 / (life_years * YEAR + law.mean())
    # An outage that begins in the first half day has less than a whole step's choice of starts.
    days = (365 - fill_days) * filling_rate(law.sf, fill_days) + integrate.quad(
        law.sf, fill_days - 1, fill_days - 0.5
    )[0]
    return lake([entry([0], life_years, repair)], fill_days=fill_days), -math.expm1(-rate * days)


def common_cause(life_years=3000, repair=(1, 1.5), years=3):
    """In the long run, with outages that are under way at the start, and that span New Year."""
    law, rate = lognormal(*repair), 1 / (life_years * YEAR)
    spanning = integrate.quad(
        lambda days: law.sf(days) * min(days - FILL_DAYS + 1, 1), FILL_DAYS - 1, 1e4, points=[FILL_DAYS]
    )[0]
    # A year's event is a filling within it, or a lake that is full on its first day and was on the day before.
    later = (
        364 * filling_rate(law.sf)
        + spanning
        + integrate.quad(lambda d: law.sf(d) * (FILL_DAYS - d), FILL_DAYS - 1, FILL_DAYS)[0]
    )
    first = later - (FILL_DAYS - 1) * filling_rate(law.sf)
    random = [entry([0, 1], life_years, repair, common_cause=1, start="long_run")]
    return lake(random, gates=2, years=years), rate * (first + (years - 1) * later) / years


def two_entries(life_years=(20, 10), repair=(1.5, 0.8)):
    """Two gates that fail independently, in the long run: both must be out for the whole filling."""
    law = lognormal(*repair)

    def to_go(days):
        return integrate.quad(law.sf, days, np.inf)[0]

    # Both are out for all of a given span with the chance rate1 x rate2 x to_go(span)^2. A run of such spans
    # begins on a given day with the chance for one span less that for a span one day longer.
    rates = math.prod(1 / (life * YEAR + law.mean()) for life in life_years)
    fill_days = 8
    span, longer = (rates * to_go(days) ** 2 for days in (fill_days - 1, fill_days))
    random = [entry([n], life, repair, start="long_run") for n, life in enumerate(life_years)]
    return lake(random, gates=2, fill_days=fill_days), span + (365 - fill_days) * (span - longer)


def flood_and_outage(life_years=2000, repair=(1, 1)):
    """A flood of one day each 1 October fills the lake if the gate is out at that day's noon."""
    scenario = lake([entry([0], life_years, repair, start="long_run")], years=2)
    scenario["reservoirs"]["lake"]["inflow"] = {"seasonal": {"10-01": 500, "10-02": 0}}
    mean = lognormal(*repair).mean()
    # The full lake stays so until the gate is back, which is hardly ever after New Year.
    return scenario, mean / (life_years * YEAR + mean)


SYSTEMS = (one_gate, common_cause, two_entries, flood_and_outage)


def load(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        path.write_text(json.dumps(content), encoding="utf-8")
        return opt_model.load_scenario(path)


def estimate(scenario, **options):
    summary = opt_model.estimate_risk(scenario, workers=1, **options).summary
    return summary["cases"]["failure"]["reservoirs"]["lake"]["levels"]["crest"]["annual_probability"]


def main(seeds=100, members=10):
    print(f"{seeds} seeds of {members} members")
    print("system             truth     mean / truth    covered half width CPU a run")
    for system in SYSTEMS:
        content, truth = system()
        scenario, started = load(content), time.process_time()
        found = [estimate(scenario, members=members, seed=seed) for seed in range(seeds)]
        mean, low, high = np.array(
            [[own[part] / truth for own in found] for part in ("estimate", "low", "high")]
        )
        covered, seconds = np.sum((low <= 1) & (high >= 1)), (time.process_time() - started) / seeds
        print(
            f"{system.__name__:18} {truth:.3e} {mean.mean():.3f} +/- {stats.sem(mean):.3f} {covered:7}"
            f" {np.median(high - low) / 2:10.0%} {seconds:7.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

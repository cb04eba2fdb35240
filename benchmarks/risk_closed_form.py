"""How often the interval of `risk` holds the truth, on small systems whose answer is known.

    python benchmarks/risk_closed_form.py [SEEDS [MEMBERS [SYSTEM ...]]]

In the first four systems a steady inflow fills a lake in FILL_DAYS once its gates are out, and one working gate
empties it within a step. They are not routed, so the level is passed in the steps in which all gates have been
out for that long. The others are routed, and have one flood a year.
"""

import math
import sys
import time
from dataclasses import astuple

import numpy as np
from scipy import integrate, stats

import opt_model
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.sample import WeightedSample
from opt_model.analyses.risk.trials import MemberRunner

FILL_DAYS = 20
YEAR = 365.25


def lake(random, *, gates=1, fill_days=FILL_DAYS, years=1, step="1d", **more):
    """10 m3/s raises it by 0.864 m a day. It passes `crest` in the last of `fill_days` days with no gate."""
    gate = {"type": "gate", "rating": [[0, 1e6], [1e5, 1e6]]}
    return {
        "format": 1,
        "period": {"start": "2001-01-01", "end": f"{2000 + years}-12-31", "step": step},
        "horizon": {"look_ahead": 1},
        "flood_routing": False,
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


def yearly_flood(outages, *, gates=1, needed=1):
    """A flood of one day each 1 October. With fewer than `needed` gates for half of that day, it passes `crest`."""
    scenario = lake([], gates=gates, flood_routing={}) | {"outages": outages}
    own = scenario["reservoirs"]["lake"]
    own["outlets"] = {name: {"type": "gate", "rating": [[0, 100], [1e5, 100]]} for name in own["outlets"]}
    own |= {"inflow": {"seasonal": {"10-01": 100 * needed, "10-02": 0}}, "levels": {"crest": 1 + 8.64 / 2}}
    return scenario


def failing(gates, **keys):
    return {
        "facilities": [f"lake.G{n}" for n in range(gates)],
        "time_to_repair": {"fixed": {"days": 2}},
        **keys,
    }


def on_demand(chance=1e-5):
    return yearly_flood({"on_demand": [failing(1, probability=chance)]}), chance


def on_demand_two_of_three(chance=2e-3, common=0.005):
    """All three are needed, and the crest is high enough to be passed only with two out."""
    scenario = yearly_flood(
        {"on_demand": [failing(3, probability=chance, common_cause=common)]}, gates=3, needed=3
    )
    scenario["reservoirs"]["lake"]["levels"]["crest"] += 8.64
    together = chance * common
    return scenario, together + (1 - together) * stats.binom(3, (chance - together) / (1 - together)).sf(1)


def triggered(most=2e-2):
    """Two gates, either of which would do, fail apart. The flood reaches a quarter of the way up the table."""
    debris = failing(2, name="debris", by="inflow", probability=[[50, 0], [250, most]])
    return yearly_flood({"triggered": [debris]}, gates=2), (most / 4) ** 2


def dormant(life_years=5000):
    """At noon of the flood the gate is out if it failed within the last wait for a test and repair."""
    life = {"exponential": {"mean_years": life_years}}
    hidden = failing(1, time_to_failure=life, dormant={"test_interval": "90d"})
    return yearly_flood({"random": [hidden]}), (45 + 2) / (life_years * YEAR)


def opens_by_itself(life_years=50_000):
    """A gate upstream opens, and fills the lake in half a day. The lake's own gate passes next to nothing."""
    life = {"exponential": {"mean_years": life_years}}
    scenario = yearly_flood(
        {"random": [failing(1, time_to_failure=life, mode="open") | {"facilities": ["upper.G"]}]}
    )
    own = scenario["reservoirs"]["lake"]
    gate = {"type": "gate", "rating": [[0, 100], [1e5, 100]], "to": "lake"}
    hold = [{"below": 1000, "cost": 100}]
    upper = own | {"initial_elevation": 1000, "elevation_penalty": hold, "levels": {}, "inflow": 0}
    own |= {"inflow": 0, "outlets": {}}
    scenario["reservoirs"]["upper"] = upper | {"outlets": {"G": gate}}
    return scenario, 364.5 / (life_years * YEAR)


def four_of_five(life_years=2, repair_days=10):
    """All five are needed, and the crest is passed if the gates' time out adds up to over 3.5 days of that one."""
    life, repair = {"exponential": {"mean_years": life_years}}, {"fixed": {"days": repair_days}}
    random = [failing(5, time_to_failure=life, time_to_repair=repair, start="long_run")]
    scenario = yearly_flood({"random": random}, gates=5, needed=5)
    scenario["reservoirs"]["lake"]["levels"]["crest"] = 1 + 3.5 * 8.64
    # A gate is out all day, or for a uniform share of it, whose sums have Irwin and Hall's distribution.
    whole, part = np.array([repair_days - 1, 2]) / (life_years * YEAR + repair_days)
    counts = stats.multinomial(5, [whole, part, 1 - whole - part])
    return scenario, sum(
        counts.pmf([k, n, 5 - k - n]) * (stats.irwinhall(n).sf(3.5 - k) if n else k > 3.5)
        for k in range(6)
        for n in range(6 - k)
    )


SYSTEMS = {
    one_gate: "one_gate_out",
    common_cause: "all_out_common_cause",
    two_entries: "all_out_independently",
    flood_and_outage: "one_gate_out",
    on_demand: "on_demand",
    on_demand_two_of_three: "on_demand",
    triggered: "debris",
    dormant: "one_gate_out",
    opens_by_itself: "gate_opened",
    four_of_five: "several_gates_out",
}
"""With the main cause in each."""


def load(content):
    return opt_model.load_scenario(content)


def estimate(scenario, **options):
    summary = opt_model.estimate_risk(scenario, workers=1, **options).summary
    return summary["cases"]["failure"]["reservoirs"]["lake"]["levels"]["crest"]["annual_probability"]


def intervals(scenario, seeds, members):
    """As `estimate` gives them, without the time that the rest of a result takes."""
    for seed in range(seeds):
        design = RiskDesign.of(scenario, seed)
        runner, (crest,) = MemberRunner([design]), design.levels
        sample = WeightedSample(design, [runner.run(member)[0] for member in range(1, members + 1)])
        yield astuple(sample.probability("failure", *crest))


def main(seeds=100, members=5, *names):
    seeds, members = int(seeds), int(members)
    print(f"{seeds} seeds of {members} members")
    print("system                 truth     mean / truth    covered half width CPU a run")
    for system in (own for own in SYSTEMS if own.__name__ in names or not names):
        content, truth = system()
        scenario, started = load(content), time.process_time()
        mean, low, high = np.array(list(intervals(scenario, seeds, members))).T / truth
        covered, seconds = np.sum((low <= 1) & (high >= 1)), (time.process_time() - started) / seeds
        print(
            f"{system.__name__:22} {truth:.3e} {mean.mean():.3f} +/- {stats.sem(mean):.3f} {covered:7}"
            f" {np.median(high - low) / 2:10.0%} {seconds:7.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

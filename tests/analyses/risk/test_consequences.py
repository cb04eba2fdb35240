import numpy as np
import pytest
from scipy import stats

from opt_model import InputError
from opt_model.analyses.risk.consequences import add_consequence_charts, peak_levels, societal_risk
from opt_model.report.page import Page

LEVELS = np.linspace(0, 300, 601)
SD = np.log1p((20 / 85) ** 2) ** 0.5
PEAKS = stats.lognorm(SD, scale=85 * np.exp(-(SD**2) / 2))
CURVE = LEVELS, PEAKS.sf(LEVELS)


def table(*losses):
    return [[level, loss] for level, loss in zip((60, 100, 140, 200, 250), losses, strict=True)]


def mode(mean, sd, losses):
    fragility = np.column_stack([LEVELS, stats.norm.cdf(LEVELS, mean, sd)]).tolist()
    return {"fragility": fragility, "lives_lost": losses, "damage": losses}


@pytest.fixture
def dam(scenario_from):
    def dam(modes, tolerable_risk=None, **keys):
        lake = {"storage_curve": [[0, 0], [300, 300]], "initial_elevation": 50, "failure_modes": modes} | keys
        period = {"start": "2001-01-01", "end": "2001-01-09"}
        return scenario_from(
            {"format": 1, "period": period, "reservoirs": {"lake": lake}, "tolerable_risk": tolerable_risk}
        )

    return dam


def test_the_verification_case_of_rmc_totalrisk_is_met(dam):
    modes = {"a": mode(140, 30, table(0, 5, 50, 500, 750)), "b": mode(160, 10, table(0, 3, 30, 300, 450))}
    consequences = dam(modes, flood_damage=table(0, 1, 10, 100, 150)).consequences["lake"]
    levels, chances = peak_levels(CURVE)
    failure, lives, incremental = consequences.at(levels) @ chances
    background = consequences.flood_damage_at(levels) @ chances
    assert (failure, incremental, background) == pytest.approx((0.066862, 1.6539, 1.4267), rel=5e-4)
    # The area under an F-N curve is the average loss of life.
    numbers, beyond = societal_risk(consequences, CURVE)
    assert np.diff(numbers, prepend=0) @ beyond == pytest.approx(lives)


@pytest.mark.parametrize(("limit", "words"), [(1e-3, "above"), (0.9, "within")])
def test_the_charts_say_how_the_dam_stands_against_the_stated_limits(dam, limit, words):
    step = {"fragility": [[119.99, 0], [120.01, 1]], "lives_lost": [[0, 20]], "damage": [[0, 1]]}
    limits = {
        "annual_probability": limit,
        "lives_per_year": 20 * limit,
        "societal": [[1, limit], [100, limit / 10]],
    }
    scenario, page, chance = dam({"overtopping": step}, limits), Page("Dam"), PEAKS.sf(120)
    assert np.ravel(societal_risk(scenario.consequences["lake"], CURVE)) == pytest.approx(
        [20, chance], rel=0.01
    )
    add_consequence_charts(page, scenario, "lake", {"normal": CURVE}, {"normal": (chance, 20 * chance)})
    said = page.of_kind("bullets")[0]["items"]
    assert [f"is {words} the" in sentence for sentence in said] == [True, True, words == "above"]
    assert len(page.of_kind("figure")) == 2


def test_tables_that_would_mislead_are_refused_or_warned_of(dam):
    with pytest.raises(InputError, match="not a percentage"):
        dam({"a": {"fragility": [[100, 0], [120, 50]]}})
    with pytest.raises(InputError, match="no dam failure"):
        dam({}, {"lives_per_year": 1e-3})
    doubtful = {"a": {"fragility": [[100, 0.1], [120, 1]], "damage": [[100, 5]]}}
    said = " ".join(dam(doubtful, flood_damage=[[100, 9]]).warnings)
    assert all(
        words in said for words in ("holds in every year", "no `lives_lost`", "less than `flood_damage`")
    )

from dataclasses import replace

import numpy as np
import pytest

from opt_model.hydrology import fit_generator, validation
from opt_model.hydrology.daily import _as_record
from opt_model.hydrology.fitness import generator_fitness
from opt_model.hydrology.floods import uncertainty
from opt_model.readers import read_series


@pytest.fixture(autouse=True)
def _fewer_years(monkeypatch):
    monkeypatch.setattr(validation, "_SYNTHETIC_YEARS", 3000)
    monkeypatch.setattr(uncertainty, "_DRAWS", 200)


def test_a_generator_is_unfit_for_a_river_with_larger_floods(generator, river):
    record = _as_record("lake", river())
    assert generator_fitness(generator, {"lake": record}).reasons_to_withhold == ()
    said = " ".join(
        generator_fitness(generator, {"lake": replace(record, values=2 * record.values)}).reasons_to_withhold
    )
    assert "median 1-day annual flood" in said
    assert "far below" in said


def test_snowmelt_floods_exceed_the_record_as_often_as_they_should(shared):
    record = read_series(shared / "faults" / "risk" / "snowmelt.csv")
    generator = fit_generator({"lake": record})
    maxima = generator.generate("2001-01-01", 3000)["lake"].resample("YE").max()
    assert 0.5 / 81 < (maxima > record.values.max()).mean() < 3 / 81
    assert np.log10(maxima).std() == pytest.approx(0.083, rel=0.1)
    (reason,) = generator_fitness(generator, {"lake": record}).reasons_to_withhold
    assert "snowmelt" in reason


def test_redrawn_shapes_are_those_that_rivers_have(generator):
    sizes = [generator.redrawn(seed=0, number=number).storms.sites[0].sizes for number in range(200)]
    low, high = np.quantile([own.rare_shape for own in sizes], [0.05, 0.95])
    assert -0.3 < low < high < 0.6
    assert np.std([own.tail_shape for own in sizes]) == pytest.approx(0.1, rel=0.2)

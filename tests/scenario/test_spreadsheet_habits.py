import pytest

from opt_model import InputError

GUIDE = "Date,Elevation (m)\n2023-01-01,5\n2023-03-15,5\n2023-05-01,8\n2023-11-15,6\n"


def dam(**keys):
    lake = {"storage_curve": [[0, 0], [20, 100]], "initial_elevation": 5, **keys}
    return {"format": 1, "period": {"start": "2001-01-01", "end": "2002-12-31"}, "reservoirs": {"lake": lake}}


def test_dates_with_a_hidden_year_repeat_only_when_asked(scenario_from, tmp_path):
    (tmp_path / "guide.csv").write_text(GUIDE, encoding="utf-8")
    with pytest.raises(InputError, match="every_year: true"):
        scenario_from(dam(guide_curve={"file": "guide.csv"}))
    read = scenario_from(dam(guide_curve={"file": "guide.csv", "every_year": True, "interpolate": False}))
    stated = scenario_from(dam(guide_curve={"seasonal": {"01-01": 5, "05-01": 8, "11-15": 6}}))
    assert read.reservoirs[0].guide_curve == pytest.approx(stated.reservoirs[0].guide_curve)


def test_a_record_of_several_years_cannot_repeat(scenario_from, tmp_path):
    (tmp_path / "guide.csv").write_text(GUIDE + "2024-06-01,7\n", encoding="utf-8")
    with pytest.raises(InputError, match="span more than a year"):
        scenario_from(dam(guide_curve={"file": "guide.csv", "every_year": True}))


def test_a_tables_scale_may_be_a_fraction(scenario_from):
    gate = {"type": "gate", "count": 6, "rating": {"rows": [[0, 0], [20, 600]], "scale": "1/6"}}
    assert scenario_from(dam(outlets={"gate": gate})).outlets["lake.gate6"].rating(20) == pytest.approx(100)


def test_a_flood_shape_may_have_its_hours_in_brackets(scenario_from, tmp_path):
    (tmp_path / "pmf.csv").write_text("Time (hr),Inflow (m3/s)\n0,0\n6,40\n12,0\n", encoding="utf-8")
    scenario = scenario_from(dam() | {"floods": {"shapes": [{"file": "pmf.csv"}]}})
    assert scenario.floods.shapes[0].hours.tolist() == [0, 6, 12]

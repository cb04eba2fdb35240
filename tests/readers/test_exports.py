"""Files laid out as agencies and markets export them, with made-up values, read alone and by a scenario."""

import json
from pathlib import Path

import numpy as np
import pytest

from opt_model import load_scenario
from opt_model.readers import FileOptions, read_outage_log, read_series, read_table, step_means

FOLDER = Path(__file__).with_name("exports")
CASES = json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))
PRICES = ("entsoe", "nordpool", "aeso", "caiso")


def each(kind):
    return pytest.mark.parametrize(
        "case", [case for case in CASES if case["kind"] == kind], ids=lambda case: case["file"]
    )


@pytest.fixture
def lake(write):
    def load(start="2021-01-01", end="2021-12-31", step="1d", system=None, **keys):
        reservoir = {"storage_curve": [[100, 0], [140, 400]], "initial_elevation": 120, "inflow": 1} | keys
        period = {"start": start, "end": end, "step": step}
        document = {"format": 1, "period": period, "reservoirs": {"lake": reservoir}} | (system or {})
        return load_scenario(write(json.dumps(document), "scenario.yaml"))

    return load


@each("series")
def test_series(case, lake):
    keys, path = dict(case["options"]), FOLDER / case["file"]
    quantity = "price" if case["file"].startswith(PRICES) else "flow"
    column, unit = keys.pop("column", None), keys.pop("unit", None)
    record = read_series(path, quantity=quantity, column=column, unit=unit, options=FileOptions(**keys))
    assert (record.edges[0], len(record.values)) == (np.datetime64(case["first_date"]), case["count"])
    assert record.values.mean() == pytest.approx(case["mean_si"], abs=1e-6)
    if quantity == "flow":
        hourly = record.edges[1] - record.edges[0] == np.timedelta64(1, "h")
        start, end = (str(time if hourly else time.astype("datetime64[D]")) for time in record.edges[[0, -2]])
        inflow = lake(
            start, end, "1h" if hourly else "1d", inflow={"file": str(path), **case["options"]}
        ).inflows[0]
        assert inflow == pytest.approx(record.values[: len(inflow)])
        assert len(inflow) >= case["count"] - 1


@each("table")
def test_tables(case):
    quantities = ["elevation", "volume" if "capacity" in case["file"] else "flow"]
    values = read_table(FOLDER / case["file"], quantities=quantities, **case["options"]).values
    assert len(values) == case["count"]
    assert values[0] == pytest.approx(case["first_row"], abs=1e-6)
    if "last_row" in case:
        assert values[-1] == pytest.approx(case["last_row"], abs=1e-6)


@each("outage_log")
def test_outage_logs(case):
    log = read_outage_log(FOLDER / case["file"])
    assert (len(log), log.start[0]) == (case["count"], np.datetime64(case["first_date"]))


def test_planned_outages_are_not_counted_silently():
    assert "'PO'" in read_outage_log(FOLDER / "gads_events.csv").attrs["warnings"][0]


def test_one_month_a_year_is_not_held_silently(series):
    assert "January only" in read_series(FOLDER / "january_only.csv").warnings[0]
    assert "one month in every 12" in series("year,month,q¦2001,1,3¦2002,1,4").warnings[0]


def test_days_of_the_year_repeat(lake, write):
    curve = read_series(FOLDER / "day_of_year.csv", quantity="elevation")
    level, _ = step_means(curve, np.arange("2021-01-01", "2022-01-03", dtype="datetime64[D]"))
    assert level[[0, 119, 249, 364, 365]] == pytest.approx([110, 130, 130, 110, 110])
    assert level[60] == pytest.approx(110 + 20 * 60 / 119)
    inflow = lake(end="2022-01-01", inflow={"file": str(write("doy,flow¦1,5¦200,7"))}).inflows[0]
    assert inflow[[0, 198, 199, 364, 365]].tolist() == [5, 5, 7, 7, 5]


def test_hectares_in_a_scenario(lake):
    assert lake(area_curve={"file": str(FOLDER / "area_in_hectares.csv")}, evaporation=1).reservoirs[
        0
    ].area_curve.y == pytest.approx(10)


def test_a_scenario_settles_the_century_and_the_assumed_unit(lake, write):
    file = write("date,flow¦31-Dec-49,100¦01-Jan-50,200")
    inflow = lake("1949-12-31", "1950-01-01", system={"units": "us"}, inflow={"file": str(file)}).inflows[0]
    assert inflow == pytest.approx(np.array([100, 200]) * 0.3048**3)

"""Agency exports, untouched. The files written out here have the agencies' layouts and made-up values."""

import numpy as np
import pytest

from opt_model.readers import read_series, read_table

CFS = 0.3048**3


@pytest.mark.parametrize(
    ("name", "mean", "peak", "missing", "factor"),
    [
        ("flows/cheakamus_08GA072.csv", 19.60, 260, 62, 1),
        ("flows/stave_08MH147.csv", 34.47, 553, 322, 1),
        ("flows/john_martin_inflow.csv", 473.9, 87_300, 0, CFS),
        ("formats/usgs_dv_02177000.rdb", 383.8, 1470, 0, CFS),
        ("formats/wsc_ecde_04JD005.csv", 23.01, 382, 0, 1),
        ("formats/hydat_DLY_FLOWS_08MF005_wide.csv", 2827, 15_200, 0, 1),
    ],
)
def test_public_files(shared, name, mean, peak, missing, factor):
    record = read_series(shared / "data" / name)
    assert float(f"{np.nanmean(record.values) / factor:.4g}") == mean
    assert np.nanmax(record.values) / factor == pytest.approx(peak)
    assert np.isnan(record.values).sum() == missing
    assert record.unit
    assert record.warnings == ()


def test_the_routing_table_needs_no_keys(shared):
    path = shared / "data/routing/cherry_cricket_resmodel.csv"
    table = read_table(path, quantities=["elevation", "flow"])
    assert table.values.shape == (147, 2)
    assert table.values[-1] == pytest.approx([5670 * 0.3048, 5410368.86 * CFS])


WSC = (
    "Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)¦ ID,PARAM,Date,Value,SYM¦"
    "01AA001,1,2001/01/01,10,B¦01AA001,1,2001/01/02,,¦01AA001,1,2001/01/03,30,E¦"
    "01AA001,2,2001/01/01,1.501,¦01AA001,2,2001/01/02,1.602,¦"
)
USGS = (
    '# Data for 1 site, "provisional¦#    00060  Discharge, cubic feet per second (Mean)¦#¦'
    "agency_cd\tsite_no\tdatetime\t7_00065_00003\t7_00065_00003_cd\t8_00060_00001\t8_00060_00003\t8_00060_00003_cd¦"
    "5s\t15s\t20d\t14n\t10s\t14n\t14n\t10s¦USGS\t01000001\t2001-01-01\t1.5\tA\t11\t10\tA¦"
    "USGS\t01000001\t2001-01-02\t1.6\tA\tIce\tIce\tP¦USGS\t01000001\t2001-01-03\t1.7\tA\t31\t30\tA:e¦"
)
CDEC = (
    "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS¦"
    "XYZ,D,15,STORAGE,20010101 0000,20010102 0000,9000, ,AF¦XYZ,D,6,RES ELE,20010101 0000,,800.5, ,FEET¦"
    "XYZ,D,76,INFLOW,20010101 0000,20010102 0000,10, ,CFS¦"
    "XYZ,D,76,INFLOW,20010102 0000,20010103 0000,---, ,CFS¦"
    "XYZ,D,76,INFLOW,20010103 0000,20010104 0000,30,e,CFS¦"
)
GRDC = (
    "# Title:      GRDC STATION DATA FILE¦# Field delimiter:   ;¦# missing values are indicated by -999.000¦"
    "# Catchment area (km²):   42.0¦# Altitude (m ASL):   8.0¦# Unit of measure:    m³/s¦# DATA¦"
    "YYYY-MM-DD;hh:mm; Value¦"
    "2001-01-01;--:--;     10.000¦2001-01-02;--:--;   -999.000¦2001-01-03;--:--;     30.000¦"
)
OLD_GRDC = (
    "# Title:      GRDC STATION DATA FILE¦# Unit:    m³/s¦YYYY-MM-DD;hh:mm; Original; Calculated; Flag¦"
    "2001-01-01;--:--; 10.000; 10.000; -999¦2001-01-02;--:--; -999.000; -999.000; -999¦"
    "2001-01-03;--:--; 3.000; 30.000; 1¦"
)
NRFA = (
    "file,timestamp,2024-03-05T18:11:35¦database,name,UK National River Flow Archive¦station,id,99001¦"
    "station,descriptionSummary,Weir 12 m wide, rated to 40 m3s-1.¦dataType,id,gdf¦"
    "dataType,name,Gauged Daily Flow¦"
    "dataType,units,m3/s¦dataType,period,day (P1D)¦data,first,2001-01-01¦data,last,2001-01-03¦"
    "2001-01-01,10.000¦2001-01-02,,M¦2001-01-03,30.000,E¦"
)


@pytest.mark.parametrize(
    ("text", "unit"),
    [(WSC, "m3/s"), (USGS, "cfs"), (CDEC, "cfs"), (GRDC, "m3/s"), (OLD_GRDC, "m3/s"), (NRFA, "m3/s")],
    ids=["WSC", "USGS", "CDEC", "GRDC", "old GRDC", "NRFA"],
)
def test_layouts(write, refusal, text, unit):
    path = write(text, encoding="latin-1")
    record = read_series(path)
    assert record.values / (CFS if unit == "cfs" else 1) == pytest.approx([10, np.nan, 30], nan_ok=True)
    assert (str(record.edges[0]), record.unit, record.warnings) == ("2001-01-01T00:00:00", unit, ())
    assert f"in {unit}" in refusal(read_series, path, unit="L/s")


def test_levels_and_storage_can_be_had_from_the_same_files(series):
    assert series(WSC, quantity="elevation").values.tolist() == [1.501, 1.602]
    assert series(USGS, quantity="elevation").values[0] == pytest.approx(1.5 * 0.3048)
    assert series(CDEC, quantity="volume").values == pytest.approx([9000 * 1233.48183754752e-6])


def test_files_with_no_flows_are_refused(series, refusal):
    assert "No rows hold a flow" in refusal(series, WSC.replace(",1,2001/01", ",2,2001/02"))
    assert "No rows hold a flow" in refusal(series, CDEC.partition("XYZ,D,76")[0])
    assert "in mm" in refusal(series, NRFA.replace("units,m3/s", "units,mm"))


def test_several_series_are_ambiguous(series, refusal):
    two_stations = WSC + "01AA002,1,2001/01/04,7,"
    assert 'where: {ID: "01AA001"}' in refusal(series, two_stations)
    assert series(two_stations, where={"id": "01AA002"}).values.tolist() == [7]
    assert 'SENSOR_TYPE: "INFLOW"' in refusal(series, CDEC + "XYZ,D,23,OUTFLOW,20010104 0000,,5, ,CFS")
    assert "DURATION" in refusal(series, CDEC + "XYZ,H,76,INFLOW,20010104 0000,,5, ,CFS")
    second_site = (
        "#¦agency_cd\tsite_no\tdatetime\t9_00060_00003¦5s\t15s\t20d\t14n¦USGS\t01000002\t2001-01-04\t5"
    )
    assert "second table" in refusal(series, USGS + second_site)


@pytest.mark.parametrize("day", ["00", "01"])
def test_grdc_months(series, day):
    rows = f"2001-01-{day};--:--; 2.030; -999.000; 0¦2001-02-{day};--:--; -999.000; 4.000; 99"
    record = series(OLD_GRDC.partition("2001")[0] + rows)
    assert (record.values.tolist(), str(record.edges[-1])) == ([2.03, 4], "2001-03-01T00:00:00")

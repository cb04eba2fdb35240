import sys

import numpy as np
import pandas as pd
import pytest

from opt_model.analyses.run.dss_series import write_dss
from opt_model.readers import FileOptions, read_series, read_table

hecdss = pytest.importorskip("hecdss")
CFS = 0.3048**3


def record_of(file, path, **keys):
    return read_series(file, options=FileOptions(path=path), **keys)


def test_period_means_end_at_their_stamps(shared):
    file = shared / "data/dss/sample7.dss"
    record = record_of(file, "/ef russian/COYOTE/FLOW-RES IN/01Mar2006/1HOUR/SMOOTH/")
    assert (len(record.values), str(record.edges[0]), record.warnings) == (727, "2006-03-01T00:00:00", ())
    assert record.values.mean() == pytest.approx(952.641 * CFS)
    options = FileOptions(path="/MY BASIN/DEER CREEK/STAGE-FLOW///USGS/")
    rating = read_table(file, quantities=["elevation", "flow"], options=options)
    assert (rating.values.shape, rating.units) == ((34, 2), ("ft", "cfs"))


def test_901_is_no_value(shared):
    record = read_series(shared / "data/dss/missing_data.dss")
    assert (len(record.values), str(record.edges[0])) == (4416, "2019-11-01T00:00:00")
    assert record.gaps()
    assert np.nanmin(record.values) >= 0


@pytest.mark.parametrize(
    ("edges", "interval"),
    [
        (pd.date_range("1999-12-31 22:00", periods=5, freq="h"), "1Hour"),
        (pd.date_range("1895-02-27", periods=5, freq="D"), "1Day"),
        (pd.date_range("2000-01-04", periods=5, freq="7D"), "1Week"),
        (pd.date_range("1999-12-01", periods=5, freq="MS"), "1Month"),
        (pd.date_range("2000-01-01", periods=5, freq="2D"), "IR-Century"),
    ],
)
def test_what_is_written_is_read_back(tmp_path, edges, interval):
    values = [1.5, 2.25, 1234.567, 4.0]
    series = pd.DataFrame(
        {"time": edges[:-1], "é/x.inflow_cfs": values, "é/x.elevation_m": values, "é/x.rule": "a"}
    )
    file = tmp_path / "out.dss"
    write_dss(file, series, "Dam", edges[-1].to_datetime64())
    before = file.read_bytes()
    flows = record_of(file, f"/DAM/E_X/INFLOW//{interval}/OPT-MODEL/")
    assert np.array_equal(flows.edges, edges.to_numpy())
    assert flows.values == pytest.approx(np.array(values) * CFS, rel=1e-12)
    levels = record_of(file, f"/DAM/E_X/ELEVATION//{interval}/OPT-MODEL/", quantity="elevation")
    assert np.array_equal(levels.edges[:-1], edges[1:].to_numpy())
    assert file.read_bytes() == before


def test_refusals(tmp_path, write, refusal, monkeypatch):
    file, days = tmp_path / "out.dss", pd.date_range("2001-01-01", periods=3)
    assert "no such file" in refusal(record_of, file, "/A/B/C//1Day/F/")
    assert not file.exists()
    until = days[-1].to_datetime64()
    write_dss(file, pd.DataFrame({"time": days[:-1], "a.flow_m3s": 1.0, "b.flow_m3s": 2.0}), "x", until)
    assert "several records. Give `path` one of /X/A/FLOW//1Day/OPT-MODEL/" in refusal(read_series, file)
    assert "one of /X/B/FLOW/" in refusal(record_of, file, "/X/B/FLOWS//1Day/OPT-MODEL/")
    assert "cut short" in refusal(read_series, write(file.read_bytes()[:-5000]))
    assert "version 6" in refusal(read_series, write(b"ZDSS" + bytes(12) + b"6-WE" + bytes(99)))
    assert "this is not one" in refusal(record_of, write("date,q¦2001-01-01,1"), "/A/B/C//1Day/F/")
    twins = pd.DataFrame({"time": days[:-1], "a.flow_m3s": 1.0, "A.flow_m3s": 2.0})
    assert "would both be" in refusal(write_dss, tmp_path / "twins.dss", twins, "x", until)
    monkeypatch.setitem(sys.modules, "hecdss", None)
    assert "opt-model[dss]" in refusal(read_series, file)

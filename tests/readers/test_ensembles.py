import numpy as np
import pandas as pd
import pytest

from opt_model.execution.folders import write_csv
from opt_model.readers import read_ensemble

TIMES = np.array(["3001-01-01", "3001-01-02"] * 2, dtype="datetime64[s]")
FRAME = pd.DataFrame(
    {"member": [1, 1, 2, 2], "time": TIMES, "Lake M": [1.234, 2, 3, 4], "=hour": [5, 6, 7, -8.5]}
)


@pytest.mark.parametrize("name", ["inflows.csv", "inflows.parquet"])
def test_what_is_written_is_read_back(tmp_path, name):
    path = tmp_path / name
    FRAME.to_parquet(path) if name.endswith("parquet") else write_csv(path, FRAME)
    ensemble = read_ensemble(path)
    assert {
        member: {site: record.values.tolist() for site, record in sites.items()}
        for member, sites in ensemble.items()
    } == {
        1: {"Lake M": [1.234, 2], "=hour": [5, 6]},
        2: {"Lake M": [3, 4], "=hour": [7, -8.5]},
    }
    assert str(ensemble[2]["Lake M"].edges[-1]) == "3001-01-03T00:00:00"
    assert read_ensemble(path, unit="L/s")[2]["Lake M"].values == pytest.approx([0.003, 0.004])


def test_faults(write, refusal):
    assert "`member`" in refusal(read_ensemble, write("time,lake¦2001-01-01,1"))
    assert "line 3" in refusal(read_ensemble, write("member,time,lake¦1,2001-01-01,1¦1.5,2001-01-02,1"))
    assert "line 3" in refusal(read_ensemble, write("member,time,lake¦1,2001-01-01,1¦1,2001-01-02,1x"))

import numpy as np
import pytest

from opt_model.errors import InputError
from opt_model.readers.peaks import read_peaks

CFS = 0.3048**3
USGS = """# Made-up values in the layout of a USGS peak-flow file.
agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht
5s\t15s\t10d\t6s\t8s\t33s\t8s
USGS\t01\t1889-00-00\t\t90000\t7,Bm\t30.1
USGS\t01\t1913-03-00\t\t\t\t28.0
USGS\t01\t1950-04-02\t\t1200
USGS\t01\t1950-12-30\t05:15\t3400\t6\t9.1
USGS\t01\t1952-05-01\t\t300\t4
USGS\t01\t1953-05-01\t\t5000\t2,8
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "peaks.txt").write_text(text, encoding="utf-8")
        return read_peaks(tmp_path / "peaks.txt", **options)

    return read


def test_a_usgs_file_gives_water_years_and_its_codes_count(read):
    peaks = read(USGS)
    assert peaks.years.tolist() == [1889, 1950, 1951, 1952, 1953]
    assert peaks.low / CFS == pytest.approx([90000, 1200, 3400, 0, 5000])
    assert peaks.high / CFS == pytest.approx([90000, 1200, 3400, 300, np.inf])
    assert (peaks.months.tolist(), peaks.is_historic.sum()) == ([-1, 3, 11, 4, 4], 1)
    assert "regulation" in peaks.warnings[0]
    assert "1913" in peaks.warnings[1]


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("Year,Peak (m3/s),Stage (m)\n2002,7,1.2\n2001,0,0.1\n", [0, 7], [0, 7]),
        (
            "water_year;low;high\n1900;5;9\n1901;;4\n1902;6;\n1903;8;inf\n",
            [5, 0, 6, 8],
            [9, 4, np.inf, np.inf],
        ),
        ("date,peak\n2001-01-05,10\n2001-12-20,12\n2003-02-01,9\n", [10, 12, 9], [10, 12, 9]),
        ("year,month,day,flow\n2001,5,3,10\n2002,6,1,12\n", [10, 12], [10, 12]),
    ],
)
def test_tables_by_year(read, text, low, high):
    peaks = read(text)
    assert (peaks.low.tolist(), peaks.high.tolist()) == (low, high)


def test_a_series_is_not_taken_for_yearly_floods(read):
    assert read("date,flow\n2001-01-01,5\n2001-01-02,6\n") is None
    assert read("year,month,flow\n" + "".join(f"2001,{month},5\n" for month in range(1, 13))) is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,flow\n2001,5\n2002,6\n2002,7\n", "line 4: This year has a flood already"),
        ("year,flow\n2001,5\n2002,-6\n", "cannot be negative"),
        ("year,flow\n2001,5\n2002,6x\n2003,7\n", "line 3"),
        ("year,low,high\n2001,5,5\n2002,7,6\n", "above the high one"),
        ("year,min,max\n2001,1,50\n2002,2,60\n", "could be in any of"),
    ],
)
def test_faulty_tables_are_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)

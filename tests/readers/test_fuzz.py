"""Whatever a file holds, it is read or refused; and however a series is dressed, its values are the same."""

import contextlib
import csv
import datetime
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opt_model.errors import InputError
from opt_model.readers import FileOptions, read_ensemble, read_outage_log, read_series, read_table, step_means

pytestmark = pytest.mark.filterwarnings("error")

SEEDS = [
    "Flows in cfs\ndate,flow,flag\n2001-01-12,1.5,A\n2001-01-13,-999,\n2001-01-14,1234,E\nTotal,7,",
    "year,month,day,hour,q\n2001,1,1,23,1\n2001,1,1,24,2\n2001,1,2,1,3",
    "ID,PARAM,Date,Time,tz_cd,Value,units\nA,1,13/01/2001,01:00,PST,1,cfs\nA,1,13/01/2001,02:00,PDT,2,cfs",
    "member,time,lake\n1,2001-01,1\n1,2001-02,2\n2,2001-01,3",
    "level,storage\nft,acre-ft\n100,0\n101,5\n102,9",
    "gate,start date,start time,end,cause\nG1,2001-01-13,10:00,2001-01-14T10:00Z,Ice\nG2,37000.5,,,",
    "day,level\nJan 1,5\nApr 30,7\n10-01,6",
    "month,day,q,q_units\n1,1,5,cfs\n4,30,7,cfs",
    "level,0,0.5\n100,1,2\n101,3,4\n102,5,6",
    "date,hour,q\n01/02/03,00 - 01,1\n01/02/03,23,2\n02/02/03,25,3\n03/02/03,1,3\n\nPeak,of\n2001-01-13,9",
    "water year,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep\n2001" + ",1" * 12 + "\n2002" + ",2" * 12,
]
ODD_CELLS = [
    "",
    '"',
    "#",
    "0",
    "-1",
    "1e999",
    "1e18",
    "1,5",
    "1.234",
    "24:00",
    "99:99",
    "0000-00-00",
    "999999-12-31",
    "1/2/03",
    "Jan-01",
]
ODD_CELLS += [
    "2001-01-13",
    "2001-01-13T00:00+14:00",
    "36903",
    "2001",
    "date",
    "year",
    "time",
    "end",
    "m3/s",
    "(ft)",
    "٣",
    "²",
    "\n",
    "\0",
    ";",
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "decimal": st.sampled_from(".,"),
        "date_order": st.sampled_from(["dmy", "mdy", "ymd"]),
        "first_year": st.just(1950),
        "stamps": st.sampled_from(["start", "end"]),
        "spacing": st.just("irregular"),
        "header_row": st.integers(1, 2),
        "last_row": st.just(3),
        "time_zone": st.just("Europe/Dublin"),
    },
)


@st.composite
def damaged_files(draw):
    rows = [line.split(",") for line in draw(st.sampled_from(SEEDS)).split("\n")]
    for _ in range(draw(st.integers(1, 5))):
        row = draw(st.sampled_from(rows))
        at = draw(st.integers(0, len(row)))
        row[at : at + draw(st.integers(0, 3))] = draw(
            st.lists(st.sampled_from(ODD_CELLS) | st.text(max_size=4), max_size=2)
        )
    delimiter = draw(st.sampled_from(",;\t "))
    return "\n".join(delimiter.join(row) for row in rows[draw(st.integers(0, 2)) :]).encode()


def read_every_way(path, options):
    with contextlib.suppress(InputError):
        record = read_series(path, options=options)
        assert len(record.edges) == len(record.values) + 1
        assert (record.edges[1:] > record.edges[:-1]).all()
        assert record.describe()
        assert np.isfinite(step_means(record, record.edges[[0, -1]], gaps="interpolate")[0]).all()
    with contextlib.suppress(InputError):
        assert np.isfinite(read_table(path, quantities=["elevation", "volume"], options=options).values).all()
    with contextlib.suppress(InputError):
        assert read_outage_log(path, options=options).start.notna().all()
    with contextlib.suppress(InputError):
        assert read_ensemble(path, options=options)


@settings(max_examples=150)
@given(damaged_files() | st.binary(max_size=40), OPTIONS)
def test_only_input_errors_escape(write, content, options):
    read_every_way(write(content), FileOptions(**options))


@given(
    cents=st.lists(
        st.integers(-9000, 10**8).filter(lambda cents: "999" not in str(cents)), min_size=2, max_size=8
    ),
    year=st.integers(1000, 9000),
    pattern=st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d", "%d.%m.%Y %H:%M"]
    ),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]),
    above=st.sampled_from([[], [["date", "flow"]], [["Lake 2, daily"], [], [" DATE ", "Q"]]]),
    below=st.sampled_from([[], [[], ["Checked in 2020"]], [["Mean", "5"]]]),
    order=st.sampled_from([1, -1]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_dress_does_not_change_the_values(
    write, cents, year, pattern, delimiter, marks, above, below, order, encoding
):
    days = [datetime.date(year, 2, 25) + datetime.timedelta(day) for day in range(len(cents))]
    spelt = [f"{value / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in cents]
    rows = [[f"{day:{pattern}}", text] for day, text in zip(days, spelt, strict=True)]
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(above + rows[::order] + below)
    record = read_series(write(stream.getvalue(), encoding=encoding))
    assert record.edges[:-1].astype("datetime64[D]").tolist() == days
    assert record.values.tolist() == [value / 100 for value in cents]

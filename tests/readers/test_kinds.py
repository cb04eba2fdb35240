"""Variations of each kind of awkward file: where the unit stands, what surrounds the data, how times are written."""

import datetime

import numpy as np
import pytest

from opt_model.readers import FileOptions, read_outage_log, read_series, read_table, step_means

CFS = 0.3048**3
DAY = "{t:%Y-%m-%d},{n}"
HOUR = "{t:%Y-%m-%d %H:%M},{n}"


def rows(pattern, count=14, hours=24, start="2021-03-08"):
    """Rows that start at `t`, end at `e` and have the values `n` = 1, 2, 3 ..."""
    times = [
        datetime.datetime.fromisoformat(start) + datetime.timedelta(hours=hours * n) for n in range(count + 1)
    ]
    return "".join("¦" + pattern.format(t=times[n], e=times[n + 1], n=n + 1) for n in range(count))


def assert_rows(record, count=14, hours=24, start="2021-03-08", factor=1):
    assert np.array_equal(
        record.edges, np.datetime64(start) + np.arange(count + 1) * np.timedelta64(hours, "h")
    )
    assert record.values == pytest.approx(np.arange(1, count + 1) * factor)


@pytest.mark.parametrize(
    ("header", "more"),
    [
        ("date,value,x", ",ft3/s"),
        ("", ",cfs"),
        ("date,A Value,A Units,B Value,B Units", ",second-feet,3,ft"),
        ("date,flow,u,stage,u", ",CFS,3,ft"),
        ("date,flow,stage,stage_unit,flow_unit", ",3,m,cfs"),
        ("date,value,what", ',"Discharge, cubic feet per second"'),
        ("date,value,pcode", ",00060"),
        ("date,00060_Mean,00060_Max,00065_Mean", ",70,3"),
        ("#SANR1|*|CUNITcfs|*|¦date,value", ""),
        (",Inflow¦Date,(cfs)", ""),
    ],
)
def test_a_unit_is_found_wherever_it_stands(series, header, more):
    assert_rows(series(header + rows(DAY + more)), factor=CFS)


def test_each_column_has_its_own_column_of_units(series):
    assert_rows(
        series("date,in,units,out,units" + rows("{t:%Y-%m-%d},5,cfs,{n},L/s"), column="out"), factor=1e-3
    )


@pytest.mark.parametrize(
    ("header", "more"),
    [
        ("date,flow_m3s,uom", ",cfs"),
        ("date,flow,flow_units", ",gal/wk"),
        ("date,value,x", ",ft"),
        ("date,value,x", ",gal/wk"),
        ("date,inflow,outflow_cfs", ",2"),
        ("# parameter 00060¦date,value", ""),
        ("Unit: gal/week¦date,value", ""),
        ("date,flow,remark", ",day {n} is in cfs"),
    ],
)
def test_a_unit_with_no_clear_place_is_asked_about(series, refusal, header, more):
    text = header + rows(DAY + more)
    assert "`unit`" in refusal(series, text, column=2)
    assert_rows(series(text, column=2, unit="cfs"), factor=CFS)


def test_rows_in_two_units_are_never_mixed(series, refusal):
    text = "date,flow,x" + rows(DAY + ",cfs") + rows(DAY + ",cms", start="2021-03-22")
    assert "several units" in refusal(series, text, unit="cfs")


def test_a_us_agency_with_no_unit_is_warned_of(series):
    assert "USGS publishes in US units" in series("date,flow,agency" + rows(DAY + ",USGS")).warnings[0]


def test_a_flag_is_no_unit(series):
    assert_rows(series("date,level,flag" + rows(DAY + ",L"), quantity="elevation"))


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("time_utc,q", {"utc_offset": -8}),
        ("DatetimeUTC,q", {"utc_offset": -8}),
        ("Time (GMT+10),q", {"utc_offset": 2}),
        ("Time (CET),q", {"utc_offset": -7}),
        ("All times are in UTC¦time,q", {"time_zone": "America/Vancouver"}),
    ],
)
def test_a_zone_in_a_header_or_a_note_is_followed(series, header, keys):
    record = series(header + rows(HOUR, hours=1), **keys)
    assert_rows(record, hours=1, start="2021-03-07T16")
    assert record.warnings == ()


@pytest.mark.parametrize(
    "keys",
    [
        {"utc_offset": -8},
        {"time_zone": "UTC"},
        {"sheet": 1},
        {"date_order": "dmy"},
        {"first_year": 1900},
        {"interpolate": True},
    ],
)
def test_a_key_with_no_effect_is_reported(series, keys):
    (warning,) = series("date,q" + rows(DAY), **keys).warnings
    assert warning.startswith(f"`{next(iter(keys))}` has no effect")


@pytest.mark.parametrize(
    "pattern",
    [
        "{t:%Y-%m-%d %H:%M}-{e:%H:%M},,{n}",
        "{t:%Y-%m-%dT%H:%M}/{e:%Y-%m-%dT%H:%M},,{n}",
        "{t:%m/%d/%Y %I:%M %p} to {e:%I:%M %p},,{n}",
        "{t:%Y-%m-%d},{t:%H:%M}-{e:%H:%M},{n}",
        "{t:%Y-%m-%d},{t:%H}-{e:%H},{n}",
        "{t:%Y-%m-%d},{t:%H%M}-{e:%H%M},{n}",
        "{t:%d.%m.%Y},{t:%H}\xa0\u2013\xa0{e:%H},{n}",
    ],
)
def test_a_range_gives_its_start(series, pattern):
    assert_rows(series("start - end,h,q" + rows(pattern, 48, 1)), 48, 1)


@pytest.mark.parametrize("again", ["02*", "02X", "2B", "02:00 DST", "2"])
def test_the_hour_that_ends_twice(series, refusal, again):
    hours = enumerate(["01", "02", again, "03", "04"], 1)
    text = "date,HE,q" + "".join(f"¦2021-11-07,{hour},{n}" for n, hour in hours)
    assert_rows(series(text, time_zone="America/Chicago"), 5, 1, "2021-11-06T23")
    assert "time_zone" in refusal(series, text)


@pytest.mark.parametrize(
    ("day", "hours", "start"), [("2021-11-07", 25, "2021-11-06T23"), ("2021-03-14", 23, "2021-03-14")]
)
def test_days_of_25_and_23_numbered_hours(series, day, hours, start):
    text = "date,hour ending,q" + "".join(f"¦{day},{n},{n}" for n in range(1, hours + 1))
    assert_rows(series(text, time_zone="America/Chicago"), hours, 1, start)


@pytest.mark.parametrize("date", ["{t:%d/%m/%Y}", "{t:%m/%d/%Y}"])
def test_even_spacing_settles_day_against_month(series, date):
    hourly = series("date,time,q" + rows(date + ",{t:%H:%M},{n}", 48, 1))
    assert_rows(hourly, 48, 1)
    assert "spaces the rows evenly" in hourly.warnings[0]
    months = [datetime.date(2001 + n // 12, n % 12 + 1, 1) for n in range(15)]
    monthly = series("date,q" + "".join(f"¦{date.format(t=month)},1" for month in months))
    assert monthly.edges[:-1].astype("datetime64[D]").tolist() == months


def test_the_period_settles_what_spacing_cannot(write, refusal):
    def read(text, *period):
        return read_series(write("date,q" + text), period=tuple(map(np.datetime64, period)))

    twelve = "".join(f"¦01/{n:02}/2001,1" for n in range(1, 13))
    assert read(twelve, "2001-01-01", "2002-01-01").edges[-1] == np.datetime64("2002")
    assert "date_order" in refusal(read, twelve, "2001-01-01", "2001-01-10")
    short = rows("{t:%d-%b-%y},{n}", start="1899-12-25")
    record = read(short, "1900-01-01", "1900-01-05")
    assert_rows(record, start="1899-12-25")
    assert "1899 to 1900" in record.warnings[0]
    assert "first_year" in refusal(read, short, "1950-01-01", "1950-01-05")


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("date,q", "¦¦Annual peaks¦date,peak¦2019-05-01,900¦2020-06-01,800"),
        ("date,q", "¦¦Largest¦2021-03-10,500"),
        ("date,q", "¦¦Month,Mean¦2021-03,100"),
        ("date,q", "¦Exported on¦2024-01-01"),
        ("Datum changes¦2001-01-01,3¦2010-01-01,4¦Values:", ""),
        ("since,datum¦1960-01-01,3¦1970-01-01,4¦1980-01-01,4¦1990-01-01,5¦date,q", ""),
    ],
)
def test_small_tables_around_the_data_are_left_out_with_a_word(series, above, below):
    record = series(above + rows(DAY) + below)
    assert_rows(record)
    assert "left out" in record.warnings[0]


def test_a_short_block_that_carries_on_is_kept(series):
    lines = rows(DAY).split("¦")
    assert_rows(series("¦".join(["date,q", *lines[1:3], "date,q", *lines[3:13], "", *lines[13:]])))


def test_the_message_gives_the_lines_of_two_tables(series, refusal):
    text = "date,q" + rows(DAY) + "¦date,q (L/s)" + rows(DAY)
    assert "`last_row: 15`, or the second with `header_row: 16`" in refusal(series, text)
    assert_rows(series(text, last_row=15, unit="L/s"), factor=1e-3)
    assert_rows(series(text, header_row=16), factor=1e-3)
    assert "nothing on that line" in refusal(series, text, header_row=99)


def test_rows_of_a_workbook_are_its_own(workbook):
    path = workbook(Data=[[1, 2], [], ["when", "q"], ["2021-03-08", 1], ["2021-03-09", 2], ["2021-03-10", 9]])
    assert_rows(read_series(path, options=FileOptions(header_row=3, last_row=5)), 2)


@pytest.mark.parametrize("spelling", ["%Y%j", "%d%m%Y", "%y%m%d", "D%Y_%m_%d", "%a %b %d %H:%M:%S %Y"])
def test_time_format(series, refusal, spelling):
    text = "date,q" + rows(f"{{t:{spelling}}},{{n}}")
    assert "`time_format`" in refusal(series, text)
    assert_rows(series(text, time_format=spelling))
    assert "No column is written as" in refusal(series, text, time_format="%d.%m.%Y")


def test_time_format_over_two_columns(series):
    assert_rows(series("d,t,q" + rows("{t:%d%m%Y,%H%M},{n}", hours=1), time_format="%d%m%Y %H%M"), hours=1)


@pytest.mark.parametrize(
    "text",
    [
        "date,q¦Jan 1,1¦Apr 30,2¦Oct 1,3",
        "date,q¦Jan-01,1¦Apr-30,2¦Oct-01,3",
        "date,q¦1-Oct,3¦1-Jan,1¦30-Apr,2¦Mean,2",
        "day,q¦01-01,1¦04-30,2¦10-01,3",
        "day,q¦1.1.,1¦30.4.,2¦1.10.,3",
        "month,day,q¦1,1,1¦4,30,2¦10,1,3",
        "doy,q¦1,1¦120,2¦274,3",
        "dowy,q¦1,3¦93,1¦212,2",
    ],
)
def test_a_series_with_no_years_repeats(series, text):
    record = series(text)
    assert record.seasonal == {"01-01": 1, "04-30": 2, "10-01": 3}
    for year in ("1999", "2004"):
        edges = np.array(
            [f"{year}-04-29", f"{year}-04-30", f"{year}-10-01", f"{year}-10-02"], "datetime64[D]"
        )
        assert step_means(record, edges)[0] == pytest.approx([1, 2, 3])


def test_a_depth_for_each_month(series):
    days = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    text = "Evaporation in mm¦Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec¦" + ",".join(map(str, days))
    assert series(text, quantity="depth_rate").values == pytest.approx(1)


def test_the_days_of_a_flood_are_no_season(series, refusal):
    assert "Elapsed time" in refusal(series, "day,q¦1,5¦2,50¦3,9")


@pytest.mark.parametrize(
    "text",
    [
        "Level,1,2¦100,4,8¦105,5,9¦110,6,10",
        ",1,2,¦100,4,8,¦105,5,9,¦110,6,10,",
        "2,1,2¦100,4,8¦105,5,9¦110,6,10",
        "Level,Opening,¦,1,2¦100,4,8¦105,5,9¦110,6,10",
        "level,Opening 2 ft,Opening 1 ft¦110,10,6¦105,9,5¦100,8,4",
        "pool level 1 2¦100 4 8¦105 5 9¦110 6 10",
        "level,1 ft (m3/s),2 ft (m3/s)¦100,4,8¦105,5,9¦110,6,10",
        "Opening,100,105,110¦1,4,5,6¦2,8,9,10",
    ],
)
def test_a_matrix_by_gate_opening(write, text):
    table = read_table(write(text), quantities=["number", "elevation", "flow"])
    assert table.values.T.tolist() == [[1, 1, 1, 2, 2, 2], [100, 105, 110] * 2, [4, 5, 6, 8, 9, 10]]


@pytest.mark.parametrize("header", ["level,0,1,2,3,4,5,6,7,8,9", "level,.0,.1,.2,.3,.4,.5,.6,.7,.8,.9"])
def test_a_matrix_by_tenths(write, header):
    path = write(header + "¦500,0,1,2,3,4,5,6,7,8,9¦501,10,11,12,,,,,,,")
    values = read_table(path, quantities=["elevation", "volume"]).values
    assert values == pytest.approx(np.array([[500 + n / 10, n] for n in range(13)]))


def test_openings_are_not_taken_for_tenths(write, refusal):
    path = write("level,1,2,3¦100,4,8,9¦105,5,9,12")
    assert "`columns: [1, 4]`" in refusal(read_table, path, quantities=["elevation", "flow"])
    gates = write("level,Gate 1,Gate 2¦100,1,2¦101,2,3")
    assert "openings" in refusal(read_table, gates, quantities=["number", "elevation", "flow"])


@pytest.mark.parametrize(
    "columns",
    [{"facility": "thing", "start": ("Down", "at"), "end": "Up"}, {"facility": 1, "start": (2, 3), "end": 4}],
)
def test_the_columns_of_a_log(write, refusal, columns):
    path = write("Log¦Thing,Down,at,Up¦G1,2020-01-13,10:00,2020-01-15")
    assert "`columns: {facility" in refusal(read_outage_log, path)
    (outage,) = read_outage_log(path, columns=columns).itertuples()
    assert (outage.facility, str(outage.start), str(outage.end)) == (
        "G1",
        "2020-01-13 10:00:00",
        "2020-01-15 00:00:00",
    )

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest


def starts(record):
    return [text.replace("T", " ")[:-3] for text in record.edges[:-1].astype(str)]


@pytest.mark.parametrize(
    "spelling",
    [
        "2008-01-23T23:{}:00",
        "2008-01-23 23:{}:00.000",
        "2008/1/23 23:{}",
        "23:{}, 23 Jan 2008",
        "23.01.2008 23.{}",
        "1/23/2008 11:{} PM",
        "1/23/2008 11:{}:00\u202fp.m.",
        "23-JAN-2008 23:{}",
        "23Jan2008 23{}",
        "Wednesday, January 23rd, 2008 at 11:{}pm",
        "Wed, 23 Jan 2008 23:{}:00 -0800",
        "23 de enero de 2008 23h{}",
        "20080123 23{}",
        "2008012323{}",
        "20080123T23{}00",
        "2008-01-23 23:{} PST",
    ],
)
def test_spellings_of_a_moment(series, spelling):
    record = series(f"time\tq¦{spelling.format(53)}\t1¦{spelling.format(54)}\t2")
    assert starts(record) == ["2008-01-23 23:53", "2008-01-23 23:54"]


def test_noon_and_midnight(series):
    record = series("time,q¦1/23/2008 12:00 AM,1¦1/23/2008 12:00 PM,2")
    assert starts(record) == ["2008-01-23 00:00", "2008-01-23 12:00"]


def test_day_and_month_are_settled_by_the_column_or_its_header(series):
    assert starts(series("date,q¦12/01/2001,1¦13/01/2001,2"))[0] == "2001-01-12 00:00"
    assert starts(series("date,q¦01/12/2001,1¦01/13/2001,2"))[0] == "2001-01-12 00:00"
    assert starts(series("Date (dd/mm/yyyy),q¦01/02/2001,1¦02/02/2001,2"))[0] == "2001-02-01 00:00"
    assert starts(series("Date (MM/DD/YYYY),q¦01/02/2001,1¦01/03/2001,2"))[0] == "2001-01-02 00:00"
    assert starts(series("date,q¦01/01/2001,1¦01/01/2002,2")) == ["2001-01-01 00:00", "2002-01-01 00:00"]


def test_two_digit_years_cross_a_century(series, refusal):
    assert starts(series("date,q¦31/12/99,1¦01/01/00,2", first_year=1950)) == [
        "1999-12-31 00:00",
        "2000-01-01 00:00",
    ]
    assert "date_order" in refusal(series, "date,q¦13/01/14,1¦14/01/14,2", first_year=1950)


@pytest.mark.parametrize("year", ["0001", "1600", "2263", "9999", "12000"])
def test_any_year(series, year):
    after = f"{int(year) + 1:04}"
    for text in (f"date,q¦{year}-12-31,1¦{after}-01-01,2", f"year,month,day,q¦{year},12,31,1¦{after},1,1,2"):
        record = series(text)
        assert starts(record) == [f"{year}-12-31 00:00", f"{after}-01-01 00:00"]
        assert f"{after}-01-01" in record.describe()


def test_excel_serials_with_few_decimals_give_whole_hours(series):
    record = series("time,q¦36892,1¦36892.0417,2¦36892.0833,3")
    assert starts(record) == ["2001-01-01 00:00", "2001-01-01 01:00", "2001-01-01 02:00"]


@pytest.mark.parametrize("header", ["date,time,q", "date,hour,q", "Date,Hour Ending,q"])
def test_hours_one_to_24_are_one_whole_day(series, header):
    clock = "{}:00" if "time" in header else "{}"
    record = series(header + "".join(f"¦2001-01-01,{clock.format(hour)},{hour}" for hour in range(1, 25)))
    assert starts(record) == [f"2001-01-01 {hour:02}:00" for hour in range(24)]
    assert record.values.tolist() == [*range(1, 25)]
    assert "end of its value's interval" in record.warnings[0]


def test_24_00_among_starts_is_the_next_midnight(series):
    text = "time,q¦2001-01-01 23:00,1¦2001-01-01 24:00,2¦2001-01-02 01:00,3"
    assert starts(series(text)) == ["2001-01-01 23:00", "2001-01-02 00:00", "2001-01-02 01:00"]
    assert starts(series(text, stamps="end"))[0] == "2001-01-01 22:00"


STANDARD = datetime.timezone(datetime.timedelta(hours=-8))
HOURS = [
    datetime.datetime(2021, 3, 1, tzinfo=STANDARD) + datetime.timedelta(hours=hour) for hour in range(6200)
]


def clock_file(pattern, zone="America/Vancouver", step=1):
    rows = [f"{time.astimezone(ZoneInfo(zone)):{pattern}},{hour % 97}" for hour, time in enumerate(HOURS)]
    return "¦".join(["time,tz_cd,q" if "," in pattern else "time,q", *rows[::step]])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (("%Y-%m-%dT%H:%M%z",), {}),
        (("%Y-%m-%d %H:%M %Z",), {}),
        (("%Y-%m-%d %H:%M,%Z",), {}),
        (("%Y-%m-%dT%H:%MZ", "UTC"), {"utc_offset": -8}),
        (("%Y-%m-%dT%H:%MZ", "UTC"), {"time_zone": "America/Vancouver"}),
        (("%Y-%m-%d %H:%M",), {"time_zone": "America/Vancouver"}),
        (("%Y-%m-%d %H:%M", "America/Vancouver", -1), {"time_zone": "America/Vancouver"}),
    ],
)
def test_daylight_saving_neither_shifts_nor_drops_a_step(series, text, keys):
    record = series(clock_file(*text), **keys)
    assert starts(record) == [f"{time:%Y-%m-%d %H:%M}" for time in HOURS]
    assert record.values.tolist() == [hour % 97 for hour in range(len(HOURS))]
    assert record.warnings == ()


def test_clock_changes_with_no_zone_are_asked_about(series, refusal):
    message = refusal(series, clock_file("%Y-%m-%d %H:%M"))
    assert "2021-11-07 01:00 comes twice" in message
    assert "time_zone" in message
    spring = "time,q¦2021-03-14 00:00,1¦2021-03-14 01:00,2¦2021-03-14 03:00,3¦2021-03-14 04:00,4"
    assert "02:00 is skipped" in refusal(series, spring)
    assert np.isnan(series(spring, utc_offset=-8).values[2])


def test_a_lone_offset_is_not_trusted_silently(series):
    assert "utc_offset" in series("time,q¦2021-07-01T00:00Z,1¦2021-07-01T01:00Z,2").warnings[0]
    summer = "time,q¦2021-07-01T01:00-07:00,1¦2021-07-01T02:00-07:00,2"
    assert "utc_offset" in series(summer).warnings[0]
    assert starts(series(summer, utc_offset="-08:00"))[0] == "2021-07-01 00:00"


def test_days_keep_their_dates_through_a_clock_change(series):
    record = series("date,q¦2021-03-14T00:00-08:00,1¦2021-03-15T00:00-07:00,2")
    assert starts(record) == ["2021-03-14 00:00", "2021-03-15 00:00"]


def test_a_change_of_step_is_no_gap_but_absent_rows_are(series):
    days = np.arange("2001-01-01", "2001-02-01", dtype="datetime64[D]")
    hours = np.delete(np.arange("2001-02-01", "2001-02-04", dtype="datetime64[h]"), 40)
    record = series("time,q" + "".join(f"¦{time.astype('datetime64[m]')},1" for time in [*days, *hours]))
    assert record.gaps() == [(71, 72)]
    assert "from 1 day to 1 hour at line 33" in record.warnings[0]
    assert series("date,q¦2001-01-01,1¦2001-01-02,1¦2001-01-04,1¦2001-01-06,1").gaps() == [(2, 3), (4, 5)]


@pytest.mark.parametrize("clocks", [("12:00", "12:00"), ("07:00", "08:15"), ("23:59", "23:59")])
def test_one_reading_a_day_stands_for_that_day(series, clocks):
    text = "time,q¦2001-01-01 {},1¦2001-01-02 {},2".format(*clocks)
    assert starts(series(text)) == ["2001-01-01 00:00", "2001-01-02 00:00"]
    assert "`stamps`" in series(text).warnings[0]
    assert starts(series(text, stamps="start"))[0] == f"2001-01-01 {clocks[0]}"


def test_hours_that_end_at_24_on_a_summer_clock(series):
    text = "date,hour,q" + "".join(f"¦2021-07-02,{hour},{hour}" for hour in range(1, 25))
    assert starts(series(text, time_zone="America/Vancouver"))[0] == "2021-07-01 23:00"


def test_a_market_zone_is_not_a_time_zone(series):
    record = series("time,zone,price¦2021-07-01 00:00,WEST,1¦2021-07-01 01:00,WEST,2", quantity="price")
    assert starts(record)[0] == "2021-07-01 00:00"

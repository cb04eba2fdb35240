"""An ordinary file gives the same numbers as a clean one; an ambiguous one names the key that settles it."""

import datetime

import numpy as np
import pytest

from opt_model.readers import FileOptions, read_series

CFS = 0.3048**3
DAYS = np.arange("2001-01-12", "2001-01-16", dtype="datetime64[D]")
CLEAN = "date,flow¦2001-01-12,1234.5¦2001-01-13,2¦2001-01-14,-0.25¦"


def assert_clean(record, factor=1):
    assert np.array_equal(record.edges, DAYS)
    assert record.values == pytest.approx(np.array([1234.5, 2, -0.25]) * factor, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("¦", "\r\n"),
        CLEAN.replace("¦", "\r"),
        CLEAN.replace("¦", "\r\r\n") + "\x1a",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", "    "),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;¦" + CLEAN.replace(",", ";"),
        CLEAN.replace("¦", ",,¦,,,¦"),
        CLEAN.removeprefix("date,flow¦"),
        "# " + CLEAN,
        "Lake inflows, daily¦Exported,2024-05-01¦Area,12.5¦¦"
        + CLEAN
        + "¦Total,1236.25¦2 values are estimates",
        "2024-05-01¦Report 7¦" + CLEAN,
        "Period,2001-01-12,2001-01-14¦Lat,49.9,Lon,-123.1¦" + CLEAN,
        "Daily inflow¦" + CLEAN.removeprefix("date,flow¦"),
        "date,flow¦2001-01-14,-0.25¦2001-01-13,2¦2001-01-12,1234.5",
        "date,flow¦2001-01-12,1234.5¦date,flow¦2001-01-13,2¦gauge moved¦2001-01-13,2.0¦2001-01-14,-0.25",
        'date,flow¦2001-01-12,"1,234.5"¦2001-01-13,+2¦2001-01-14,\u22120.25',
        "Datum;Abfluss¦12.01.2001;1.234,5¦13.01.2001;2¦14.01.2001;-,25",
        "date;débit¦12 janv. 2001;1\xa0234,5¦13 janv. 2001;2¦14 janv. 2001;0,25-",
        "date;flow¦2001-01-12;1'234.5¦2001-01-13;2e0¦2001-01-14;-2.5E-1",
        'date,flow,note¦2001-01-12,1234.5,"ice,\nthen rain"¦2001-01-13,2,6" of snow¦2001-01-14,-0.25,',
        "flow,date¦1234.5,2001-01-12¦2,2001-01-13¦-0.25,2001-01-14",
        ",date,A¦0,2001-01-12,1234.5¦1,2001-01-13,2¦2,2001-01-14,-0.25",
        ",0¦2001-01-12,1234.5¦2001-01-13,2¦2001-01-14,-0.25",
        "Lake, daily¦date,02177000¦2001-01-12,1234.5¦2001-01-13,2¦2001-01-14,-0.25",
        "date,level (m),Q,flag¦2001-01-12,1,1234.5,1¦2001-01-13,1,2,0¦2001-01-14,1,-0.25,0",
        "Year,Month,Day,Flow¦2001,1,12,1234.5¦2001,1,13,2¦2001,1,14,-0.25",
        "day,month,year,flow¦12,Jan,2001,1234.5¦13,Jan,2001,2¦14,Jan,2001,-0.25",
        "2001 1 12 1234.5¦2001 1 13 2¦2001 1 14 -0.25",
        "year,doy,flow¦2001,12,1234.5¦2001,13,2¦2001,14,-0.25",
        "date,year,month,flow¦2001-01-12,2001,1,1234.5¦2001-01-13,2001,1,2¦2001-01-14,2001,1,-0.25",
        "date,flow¦36903,1234.5¦36904,2¦36905,-0.25",
        "20010112,1234.5¦20010113,2¦20010114,-0.25",
        "Date,Time,Flow¦12Jan2001,24:00,1234.5¦13Jan2001,24:00,2¦14Jan2001,24:00,-0.25",
        "| date | flow |¦|---|---|¦| 2001-01-12 | 1234.5 |¦| 2001-01-13 | 2 |¦| 2001-01-14 | -0.25 |",
    ],
)
def test_ordinary_files_read_as_the_clean_one(series, text):
    assert_clean(series(text))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(write, encoding):
    record = read_series(write(CLEAN.replace("flow", "Débit (m³/s)"), encoding=encoding))
    assert_clean(record)
    assert record.unit == "m3/s"


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("date,flow_cfs", CFS),
        ("date,FlowCFS", CFS),
        ("date,Qcfs", CFS),
        ("date,INFLOWCFS", CFS),
        ("date,flow_m3h", 1 / 3600),
        ("Ordinate,Daisy¦Units,CFS¦Type,PER-AVER", CFS),
        ("date,Flow in cfs", CFS),
        ("date,Discharge [ft³/s]", CFS),
        ("date,CMS inflow (cfs)", CFS),
        ("date,Flow at 500 ft (L/s)", 1e-3),
        ("date,flow¦,cfs", CFS),
        ("date,flow¦yyyy-mm-dd,(ML/day)", 1 / 86.4),
        ("Daily flows in cubic feet per second¦date,value", CFS),
        ("Units:,cfs¦date,value", CFS),
        ("CMS dam, gauge at 380 m¦date,value", 1),
        ("date,inflow_hm3", 1e6 / 86400),
        ("Daily inflow in acre-feet¦date,value", 1233.48183754752 / 86400),
    ],
)
def test_a_stated_unit_is_used(series, heading, factor):
    assert_clean(series(CLEAN.replace("date,flow", heading)), factor)


def test_a_unit_in_a_footnote_is_used(series):
    assert_clean(series(CLEAN + "All flows are in cfs."), CFS)


@pytest.mark.parametrize(
    ("text", "words", "keys", "values"),
    [
        (
            "date,q¦01/02/2001,1¦02/02/2001,2",
            ["line 2", "'01/02/2001'", "date_order"],
            {"date_order": "dmy"},
            [1, 2],
        ),
        (
            "date,q¦1-Jan-50,1¦2-Jan-50,2",
            ["line 2", "'1-Jan-50'", "first_year"],
            {"first_year": 1950},
            [1, 2],
        ),
        ("year,q¦98,1¦99,2", ["line 2", "'98'", "first_year"], {"first_year": 1950}, [1, 2]),
        (
            "date;q¦2001-01-01;987¦2001-01-02;1.234",
            ["line 3", "'1.234'", "decimal"],
            {"decimal": ","},
            [987, 1234],
        ),
        (
            "date\tq¦2001-01-01\t1,234¦2001-01-02\t2,000",
            ["line 2", "decimal"],
            {"decimal": "."},
            [1234, 2000],
        ),
        (
            "date,A,B¦2001-01-01,1,3¦2001-01-02,2,4",
            ["line 1", "'A', 'B'", "`column`"],
            {"column": " b"},
            [3, 4],
        ),
        ("date,inflow,outflow¦2001-01-01,1,3¦2001-01-02,2,4", ["`column`"], {"column": 2}, [1, 2]),
        (
            "site,date,q¦A,2001-01-01,1¦B,2001-01-02,2",
            ["line 3", "'B'", "where"],
            {"where": {"site": "b"}},
            [2],
        ),
        (
            "issued,valid,q¦2001-01-01,2001-01-02,1¦2001-01-01,2001-01-03,2",
            ["time_column"],
            {"time_column": "valid"},
            [1, 2],
        ),
        (
            "date,q¦2001-01-01,5¦2001-04-01,7¦2001-06-15,9",
            ["line 3", "spacing"],
            {"spacing": "irregular"},
            [5, 7, 9],
        ),
        ("date,Q (gal/week)¦2001-01-01,1¦2001-01-02,2", ["gal/week", "`unit`"], {"unit": "m3/s"}, [1, 2]),
        ("date,Q (m3/s/km2)¦2001-01-01,1¦2001-01-02,2", ["`unit`"], {"unit": "m3/s"}, [1, 2]),
        (
            "Record peak 500 cfs¦date,q¦2001-01-01,1¦2001-01-02,2",
            ["500 cfs", "`unit`"],
            {"unit": "m3/s"},
            [1, 2],
        ),
        ("date,stage¦2001-01-01,1¦2001-01-02,2", ["'stage'", "`column`"], {"column": "stage"}, [1, 2]),
        ("date~q¦2001-01-01~1¦2001-01-02~2", ["delimiter"], {"delimiter": "~"}, [1, 2]),
    ],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(series, refusal, text, words, keys, values):
    message = refusal(series, text)
    assert [word for word in words if word not in message] == [], message
    assert series(text, **keys).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("date,flow_cfs¦2001-01-01,1", {"unit": "m3/s"}, "in cfs ('flow_cfs'), but `unit` says m3/s"),
        ("Flows in cfs¦date,q¦2001-01-01,1", {"unit": "m3/s"}, "in cfs"),
        ("date,level_m¦2001-01-01,1", {}, "holds a level"),
        ("date,level_m¦2001-01-01,1", {"column": "level_m"}, "holds a level"),
        ("date,storage_acft¦2001-01-01,1", {}, "does not look like a flow"),
        ("Daily water level (m)¦date,value¦2001-01-01,1", {}, "water level"),
        ("date,flow,A¦2001-01-01,,1¦2001-01-02,Ice,2", {}, "Every value is missing"),
        ("date,q¦2001-01-01,987¦2001-01-02,1,234", {}, "line 3: '2001-01-02,1,234' has more cells"),
        ("date,q¦2001-01-01,9,5¦2001-01-02,1,25", {}, "has more cells"),
        ("date,q,flag¦2001-01-01,987,¦2001-01-02,1,234,¦2001-01-03,5,", {}, "line 3"),
        ("2001-01-01,987¦2001-01-02,1,234¦2001-01-03,5", {}, "line 2"),
        (
            "date A B¦2001-01-01 1 2¦2001-01-02   2¦2001-01-03 1 2",
            {"column": "A"},
            "line 3: This row has fewer",
        ),
        ('date,q,note¦2001-01-01,1,"open¦2001-01-02,2,¦2001-01-03,3,', {}, "line 2: A quotation mark"),
        (
            "date,q¦2001-02-28,1¦2001-02-30,2¦2001-03-01,3",
            {},
            "line 3, column 'date': '2001-02-30' is not in the calendar",
        ),
        ("date,q¦2OO1-01-01,1¦2001-01-02,2¦2001-01-03,3", {}, "line 2"),
        ("date,q¦2001-01-01,1¦2001-01-02,2¦2001-01-0x,3", {}, "line 4"),
        ("date,q¦13/01/2001,1¦14/01/2001,2¦01/15/2001,3", {}, "line 4"),
        ("date,q¦2001-12-01,1¦13/01/2001,2¦2001-01-02,3¦2001-02-02,3", {}, "swapped"),
        ("date,q_cfs¦2001-01-01,1¦2001-01-02,1¦date,q_m3s¦2001-01-03,2", {}, "line 4: A second table"),
        ("time_hr,q¦0,1¦1,2¦2,3", {}, "No column of dates"),
        ("time,q¦0,1¦1,2¦2,3", {}, "Elapsed time"),
        ("date,q¦2001-01-01,1", {"column": "flow"}, "The columns are 'date', 'q'"),
        ("date,q¦2001-01-01,1", {"column": 1}, "count from 1"),
        ("date,q,q¦2001-01-01,1,2", {"column": "q"}, "2 or 3"),
        ("date,q¦", {}, "No rows"),
        ("", {}, "no data"),
        ("<!DOCTYPE html><p>2001-01-01,1", {}, "web page"),
    ],
)
def test_faults_are_named(series, refusal, text, keys, words):
    assert words in refusal(series, text, **keys)


@pytest.mark.parametrize(
    "mark", ["", "-999", "-9999.0", "-999.99", "-99", "99999", "---", "Ice", "NA", "#N/A", "NaN", "-3.4e38"]
)
def test_missing_marks_are_never_flows(series, mark):
    record = series(f"date,flow_cfs¦2001-01-01,1¦2001-01-02,{mark}¦2001-01-03,3")
    assert np.isnan(record.values).tolist() == [False, True, False]
    assert record.flaws == ()


def test_numbers_that_only_look_like_marks(series):
    assert series(
        "date,q¦2001-01-01,-150¦2001-01-02,-99¦2001-01-03,9999¦2001-01-04,8000"
    ).values.tolist() == [-150, -99, 9999, 8000]
    assert series("date,q¦2001-01-01,5¦2001-01-02,-999", not_missing=-999).values.tolist() == [5, -999]
    assert np.isnan(
        series("date,q¦2001-01-01,5¦2001-01-02,0¦2001-01-03,dry", missing=[0, "Dry"]).values[1:]
    ).all()
    assert np.isnan(series("Missing values: -1¦date,q¦2001-01-01,5¦2001-01-02,-1").values[1])


def test_prices_can_be_negative_and_a_marklike_one_is_asked_about(series):
    text = "date,price ($/MWh)¦2001-01-01,-99¦2001-01-02,$45.20¦2001-01-03,(3.50)¦2001-01-04,-999"
    assert "`not_missing`" in str(series(text, quantity="price").flaws[0][1])
    assert series(text, quantity="price", not_missing=[-999]).values.tolist() == [-99, 45.2, -3.5, -999]


def test_one_stray_comma_does_not_turn_decimals_into_thousands(series, refusal):
    rows = "".join(f"2001-01-{day:02},1.{day:03}¦" for day in range(1, 30))
    assert "decimal" in refusal(series, f'date,q¦{rows}2001-01-30,"1,5"')


def test_years_and_months(series):
    assert series("date,q¦2001-01-01,5¦2001-03-01,5").gaps() == [(1, 2)]
    years = series("year,inflow (hm3)¦1999,10¦2000,20¦2002,30", quantity="volume")
    assert years.edges.astype("datetime64[Y]").astype(str).tolist() == [
        "1999",
        "2000",
        "2001",
        "2002",
        "2003",
    ]
    assert years.values == pytest.approx([10, 20, np.nan, 30], nan_ok=True)
    plain = series("year,flow_cfs¦1,10¦2,20", quantity="number")
    assert (plain.values.tolist(), plain.unit, str(plain.edges[0])) == (
        [10, 20],
        "cfs",
        "0001-01-01T00:00:00",
    )
    assert series("year,hm3/yr¦1999,10¦2000,20", quantity="volume").values == pytest.approx([10, 20])
    assert series("water year,q¦1950/51,10¦1951/52,20").values.tolist() == [10, 20]
    assert series("1950,10¦1951,20").values.tolist() == [10, 20]


@pytest.mark.parametrize(
    "text",
    [
        "month,q¦2000-01,31¦2000-02,29",
        "month,q¦Jan 2000,31¦Feb 2000,29",
        "date,q¦200001,31¦200002,29",
        "year,month,q¦2000,1,31¦2000,2,29",
        "date,q¦2000-01-01,31¦2000-02-01,29",
        "date,q¦2000-01-31,31¦2000-02-29,29",
        "date,q¦2000-01-15,31¦2000-02-15,29",
    ],
)
@pytest.mark.parametrize("unit", ["hm3", "hm3/month"])
def test_a_monthly_volume_is_spread_over_its_own_days(series, text, unit):
    record = series(text, unit=unit)
    assert record.edges.astype("datetime64[D]").astype(str).tolist() == [
        "2000-01-01",
        "2000-02-01",
        "2000-03-01",
    ]
    assert record.values == pytest.approx([1e6 / 86400] * 2)


def test_a_column_for_each_month(series, refusal):
    row = ",".join(map(str, range(1, 13)))
    record = series(f"Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Total¦2000,{row},78¦2001,{row},78")
    assert record.values.tolist() == [*range(1, 13)] * 2
    water_years = f"Water Year,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep¦2000,{row}¦2001,{row}"
    record = series(water_years)
    assert (str(record.edges[0])[:10], record.values.tolist()) == ("1999-10-01", [*range(1, 13)] * 2)
    assert "in doubt" in refusal(series, water_years.replace("Water ", ""))


def test_workbooks(workbook, refusal):
    rows = [[datetime.datetime(2001, 1, 12), 1234.5], [datetime.date(2001, 1, 13), "2,0"], [36905, -0.25]]
    data = [["Inflows"], [], ["Date", "Flow (cfs)"], *rows]
    assert_clean(read_series(workbook(Notes=[["Read me"]], Data=data)), CFS)
    path = workbook(One=[["date", "q"], ["2001-01-01", 1.234], ["2001-01-02", 987]], Two=data)
    assert "'One', 'Two'" in refusal(read_series, path)
    assert_clean(read_series(path, options=FileOptions(sheet="two")), CFS)
    assert read_series(path, options=FileOptions(sheet=1, decimal=",")).values.tolist() == [1.234, 987]
    assert "no sheet 'Three'" in refusal(read_series, path, options=FileOptions(sheet="Three"))


def test_times_of_day_in_a_workbook(workbook):
    day = datetime.date(2001, 1, 1)
    rows = [[day, datetime.time(12), 1], [day, datetime.timedelta(hours=24), 2]]
    record = read_series(workbook(Data=[["date", "time", "q"], *rows]))
    assert record.edges.astype(str).tolist() == [
        "2001-01-01T00:00:00",
        "2001-01-01T12:00:00",
        "2001-01-02T00:00:00",
    ]


def test_likely_unit_mistakes_are_warned_of(series, write):
    def warnings(values):
        days = np.datetime64("2001-01-01") + np.arange(len(values))
        return " ".join(
            series("".join(f"{day},{value}¦" for day, value in zip(days, values, strict=True))).warnings
        )

    seasons = 20 + 19 * np.sin(np.arange(1461) / 58.1)
    assert warnings(seasons) == ""
    assert "cfs or L/s" in warnings(seasons * 1000)
    assert "from about 2003 on are 35 times larger" in warnings(
        np.where(np.arange(1461) > 730, 35.3, 1) * seasons
    )
    assert "2001-01-06 is" in warnings(np.where(np.arange(1461) == 5, 3900, seasons))
    assert "One negative value" in warnings([5, -1, 6, -1, -1])
    assert "not multiplied" in series("Values in thousands¦" + CLEAN).warnings[0]
    assert "'(Mgpd)'" in series(CLEAN.replace("flow", "flow (Mgpd)")).warnings[0]
    assert "name speaks of cfs" in read_series(write(CLEAN, "inflow_cfs.csv")).warnings[0]


def test_water_values_and_evaporation(series):
    assert series("date,value ($/m3)¦2001-01-01,0.05", quantity="water_value").values == pytest.approx(
        [50_000]
    )
    assert series("date,value of storage¦2001-01-01,7", quantity="water_value").values.tolist() == [7]
    monthly = series("month,evaporation (in)¦2001-01,31¦2001-02,28", quantity="depth_rate")
    assert monthly.values == pytest.approx([25.4, 25.4])

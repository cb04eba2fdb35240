import datetime

import numpy as np
import pandas as pd
import pytest

from opt_model.readers import FileOptions, read_outage_log

CLEAN = (
    "project,facility,gate_type,start,end,cause¦"
    'AAA,G1,radial,2008-01-23T23:53,2008-02-01T13:22,"Ice, wind"¦AAA,G2,radial,2009-03-04T05:00,,Fuse¦'
)


def times(log):
    return [np.datetime_as_string(log[name].to_numpy(), unit="m").tolist() for name in ("start", "end")]


TIMES = [["2008-01-23T23:53", "2009-03-04T05:00"], ["2008-02-01T13:22", "NaT"]]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.partition("¦")[2],
        CLEAN.replace('"', ""),
        "Gate outages, 2008 to 2009¦¦" + CLEAN + "¦Source: the control room's log, 2010¦* still out",
        "Dam,Gate,Type,Outage Start,Outage End,Reason¦"
        'AAA,G1,radial,"23:53, 23 Jan 2008","13:22, 1 Feb 2008","Ice, wind"¦'
        'AAA,G2,Radial,"05:00, 4 Mar 2009",ongoing,Fuse',
        "Facility;Gate;Gate type;Start date;Start time;End date;End time;Cause¦"
        "AAA;G1;radial;23/01/2008;23:53;01/02/2008;13:22;Ice, wind¦AAA;G2;radial;04/03/2009;5:00;;;Fuse",
        CLEAN.replace(":53", ":53-08:00").replace(":22", ":22-08:00").replace("T05:00", "T06:00-07:00"),
    ],
)
def test_ordinary_logs(write, text):
    log = read_outage_log(write(text))
    assert list(log.columns) == ["project", "facility", "gate_type", "start", "end", "cause", "line"]
    assert times(log) == TIMES
    assert log[["project", "facility", "gate_type", "cause"]].to_numpy().tolist() == [
        ["AAA", "G1", "radial", "Ice, wind"],
        ["AAA", "G2", "radial", "Fuse"],
    ]


def test_a_workbook_with_only_the_needed_columns(workbook):
    first = [1, datetime.datetime(2008, 1, 23, 23, 53), datetime.datetime(2008, 2, 1, 13, 22)]
    log = read_outage_log(
        workbook(Log=[["gate", "from", "until"], first, [], [2, datetime.datetime(2009, 3, 4, 5)]])
    )
    assert times(log) == TIMES
    assert (log.facility.tolist(), log.project.tolist(), log.line.tolist()) == (["1", "2"], ["", ""], [2, 4])


def test_the_public_logs_match_a_plain_reading(shared):
    for path in (shared / "data/gate_outages").glob("*.csv"):
        plain = pd.read_csv(path, parse_dates=["start", "end"])
        assert read_outage_log(path).drop(columns="line").to_numpy().tolist() == plain.to_numpy().tolist()


def test_spellings_of_one_gate_are_joined_with_a_notice(write):
    log = read_outage_log(
        write("gate,start,end¦g 1,2001-01-01,¦G1,2002-01-01,¦G1,2003-01-01,¦#1,2003-01-01,")
    )
    assert log.facility.tolist() == ["G1", "G1", "G1", "#1"]
    assert "'g 1'" in log.attrs["warnings"][0]


def test_all_faults_come_at_once(write, refusal):
    rows = (
        "A,G1,2001-01-02,2001-01-01¦A,,2001-01-01,¦,G1,2001-01-01,¦A,G1,,¦A,G1,2001-01-01,unknown¦A,G2,soon,"
    )
    lines = refusal(read_outage_log, write(f"project,facility,start,end¦{rows}")).splitlines()
    expected = ["before it starts", "no facility", "no project", "no start", "'unknown'", "'soon'"]
    assert [
        words in line and f"line {number}" in line
        for number, (words, line) in enumerate(zip(expected, lines, strict=True), 2)
    ] == [True] * 6


def test_ambiguous_and_incomplete_logs(write, refusal):
    path = write("gate,start,end¦G1,01/02/2001,03/02/2001")
    assert "date_order" in refusal(read_outage_log, path)
    assert times(read_outage_log(path, options=FileOptions(date_order="dmy"))) == [
        ["2001-02-01T00:00"],
        ["2001-02-03T00:00"],
    ]
    assert "No column gives the end" in refusal(read_outage_log, write("gate,start,hours¦G1,2001-01-01,5"))
    assert "line 2: A quotation mark" in refusal(read_outage_log, write(CLEAN.replace('wind"', "wind")))


def test_an_outage_that_looks_like_a_comment_is_not_lost_silently(write):
    log = read_outage_log(write("gate,start,end¦G1,2002-01-01,¦# 2,2003-01-01,"))
    assert "'# 2,2003-01-01,'" in log.attrs["warnings"][0]

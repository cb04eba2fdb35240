import zipfile

import openpyxl
import pydantic
import pytest

from opt_model.readers import FileOptions, read_series
from opt_model.readers.formats import limits


def test_a_huge_file_is_refused_by_its_size(tmp_path, refusal):
    path = tmp_path / "huge.csv"
    with path.open("wb") as stream:
        stream.truncate(limits.MAX_FILE_MEGABYTES * 2 * 10**6)
    assert "800 MB, and the limit is 400" in refusal(read_series, path)


def test_too_many_rows_columns_or_absent_steps(series, refusal):
    assert "rows, and the limit" in refusal(series, b"\n" * (limits.MAX_ROWS + 1))
    assert "columns, and the limit" in refusal(series, "2001-01-01" + ",1" * limits.MAX_COLUMNS)
    mistyped = "time,q¦2001-01-01 00:00,1¦2001-01-01 01:00,1¦2001-01-01 02:00,1¦20001-01-01 03:00,1"
    assert "line 5" in refusal(series, mistyped)


def test_a_workbook_is_measured_before_it_is_unpacked(workbook, refusal, monkeypatch):
    path = workbook(Data=[["date", "q"], ["2001-01-01", 1]])
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"] = 1
    book.save(path)
    assert "cells in one sheet's range" in refusal(read_series, path)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_MEGABYTES", 1)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 3_000_000)
    assert "3 MB once unpacked" in refusal(read_series, path)


def test_what_is_not_a_table(tmp_path, write, workbook, refusal):
    assert "no such file" in refusal(read_series, tmp_path / "absent.csv")
    assert "not a file" in refusal(read_series, tmp_path)
    assert "neither text" in refusal(read_series, write(bytes(range(256))))
    assert "damaged" in refusal(read_series, write(workbook(Data=[[1]]).read_bytes()[:900]))


@pytest.mark.parametrize(
    "keys", [{"encoding": "rot13"}, {"delimiter": "ab"}, {"time_zone": "../Mars"}, {"utc_offset": 480}]
)
def test_bad_options(keys):
    with pytest.raises(pydantic.ValidationError, match=next(iter(keys))):
        FileOptions(**keys)

import json
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opt_model import InputError
from opt_model.execution import folders


def write(folder, **files):
    with folders.result_folder(folder) as staging:
        for name, text in files.items():
            (staging / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != folders.MANIFEST}


def test_new_results_replace_ours_and_leave_other_files(tmp_path):
    write(tmp_path, a="old", b="old")
    (tmp_path / "notes").write_text("mine")
    write(tmp_path, a="new")
    assert contents(tmp_path) == {"a": "new", "notes": "mine"}


@pytest.mark.parametrize("was_ours", [False, True])
def test_a_users_file_is_never_replaced(tmp_path, was_ours):
    write(tmp_path, a="old", **({"b": "old"} if was_ours else {}))
    (tmp_path / "b").write_text("mine")
    with pytest.raises(InputError, match="will not be replaced"):
        write(tmp_path, a="new", b="new")
    assert contents(tmp_path) == {"a": "old", "b": "mine"}


def test_a_failure_while_writing_leaves_what_was_there(tmp_path):
    write(tmp_path / "old", a="old")
    for folder in ("old", "new"):
        with pytest.raises(TypeError):
            write(tmp_path / folder, a="new", b=None)
    assert contents(tmp_path / "old") == {"a": "old"}
    assert not (tmp_path / "new").exists()


def test_a_folder_cut_short_between_renames_is_not_read_and_can_be_written_again(tmp_path, monkeypatch):
    files = {"summary.json": '{"format": 1}', "z": "series"}
    replace = os.replace

    def fail_at_the_last(source, target):
        if target.name == "z":
            raise KeyboardInterrupt
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fail_at_the_last)
        with pytest.raises(KeyboardInterrupt):
            write(tmp_path, **files)
    with pytest.raises(InputError, match="cut short"):
        folders.read_summary(tmp_path)
    write(tmp_path, **files)
    assert folders.read_summary(tmp_path) == {"format": 1}


def test_a_manifest_cannot_claim_a_file_outside_its_folder(tmp_path):
    (outside := tmp_path / "mine").write_text("mine")
    (tmp_path / "out").mkdir()
    claim = {"files": {"../mine": [folders.file_hash(outside)]}}
    (tmp_path / "out" / folders.MANIFEST).write_text(json.dumps(claim))
    write(tmp_path / "out", a="new")
    assert outside.read_text() == "mine"


def test_results_of_a_later_format_are_refused(tmp_path):
    write(tmp_path, **{"summary.json": '{"format": 99}'})
    with pytest.raises(InputError, match="Upgrade"):
        folders.read_summary(tmp_path)


@given(st.text("=+-@'\",; aN1\t", min_size=1, max_size=6))
def test_text_comes_back_from_a_csv_file_and_is_no_formula_in_it(tmp_path, text):
    times = np.array(["0001-01-01T00:00", "9001-02-28T06:00"], dtype="datetime64[s]")
    table = pd.DataFrame({"time": times, "name": [text, "x"], f"{text}.flow": [-1.23456789012, np.nan]})
    folders.write_csv(tmp_path / "table.csv", table)
    raw = pd.read_csv(tmp_path / "table.csv", dtype=str, keep_default_na=False)
    assert raw["name"][0][0] not in "=+-@\t"
    assert raw.columns[2][0] not in "=+-@\t"
    back = folders.read_csv(tmp_path / "table.csv", times=["time"], texts=["name"])
    pd.testing.assert_frame_equal(back, table, check_dtype=False, check_exact=True)

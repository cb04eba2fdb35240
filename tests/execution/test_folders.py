import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opt_model import InputError
from opt_model.execution import folders, locks
from opt_model.hashing import file_hash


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


@pytest.mark.parametrize("blocked", ["a", "summary.json", "z", "only-new"])
def test_if_one_file_cannot_be_replaced_both_results_are_kept(tmp_path, monkeypatch, blocked):
    old = {"a": "old", "summary.json": '{"format": 1, "run": 1}', "z": "old"}
    new = {"a": "new", "only-new": "new", "summary.json": '{"format": 1, "run": 2}', "z": "new"}
    write(tmp_path, **old)
    replace = os.replace

    def as_if_open_in_excel(source, target):
        if tmp_path / blocked in (source, target):
            raise PermissionError(13, "In use", str(source), None, str(target))
        replace(source, target)

    monkeypatch.setattr(locks, "_RETRY_SECONDS", (0,))
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_if_open_in_excel)
        with pytest.raises(OSError, match=r"close it.*new-results-1") as raised:
            write(tmp_path, **new)
    assert str(raised.value).startswith(str(tmp_path / blocked))
    assert (
        folders.read_summary(tmp_path)["run"],
        folders.read_summary(tmp_path / "new-results-1")["run"],
    ) == (1, 2)
    assert contents(tmp_path / "new-results-1") == new
    shutil.rmtree(tmp_path / "new-results-1")
    assert contents(tmp_path) == old
    write(tmp_path, **new)
    assert contents(tmp_path) == new


def test_ctrl_c_while_saving_keeps_the_old_results_and_a_kill_is_noticed(tmp_path, monkeypatch):
    out, killed, replace = tmp_path / "out", tmp_path / "killed", os.replace
    old, new = ({"summary.json": '{"format": 1}', "z": text} for text in ("old", "new"))
    write(out, **old)

    def stop_at_the_last(source, target):
        if target == out / "z" and not killed.exists():
            shutil.copytree(out, killed)
            raise KeyboardInterrupt
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", stop_at_the_last)
        with pytest.raises(KeyboardInterrupt):
            write(out, **new)
    assert (contents(out), folders.read_summary(out)) == (old, {"format": 1})
    with pytest.raises(InputError, match="cut short"):
        folders.read_summary(killed)
    write(killed, **new)
    assert (contents(killed), folders.read_summary(killed)) == (new, {"format": 1})


def test_a_folder_in_use_is_refused_and_then_free(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_WAIT_SECONDS", 0)
    with ThreadPoolExecutor() as other, locks.locked(tmp_path):
        write(tmp_path, a="the holder's")
        for attempt in (partial(write, a="another's"), partial(folders.check_writable, names=())):
            with pytest.raises(InputError, match="Another run"):
                other.submit(attempt, tmp_path).result()
    assert contents(tmp_path) == {"a": "the holder's"}


def test_results_are_staged_with_the_permissions_of_any_new_folder(tmp_path):
    (tmp_path / "usual").mkdir()
    with folders.result_folder(tmp_path) as staging:
        assert staging.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_manifest_cannot_claim_a_file_outside_its_folder(tmp_path):
    (outside := tmp_path / "mine").write_text("mine")
    (tmp_path / "out").mkdir()
    claim = {"files": {"../mine": [file_hash(outside)]}}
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

import os
import threading
import time
from types import ModuleType

import pytest

from opt_model.jit import cache
from opt_model.jit.compiled import compiled, is_cached
from opt_model.jit.fingerprint import fingerprint


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("OPT_MODEL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def double(value):
    return 2 * value


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:999] + bytes([b[999] ^ 1]) + b[1000:]]
)
def test_damaged_code_is_compiled_again(folder, caplog, damage):
    assert compiled(double)(2.0) == 4
    assert is_cached(compiled(double))
    (path,) = folder.glob("*-code")
    path.write_bytes(damage(path.read_bytes()))
    assert not is_cached(compiled(double))
    assert compiled(double)(3.0) == 6
    assert "damaged" in caplog.text
    assert is_cached(compiled(double))


def test_a_cache_that_cannot_be_written_is_reported(folder, caplog):
    folder.write_text("a file in the way")
    assert compiled(double)(2.0) == 4
    assert "OPT_MODEL_CACHE" in caplog.text


def test_code_that_two_need_at_once_is_built_once():
    built, fetched, other = [], [], None

    def build():
        built.append(1)
        if len(built) == 1:
            other.start()
            other.join(0.2)
        return b"code"

    other = threading.Thread(target=lambda: fetched.append(cache.fetch("name", build)))
    fetched.append(cache.fetch("name", build))
    other.join()
    assert (built, fetched) == ([1], [b"code", b"code"])


def test_only_our_files_that_lay_unused_for_weeks_are_removed(folder):
    for name in ("used", "unused"):
        cache.fetch(name, lambda: b"code")
    (folder / "notes.txt").write_text("mine")
    for path in folder.iterdir():
        os.utime(path, (time.time() - 1e7,) * 2)
    cache.fetch("used", None)
    cache.fetch("new", lambda: b"code")
    assert {path.name.split(".")[0] for path in folder.iterdir()} == {"used", "new", "notes"}


SOURCE = """
from typing import NamedTuple
import numpy as np
LIMIT, TABLE, UNUSED = 1.5, np.array([7.0]), 10
other.SCALE = 3
class Pair(NamedTuple):
    low: float
    high: float
def inner(x, shift=4):
    "Words."
    return Pair(x, LIMIT).low + shift + TABLE[0] * other.SCALE
def unrelated(): return 11
def outer(x): return inner(x) - 5  # A comment.
"""


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("1.5", "2.5", True),
        ("7.0", "8.0", True),
        ("SCALE = 3", "SCALE = 2", True),
        ("shift=4", "shift=3", True),
        ("low + shift", "low - shift", True),
        (").low", ").high", True),
        ("- 5", "- 6", True),
        ("low: float\n    high", "high: float\n    low", True),
        ("10", "12", False),
        ("11", "12", False),
        ("Words.", "Other words.", False),
        ("def outer", "\n# More comment.\ndef outer", False),
    ],
)
def test_code_is_named_after_what_is_compiled_in_and_nothing_else(old, new, matters):
    def name(source):
        names = {"__name__": "model", "other": ModuleType("other")}
        exec(source, names)
        return fingerprint(names["outer"])

    assert old in SOURCE
    assert (name(SOURCE) != name(SOURCE.replace(old, new))) == matters

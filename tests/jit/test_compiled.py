import json
import os
import pickle
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from opt_model import load_scenario, run
from opt_model.jit.compiled import compiled, compiled_allocating, compiled_within
from opt_model.jit.pinned import pinned


class Inner(NamedTuple):
    flags: np.ndarray
    scale: float


class Outer(NamedTuple):
    table: np.ndarray
    inner: Inner
    count: int


def test_compiled_code_reads_and_writes_a_pinned_tuple_in_place():
    @compiled
    def scale_rows(outer):
        for row in range(outer.count):
            if outer.inner.flags[row]:
                for column in range(outer.table.shape[1]):
                    outer.table[row, column] *= outer.inner.scale

    table = np.arange(6.0).reshape(3, 2)
    outer = pinned(Outer(table, Inner(np.array([False, True, True]), -0.5), 2))
    copy = pickle.loads(pickle.dumps(outer))
    scale_rows(outer)
    assert table.tolist() == [[0, 1], [-1, -1.5], [4, 5]]
    assert copy.table[1, 0] == 2
    scale_rows(copy)
    assert copy.table.tolist() == table.tolist()


def test_an_array_with_gaps_cannot_be_pinned():
    with pytest.raises(ValueError, match="contiguous"):
        pinned(Inner(np.zeros((3, 3))[:, 0], 1.0))


@compiled_within
def scaled(value, factor=2, offset=0.0):
    return value * factor + offset


@compiled
def first_scaled(values):
    return scaled(values[0], 3) + scaled(values[0], offset=0.5, factor=4)


@compiled_allocating
def ramp(count):
    values = np.full(count, 1.0)
    values[0] = first_scaled(values) + scaled(1.0)
    return values


def test_compiled_functions_call_each_other_as_python_does():
    assert ramp(2).tolist() == [9.5, 1]
    assert first_scaled(np.array([2.0])) == 14.5
    assert pickle.loads(pickle.dumps(first_scaled)) is first_scaled


def shuffle(cube, flags, counts, strided, at):
    for i in range(-cube.shape[0], cube.shape[0]):
        for j in range(-cube.shape[1], cube.shape[1]):
            cube[i, j, at] += cube[-1, j, counts[i]] / 4 + strided[j] + cube[i][j, 0]
            flags[i, j] = not flags[-1 - i, j] and cube[i, j, -2] > 9
            counts[i] = (counts[i] + flags[0, j] + 1) % 4
            strided[j] = counts[i]
    cube[0, 1] = flags[1, -1]
    cube[1, 0, 0] = counts[-1]
    return cube[1, 2, 3]


@pytest.mark.parametrize("at", [-3, np.uint8(2)])
def test_compiled_code_indexes_arrays_as_numpy_does(at):
    ours, numpys = (
        (
            np.arange(24.0).reshape(2, 3, 4),
            np.eye(2, 3, dtype=bool),
            np.array([3, 1], np.uint32),
            np.arange(6.0)[::2],
        )
        for _ in range(2)
    )
    assert compiled(shuffle)(*ours, at) == shuffle(*numpys, at)
    assert [array.tolist() for array in ours] == [array.tolist() for array in numpys]


def test_without_compiling_a_run_gives_the_same_results(tmp_path):
    overrides = {"horizon.forecast_error": 0.1, "period.end": "2001-01-03"}
    settings = [f"--set={key}={value}" for key, value in overrides.items()]
    words = ["-W", "error::RuntimeWarning", "-m", "opt_model", "run", "daisy-lake", "--out", tmp_path / "out"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "OPT_MODEL_CACHE": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, *words, *settings], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert not (tmp_path / "cache").exists()
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    expected = run(load_scenario("daisy-lake", overrides)).summary
    assert summary["revenue"] == pytest.approx(expected["revenue"], rel=1e-9)
    assert summary["revenue"] > 0

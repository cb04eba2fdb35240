import pickle
from typing import NamedTuple

import numba
import numpy as np
import pytest

from opt_model.jit import compiled
from opt_model.jit.pinned import pinned


class Inner(NamedTuple):
    flags: np.ndarray
    scale: float


class Outer(NamedTuple):
    table: np.ndarray
    inner: Inner
    count: int


def test_compiled_code_reads_and_writes_a_pinned_tuple_in_place():
    @numba.njit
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


def test_the_cache_is_named_after_every_source_that_is_compiled_in():
    sources = compiled._compiled_sources("operation.rolling", {})
    assert {
        "operation.simplex",
        "operation.tableau",
        "operation.linear_program",
        "physics.turbines",
        "formulation.vectors",
    } <= set(sources)
    assert "scenario.system" not in sources

"""The dual simplex against SciPy. Its functions run here as plain Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from opt_model.solver import simplex
from opt_model.solver.linear_program import Program
from opt_model.solver.tableau import forget_basis, keep_optimal, new_tableau, start_from


def program_of(matrix, costs, lower, upper):
    entries = sparse.csc_array(np.hstack([matrix, -np.eye(len(matrix))]))
    fields = dict.fromkeys(Program._fields)
    fields |= {"column_start": entries.indptr.astype(np.uint32), "row": entries.indices.astype(np.uint32)}
    fields |= {"matrix": entries.data, "lower": lower, "upper": upper}
    return Program(**fields | {"cost": np.hstack([costs, np.zeros((len(costs), len(matrix)))])})


def by_scipy(matrix, cost, lower, upper, *more):
    columns = matrix.shape[1]
    rows = optimize.LinearConstraint(matrix, lower[columns:], upper[columns:])
    bounds = optimize.Bounds(lower[:columns], upper[:columns])
    return optimize.milp(cost, constraints=[rows, *more], bounds=bounds)


def random_bounds(rng, rows, columns):
    # Small whole numbers make ties and degenerate corners common.
    lower = np.append(np.zeros(columns), rng.choice([-np.inf, -4, -1, 0, 1], rows))
    widths = rng.choice([0, 2, 5, np.inf], rows)
    return lower, np.append(rng.integers(0, 6, columns), np.maximum(lower[columns:], -4) + widths)


@given(st.integers(0, 10**6))
def test_a_warm_started_series_of_programs_has_scipys_optima(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 6), rng.integers(2, 9)
    matrix, costs = rng.integers(-2, 3, (rows, columns)).astype(float), rng.integers(-2, 3, (2, columns))
    program = program_of(matrix, costs, *random_bounds(rng, rows, columns))
    tableau = new_tableau(program, int(rows))
    forget_basis(tableau)
    for _ in range(4):
        lower, upper = random_bounds(rng, rows, columns)
        assert start_from(tableau, lower, upper)
        status, first = simplex.minimise(program, tableau, 0, False), by_scipy(matrix, costs[0], lower, upper)
        assert status == (simplex.OPTIMAL if first.success else simplex.INFEASIBLE)
        if first.success:
            assert keep_optimal(tableau) >= 0
            assert simplex.minimise(program, tableau, 1, True) == simplex.OPTIMAL
            second = by_scipy(
                matrix, costs[1], lower, upper, optimize.LinearConstraint(costs[0], ub=first.fun)
            )
            assert costs @ tableau.x[:columns] == pytest.approx([first.fun, second.fun], abs=1e-6)


def test_a_column_moved_while_the_duals_were_off_is_not_forgotten(monkeypatch):
    # The first objective leaves x at 0 and the second wants it at 5. The first pass of pricing moves it there.
    lower, upper = np.array([0.0, -9]), np.array([5.0, 9])
    program = program_of(np.array([[1.0]]), np.array([[0.0], [-1.0]]), lower, upper)
    tableau, improve = new_tableau(program, 1), simplex._improve_duals
    forget_basis(tableau)
    start_from(tableau, lower, upper)
    assert simplex.minimise(program, tableau, 0, False) == simplex.OPTIMAL
    keep_optimal(tableau)

    def with_rounding(program, tableau, level, is_first):
        largest = improve(program, tableau, level, is_first)
        tableau.duals[0] += 1e-9 * is_first
        return largest

    monkeypatch.setattr(simplex, "_improve_duals", with_rounding)
    assert simplex.minimise(program, tableau, 1, True) == simplex.OPTIMAL
    assert tableau.x[0] == 5


@pytest.mark.parametrize("coefficient", [49.0, 0.0864, 3e7])
def test_the_ratio_test_ends_when_rounding_hides_its_least_ratio(coefficient):
    # (1 / 49) * 49 < 1, so a test that multiplies back would pass over the only candidate for ever.
    lower, upper = np.array([0, coefficient]), np.array([5, np.inf])
    program = program_of(np.array([[coefficient]]), np.array([[1.0]]), lower, upper)
    tableau = new_tableau(program, 1)
    forget_basis(tableau)
    start_from(tableau, lower, upper)
    assert simplex.minimise(program, tableau, 0, False) == simplex.OPTIMAL
    assert tableau.x[0] == pytest.approx(1)

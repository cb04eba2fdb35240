"""The Pyomo model compiled to arrays, in which every number is a polynomial of the window's given values."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sized
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pyomo.core.expr import numeric_expr
from pyomo.repn import generate_standard_repn

from opt_model.formulation.objective import COST
from opt_model.formulation.window_model import WindowModel
from opt_model.physics.lookup import integers, starts_of
from opt_model.solver.linear_program import Choices, Indices, Program, Terms

Polynomial = dict[tuple[int, ...], float]
"""Coefficients, by the positions of the given values that they multiply."""


class Linear(NamedTuple):
    coefficients: dict[int, Polynomial]
    """By the `id` of each variable."""
    constant: Polynomial


def _sum(polynomials: Iterable[Polynomial]) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for polynomial in polynomials:
        for factors, coefficient in polynomial.items():
            total[factors] += coefficient
    return {factors: coefficient for factors, coefficient in total.items() if coefficient}


def _indices(values: ArrayLike) -> Indices:
    return np.array(values, dtype=np.uint32)


def _starts(runs: Iterable[Sized]) -> Indices:
    return _indices(starts_of([len(run) for run in runs]))


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) == 1 == len(right):
        [(a, first)], [(b, second)] = left.items(), right.items()
        return {tuple(sorted(a + b)): first * second}
    return _sum({tuple(sorted(a + b)): left[a] * right[b]} for a in left for b in right)


def _summands(expression: Any) -> Iterator[Any]:
    """Pyomo nests a sum of parameters as deep as it is long, which is too deep for recursion."""
    waiting = [expression]
    while waiting:
        if isinstance(part := waiting.pop(), numeric_expr.SumExpression):
            waiting += reversed(part.args)
        else:
            yield part


class Compiler:
    """Reads the model once. Each program is then the model less some families of constraints."""

    def __init__(self, window: WindowModel) -> None:
        self.window = window
        self.positions = {id(parameter): position for position, parameter in enumerate(window.parameters)}
        self.priorities = [self._linear(expression) for expression in window.priorities.values()]
        self.decisions = [self._linear(expression) for expression in window.decisions]
        self._rows: dict[str, list[tuple[Linear, Polynomial, Polynomial]]] = {}

    def _polynomial(self, expression: Any) -> Polynomial:
        if isinstance(expression, int | float):
            return {(): float(expression)} if expression else {}
        if id(expression) in self.positions:
            return {(self.positions[id(expression)],): 1.0}
        if isinstance(expression, numeric_expr.SumExpression):
            return _sum(map(self._polynomial, _summands(expression)))
        parts = [self._polynomial(argument) for argument in expression.args]
        if isinstance(expression, numeric_expr.ProductExpression):
            return _product(*parts)
        if isinstance(expression, numeric_expr.NegationExpression):
            return _product(parts[0], {(): -1.0})
        if isinstance(expression, numeric_expr.DivisionExpression) and list(parts[1]) == [()]:
            return _product(parts[0], {(): 1 / parts[1][()]})
        raise TypeError(f"{expression} is not a polynomial of the window's parameters")

    def _linear(self, expression: Any) -> Linear:
        form = generate_standard_repn(expression, compute_values=False, quadratic=False)
        if not form.is_linear():
            raise TypeError(f"{expression} is not linear")
        coefficients = zip(map(id, form.linear_vars), map(self._polynomial, form.linear_coefs), strict=True)
        return Linear(dict(coefficients), self._polynomial(form.constant))

    def _bound(self, bound: Any, constant: Polynomial, absent: float) -> Polynomial:
        if bound is None:
            return {(): absent}
        return _sum([self._polynomial(bound), _product(constant, {(): -1.0})])

    def _rows_of(self, family: Any) -> list[tuple[Linear, Polynomial, Polynomial]]:
        if family.name not in self._rows:
            rows = self._rows[family.name] = []
            for constraint in family.values():
                lower, body, upper = constraint.to_bounded_expression()
                row = self._linear(body)
                rows.append(
                    (row, self._bound(lower, row.constant, -np.inf), self._bound(upper, row.constant, np.inf))
                )
        return self._rows[family.name]

    def program(self, without: Collection[str]) -> Program:
        families = self.window.model.component_objects(pyo.Constraint)
        rows = [row for family in families if family.name not in without for row in self._rows_of(family)]
        forms = [*self.priorities, *self.decisions, *(row for row, _, _ in rows)]
        used = dict.fromkeys(variable for form in forms for variable in form.coefficients)
        column_of = {variable: column for column, variable in enumerate(used)}

        # Each row gets a column of its own, which holds the row's value within the row's bounds.
        entries: list[dict[int, Polynomial]] = [{} for _ in used]
        for number, (row, _, _) in enumerate(rows):
            entries.append({number: {(): -1.0}})
            for variable, coefficient in row.coefficients.items():
                entries[column_of[variable]][number] = coefficient
        costs: list[Polynomial] = [{}] * (len(self.priorities) * len(entries))
        for level, priority in enumerate(self.priorities):
            for variable, coefficient in priority.coefficients.items():
                costs[level * len(entries) + column_of[variable]] = coefficient
        slots = {
            "matrix": [coefficient for column in entries for coefficient in column.values()],
            "lower": [self._polynomial(0)] * len(used) + [row[1] for row in rows],
            "upper": [self._bound(self.window.upper_bounds[v], {}, np.inf) for v in used]
            + [row[2] for row in rows],
            "cost": costs,
            "constant": [priority.constant for priority in self.priorities],
            "readout": [c for decision in self.decisions for c in decision.coefficients.values()],
            "readout_constant": [decision.constant for decision in self.decisions],
        }
        terms = self._terms(list(itertools.chain(*slots.values())))
        ends = starts_of([len(own) for own in slots.values()])
        parts = {name: terms.values[ends[index] : ends[index + 1]] for index, name in enumerate(slots)}
        parts["cost"] = parts["cost"].reshape(len(self.priorities), len(entries))

        choices = [c for c in self.window.choices if all(id(variable) in used for variable in c.variables)]
        choices.sort(key=lambda choice: choice.step)
        cost_level = list(self.window.priorities).index(COST)
        return Program(
            **parts,
            terms=terms,
            column_start=_starts(entries),
            row=_indices([number for column in entries for number in column]),
            cost_level=cost_level,
            breach_columns=_indices(np.flatnonzero(parts["cost"][:cost_level].any(axis=0))),
            readout_start=_starts(decision.coefficients for decision in self.decisions),
            readout_column=_indices(
                [column_of[v] for decision in self.decisions for v in decision.coefficients]
            ),
            choices=Choices(
                start=_starts(choice.variables for choice in choices),
                column=_indices([column_of[id(v)] for choice in choices for v in choice.variables]),
                stage=integers([choice.step for choice in choices]),
                owner=integers([choice.lake for choice in choices]),
            ),
        )

    def _terms(self, slots: list[Polynomial]) -> Terms:
        varying = [slot for slot, polynomial in enumerate(slots) if any(polynomial)]
        terms = [term for slot in varying for term in slots[slot].items()]
        one = len(self.positions)
        return Terms(
            values=np.array([polynomial.get((), 0.0) for polynomial in slots]),
            slot=_indices(varying),
            start=_starts(slots[slot] for slot in varying),
            coefficient=np.array([coefficient for _, coefficient in terms]),
            factors=_indices([(*f, *[one] * (3 - len(f))) for f, _ in terms]).reshape(len(terms), 3),
        )

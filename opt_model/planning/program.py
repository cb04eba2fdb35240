"""The Pyomo model compiled to arrays, in which every number is a polynomial of the window's given values."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr
from pyomo.repn import generate_standard_repn

from opt_model.formulation.objective import COST
from opt_model.formulation.window_model import WindowModel
from opt_model.physics.lookup import integers, starts_of
from opt_model.solver.linear_program import Program, Terms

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


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    return _sum({tuple(sorted(a + b)): left[a] * right[b]} for a in left for b in right)


class Compiler:
    """Reads the model once. Each program is then the model less some families of constraints."""

    def __init__(self, window: WindowModel) -> None:
        self.window = window
        self.positions = {id(parameter): position for position, parameter in enumerate(window.parameters)}
        self.variables: dict[int, Any] = {}
        self.priorities = [self._linear(expression) for expression in window.priorities.values()]
        self.decisions = [self._linear(expression) for expression in window.decisions]
        self._rows: dict[str, list[tuple[Linear, Polynomial, Polynomial]]] = {}

    def _polynomial(self, expression: Any) -> Polynomial:
        if isinstance(expression, int | float):
            return {(): float(expression)} if expression else {}
        if id(expression) in self.positions:
            return {(self.positions[id(expression)],): 1.0}
        parts = [self._polynomial(argument) for argument in expression.args]
        if isinstance(expression, numeric_expr.SumExpression):
            return _sum(parts)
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
        self.variables |= {id(variable): variable for variable in form.linear_vars}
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
        variables = [self.variables[variable] for variable in used]

        # Each row gets a column of its own, which holds the row's value within the row's bounds.
        entries: list[dict[int, Polynomial]] = [{} for _ in variables]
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
        lakes = len(self.window.scenario.reservoirs)
        return Program(
            **parts,
            terms=terms,
            column_start=starts_of([len(column) for column in entries]),
            row=integers([number for column in entries for number in column]),
            cost_level=cost_level,
            breach_columns=integers(np.flatnonzero(parts["cost"][:cost_level].any(axis=0))),
            binary_columns=integers(
                [column for column, variable in enumerate(variables) if variable.is_binary()]
            ),
            readout_start=starts_of([len(decision.coefficients) for decision in self.decisions]),
            readout_column=integers(
                [column_of[v] for decision in self.decisions for v in decision.coefficients]
            ),
            choice_start=starts_of([len(choice.variables) for choice in choices]),
            choice_column=integers([column_of[id(v)] for choice in choices for v in choice.variables]),
            choice_owner=integers([-1 if c.lake < 0 else c.step * lakes + c.lake for c in choices]),
        )

    def _terms(self, slots: list[Polynomial]) -> Terms:
        varying = [slot for slot, polynomial in enumerate(slots) if any(polynomial)]
        terms = [term for slot in varying for term in slots[slot].items()]
        one = len(self.positions)
        return Terms(
            values=np.array([polynomial.get((), 0.0) for polynomial in slots]),
            slot=np.array(varying, dtype=np.uint32),
            start=starts_of([len(slots[slot]) for slot in varying]).astype(np.uint32),
            coefficient=np.array([coefficient for _, coefficient in terms]),
            factors=np.array([(*f, *[one] * (3 - len(f))) for f, _ in terms], dtype=np.uint32).reshape(
                len(terms), 3
            ),
        )

"""Correlated variables as a function of independent standard normal ones: the Nataf transform."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from opt_model.aliases import Floats
from opt_model.errors import Fault, InputError
from opt_model.performance.checks import require, require_count
from opt_model.performance.marginals import Marginal, score_correlation
from opt_model.streams import random_stream

Model = Callable[[dict[str, Any]], Any]
"""A function of the variables, by name."""
Correlations = Mapping[tuple[str, str], float] | pd.DataFrame | ArrayLike
"""By pair of names (others are 0), as a table labelled with the names, or as a matrix in their order."""


class Variables:
    """Uncertain inputs: a marginal for each name, and their Pearson correlations."""

    def __init__(self, marginals: Mapping[str, Marginal], correlations: Correlations | None = None) -> None:
        require(marginals, "marginals", "An empty set", "at least one variable")
        for name, marginal in marginals.items():
            require(isinstance(marginal, Marginal), name, type(marginal).__name__, "a Marginal")
        self.marginals = dict(marginals)
        self.names = tuple(marginals)
        self.correlation = self._matrix({} if correlations is None else correlations, symmetric=True)
        self.score_correlation = self._adjusted()
        """The correlation of the variables' normal scores."""
        smallest = np.linalg.eigvalsh(self.score_correlation)[0]
        if smallest < 1e-10:
            cause = f"These correlations cannot all hold at once (smallest eigenvalue {smallest:.3g})."
            remedy = "Weaken them, or add those that they imply. Make one variable of two that move as one."
            raise InputError(Fault(cause, remedy, place="correlations"))
        self.factor: Floats = np.linalg.cholesky(self.score_correlation).astype(float)
        """Turns independent normal variables into those scores."""

    def from_standard(self, points: Floats) -> dict[str, Floats]:
        """The variables at points of independent standard normal space, a row a point."""
        scores = self.factor @ points.T
        return {name: self.marginals[name].from_normal(scores[row]) for row, name in enumerate(self.names)}

    def sample(self, count: int, *, seed: int = 0) -> pd.DataFrame:
        require_count(count=count)
        return pd.DataFrame(self.from_standard(standard_points(count, len(self.names), seed)))

    def two_steps(self, lag_one: Correlations) -> "Variables":
        """These variables now, and one step later under their names with `_next` added.

        `lag_one` correlates a variable now (the row, or the first name) with one at the next step.
        """
        later = {f"{name}_next": marginal for name, marginal in self.marginals.items()}
        require(later.keys().isdisjoint(self.names), "marginals", "A name ending in _next", "another name")
        lagged = self._matrix(lag_one, symmetric=False)
        joint = np.block([[self.correlation, lagged], [lagged.T, self.correlation]])
        return Variables(self.marginals | later, joint)

    def _matrix(self, given: Correlations, *, symmetric: bool) -> Floats:
        size, place = len(self.names), "correlations" if symmetric else "lag_one"
        if isinstance(given, pd.DataFrame):
            labelled = set(given.index) == set(given.columns) == set(self.names)
            require(labelled, place, "This table", f"rows and columns named {', '.join(self.names)}")
            given = given.loc[list(self.names), list(self.names)].to_numpy()
        if isinstance(given, Mapping):
            matrix = np.eye(size) * symmetric
            for pair, value in given.items():
                known = isinstance(pair, tuple) and len(pair) == 2 and set(pair) <= set(self.names)
                require(known, place, repr(pair), f"a pair of names from {', '.join(self.names)}")
                row, column = map(self.names.index, pair)
                matrix[row, column] = value
                if symmetric and pair[::-1] not in given:
                    matrix[column, row] = value
        else:
            matrix = np.array(given, dtype=float)
        require(matrix.shape == (size, size), place, f"The shape {matrix.shape}", f"{size} rows and columns")
        require((np.abs(matrix) <= 1 + 1e-12).all(), place, np.abs(matrix).max(), "correlations from -1 to 1")
        if symmetric:
            proper = np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)
            require(proper, place, "This matrix", "a symmetric one with 1 on its diagonal")
        return matrix

    def _adjusted(self) -> Floats:
        adjusted = np.eye(len(self.names))
        for row, column in np.argwhere(np.triu(self.correlation, 1)):
            first, second = self.names[row], self.names[column]
            adjusted[row, column] = adjusted[column, row] = score_correlation(
                self.marginals[first],
                self.marginals[second],
                self.correlation[row, column],
                f"correlation of {first} and {second}",
            )
        return adjusted


def standard_points(count: int, size: int, seed: int) -> Floats:
    return random_stream(seed, 0, "variables").standard_normal((int(count), size))


class CountedModel:
    """A model as a function of standard normal points, which counts its calls."""

    def __init__(self, model: Model, variables: Variables, *, vectorised: bool = False) -> None:
        self.model, self.variables, self.vectorised, self.calls = model, variables, vectorised, 0

    def unchecked(self, points: Floats) -> Floats:
        columns = self.variables.from_standard(points)
        self.calls += len(points)
        if self.vectorised:
            values = np.asarray(self.model(columns))
        else:
            rows = np.column_stack(list(columns.values())).tolist()
            values = np.array([self.model(dict(zip(columns, row, strict=True))) for row in rows])
        require(values.shape == (len(points),), "model", "Its result", "one number for each point")
        require(values.dtype.kind in "fiu", "model", "Its result", "a margin that is below 0 in failure")
        return values.astype(float)

    def __call__(self, points: Floats) -> Floats:
        values = self.unchecked(points)
        if not np.isfinite(values).all():
            cause = f"It gives no finite number at {self.describe(points[np.argmin(np.isfinite(values))])}."
            raise InputError(Fault(cause, "Bound the variables to where it holds.", place="model"))
        return values

    def values_at(self, point: Floats) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.variables.from_standard(point[None]).items()}

    def describe(self, point: Floats) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in self.values_at(point).items())

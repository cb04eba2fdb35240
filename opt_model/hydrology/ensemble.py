"""Members that the user brings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Floats
from opt_model.errors import MOST_FAULTS, Fault, InputError
from opt_model.hydrology.stress import Stress
from opt_model.readers import step_means
from opt_model.readers.record import Record

_PLACE = "synthetic_inflows.ensemble"


@dataclass(frozen=True, eq=False)
class Ensemble:
    names: tuple[str, ...]
    flows: Floats
    """Member by site by step, under the stress test."""
    warnings: tuple[str, ...]

    @classmethod
    def over(
        cls, members: Mapping[int, Mapping[str, Record]], edges: NDArray[np.datetime64], stress: Stress
    ) -> Self:
        """The members' means over the steps between `edges`, in the order of their numbers."""
        numbers = sorted(members)
        names = tuple(members[numbers[0]])
        # Over the whole file, so that they depend neither on the period nor on how many members are used.
        floods = [
            float(np.median(np.concatenate([_yearly_maxima(member[name]) for member in members.values()])))
            for name in names
        ]
        flows = np.empty((len(numbers), len(names), len(edges) - 1))
        faults, warnings = [], []
        for row, number in enumerate(numbers):
            for column, name in enumerate(names):
                record = members[number][name]
                record = replace(record, values=stress(record.values, floods[column]))
                try:
                    flows[row, column], notices = step_means(record, edges)
                    warnings += [*record.warnings, *notices]
                except InputError as error:
                    cause = f"Member {number}, {name}: {error.faults[0].cause}"
                    remedy = "Shorten the period or --years, or give the file every step of it."
                    faults.append(Fault(cause, remedy, record.source, place=_PLACE))
        if len(faults) > MOST_FAULTS:
            faults[MOST_FAULTS:] = [Fault(f"So it is with {len(faults) - MOST_FAULTS:,} more.", place=_PLACE)]
        if faults:
            raise InputError(faults)
        if numbers != list(range(1, len(numbers) + 1)):
            warnings.append(
                f"The ensemble's members are numbered from {numbers[0]} to {numbers[-1]}. The results number"
                f" them 1 to {len(numbers)}, in the same order."
            )
        return cls(names, flows, tuple(dict.fromkeys(warnings)))

    def check_members(self, members: int) -> None:
        if members > len(self.flows):
            cause = f"The ensemble has {len(self.flows):,} members, and {members:,} were asked for."
            raise InputError(Fault(cause, f"Use --members {len(self.flows)} or fewer.", place=_PLACE))


def _yearly_maxima(record: Record) -> Floats:
    """In each whole year from the record's start, or in all of it if it is shorter."""
    years = np.asarray((record.edges - record.edges[0]) / np.timedelta64(31557600, "s"))
    starts = np.unique(np.searchsorted(years[:-1], np.arange(int(years[-2]) + 1)))
    maxima = np.fmax.reduceat(record.values, starts)[: max(1, int(years[-1] + 0.01))]
    return maxima[~np.isnan(maxima)]

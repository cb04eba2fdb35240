"""A sample of lifetimes, some of them unfinished."""

import numpy as np
from numpy.typing import ArrayLike

from opt_model.aliases import Flags, Floats
from opt_model.errors import Fault, InputError
from opt_model.reliability.lifetimes import floats

NORMAL_95 = 1.959963984540054


class NoFitError(InputError):
    """The data are sound, but too few or too alike to settle this model."""

    def __init__(self, cause: str) -> None:
        super().__init__(Fault(cause))

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (str(self),)


def checked_sample(times: ArrayLike, ended: ArrayLike | None) -> tuple[Floats, Flags]:
    """The times, and whether each ended (all, if None) or was still running when last seen."""
    values = floats(times)
    flags = np.ones(values.shape) if ended is None else np.asarray(ended)
    if values.ndim != 1 or flags.shape != values.shape or not np.isin(flags, (0, 1)).all():
        raise InputError(
            Fault("These are not two lists of one length.", "Give a time, and true or false, for each.")
        )
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(Fault("Some times are missing, zero or negative.", "Give times above 0."))
    return values, flags.astype(np.bool_)

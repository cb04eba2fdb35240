"""A rating from the weir equation."""

import math

import numpy as np

from opt_model.physics.curves import Curve
from opt_model.readers.units import FOOT_M
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.schema.places import WeirEquation
from opt_model.scenario.schema.section import KeyPath

_LEVEL_ERROR_M = 0.002
_LEAST_HEAD_M = 3.0
_MOST_ROWS = 100
_USUAL_COEFFICIENTS = (1.2, 2.4)
"""From a rough broad crest to an ogee above its design head."""


def weir_rating(weir: WeirEquation, top: float, key: KeyPath, findings: Findings) -> Curve:
    """Q = C L H^1.5 as a table, up to the elevation `top`."""
    most_head = max(top - weir.crest, _LEAST_HEAD_M)
    # With heads that grow as the square of the row's number, every chord strays equally far in level.
    pieces = min(math.ceil(math.sqrt(most_head / (2 * _LEVEL_ERROR_M))), _MOST_ROWS)
    heads = most_head * np.linspace(0, 1, pieces + 1) ** 2
    if not _USUAL_COEFFICIENTS[0] <= weir.coefficient <= _USUAL_COEFFICIENTS[1]:
        findings.warn(
            (*key, "coefficient"),
            f"This is taken as {weir.coefficient:.3g} m^0.5/s, which is {weir.coefficient / FOOT_M**0.5:.3g} "
            "ft^0.5/s. Most weirs have 1.4 to 2.2 m^0.5/s (2.6 to 4.0 ft^0.5/s). Write its unit after it, "
            "or multiply a dimensionless Cd by 2.95 m^0.5/s.",
        )
    rating = Curve(weir.crest + heads, weir.coefficient * weir.length * heads**1.5)
    findings.note(
        key,
        f"a weir {weir.length:g} m long with its crest at {weir.crest:g} m, "
        f"which passes {rating.y[-1]:g} m3/s at {rating.x[-1]:g} m",
    )
    return rating

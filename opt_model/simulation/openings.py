"""The opening at which a gate passes its release."""

import numpy as np

from opt_model.aliases import Floats
from opt_model.physics.curves import CurveFamily
from opt_model.simulation.trace import Trace

_ROUNDING = 1e-9


def opening_for(openings: CurveFamily, elevation: Floats, flow: Floats) -> Floats:
    """The least opening that passes each flow. Flow is linear between openings, and zero when shut."""
    sizes = np.append(0.0, openings.values)
    passes = np.array([np.zeros_like(elevation), *(curve(elevation) for curve in openings.curves)])
    # Once the lip is clear of the water, wider openings pass the same. Rounding must not pick among them.
    wanted = np.minimum(flow, passes[-1])
    wider = np.maximum((passes >= wanted * (1 - _ROUNDING)).argmax(axis=0), 1)
    steps = np.arange(len(flow))
    low, high = passes[wider - 1, steps], passes[wider, steps]
    share = np.divide(wanted - low, high - low, out=np.zeros_like(low), where=high > low)
    return np.asarray(sizes[wider - 1] + np.clip(share, 0.0, 1.0) * (sizes[wider] - sizes[wider - 1]))


def opening_columns(trace: Trace) -> dict[str, Floats]:
    """`R.O.opening` for each gate with `rating_by_opening`, at the end-of-step elevation."""
    columns = {}
    for index, (lake, outlet) in enumerate(trace.layout.outlets):
        if outlet.openings:
            name = trace.layout.flows[index]
            # A blocked gate must open as far as a clear one would for a larger flow.
            share = trace.record.capacity[trace.rows(), index].astype(float).round(6)
            flow = np.divide(trace.flow(name), share, out=np.zeros_like(share), where=share > 0)
            columns[f"{name}.opening"] = opening_for(outlet.openings, trace.elevation[:, lake], flow)
    return columns

"""Scaling of flows for a climate stress test."""

import numpy as np

from opt_model.hydrology.seasons import Floats


def stressed(flows: Floats, median_flood: float, *, volume_scale: float, flood_scale: float) -> Floats:
    """All flows times `volume_scale`, and those from the median annual flood up times `flood_scale` too.

    The floods' factor fades out towards half the median annual flood, so flows keep their order.
    """
    if flood_scale != 1 and median_flood > 0:
        unchanged = median_flood / 2 * min(flood_scale, 1)
        share = np.clip((flows - unchanged) / (median_flood - unchanged), 0, None)
        flows = flows + (flood_scale - 1) * np.where(share < 1, share * median_flood, flows)
    elif flood_scale != 1:
        flows = np.where(flows > 0, flows * flood_scale, flows)
    return flows * volume_scale

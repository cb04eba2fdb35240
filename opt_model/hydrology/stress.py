"""Scaling of flows for a climate stress test."""

from dataclasses import dataclass

import numpy as np

from opt_model.aliases import Floats


@dataclass(frozen=True)
class Stress:
    volume_scale: float = 1.0
    flood_scale: float = 1.0

    def __call__(self, flows: Floats, median_flood: float) -> Floats:
        """All flows times `volume_scale`, and those from the median annual flood up times `flood_scale` too.

        The floods' factor fades out towards half the median annual flood, so flows keep their order.
        """
        if self.flood_scale != 1 and median_flood > 0:
            unchanged = median_flood / 2 * min(self.flood_scale, 1)
            share = np.maximum((flows - unchanged) / (median_flood - unchanged), 0)
            flows = flows + (self.flood_scale - 1) * np.where(share < 1, share * median_flood, flows)
        elif self.flood_scale != 1:
            flows = np.where(flows > 0, flows * self.flood_scale, flows)
        return flows * self.volume_scale

"""A lake's peak against its named levels."""

from collections.abc import Mapping

from opt_model.physics.curves import LEVEL_TOLERANCE_M


def levels_passed(levels: Mapping[str, float], peak: float) -> list[str]:
    """From the lowest up."""
    return [
        name for name in sorted(levels, key=levels.__getitem__) if peak > levels[name] + LEVEL_TOLERANCE_M
    ]


def nearest_its_top(levels: Mapping[str, Mapping[str, float]], peaks: Mapping[str, float]) -> str:
    """The reservoir that a report opens with. Both arguments are by reservoir.

    Of those that passed a named level, it is the one with the fewest left above it. If none did, it is the one
    that came nearest to doing so.
    """

    def rank(lake: str) -> tuple[bool, bool, int, float]:
        passed, heights = len(levels_passed(levels[lake], peaks[lake])), sorted(levels[lake].values())
        margin = peaks[lake] - heights[max(passed - 1, 0)] if heights else 0.0
        return bool(heights), bool(passed), passed and passed - len(heights), margin

    return max(peaks, key=rank)

"""What the real system did, to set beside a run."""

from dataclasses import dataclass

from opt_model.aliases import Floats


@dataclass(frozen=True, eq=False)
class Observation:
    place: str
    quantity: str
    """`storage`, `elevation`, `release`, `plant.power` or `flow`."""
    values: Floats
    """By step, and NaN in a gap. Storage and elevation are at the step's end, and the others are its means."""

    @property
    def name(self) -> str:
        return f"{self.place}.{self.quantity}"

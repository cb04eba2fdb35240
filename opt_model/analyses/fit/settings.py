"""What a fit records of how it was made."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FitSettings:
    file: str
    sha256: str | None
    selection: str
    degree: int
    regularisation: float
    together_minutes: float

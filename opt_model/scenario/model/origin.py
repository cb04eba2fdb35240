"""What a scenario was built from, so that it can be built again with other overrides."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from opt_model.scenario.schema.section import KeyPath


@dataclass(frozen=True, eq=False)
class Origin:
    path: Path | None = None
    """The scenario file, in full. None for a dictionary."""
    folder: Path = Path()
    """The one that its data files' paths start from, in full."""
    data: Mapping[str, Any] = field(default_factory=dict)
    """Its keys as written, after the overrides."""
    lines: Mapping[KeyPath, int | None] = field(default_factory=dict)
    tables: Mapping[str, str] = field(default_factory=dict)
    """Its pandas objects as CSV text, by the file names that stand for them in `data`."""
    years: int | None = None
    synthetic: bool = False

"""What a result records of how it was made."""

import platform
from importlib.metadata import version
from typing import Any

from opt_model.report.page import Page
from opt_model.scenario import Scenario
from opt_model.version import __version__


def _versions() -> dict[str, str]:
    return {
        "opt-model": __version__,
        "python": platform.python_version(),
        **{package: version(package) for package in ("highspy", "pyomo", "numba", "numpy", "scipy")},
    }


def provenance(scenario: Scenario) -> dict[str, Any]:
    return {
        "versions": _versions(),
        "input_sha256": dict(scenario.input_hashes),
        "overrides": dict(scenario.overrides),
        "fingerprint": scenario.fingerprint,
    }


def add_inputs(page: Page, scenario: Scenario, *settings: str) -> None:
    """The last section of a report. `settings` are the command's own, such as its seed."""
    page.heading("Inputs and versions")
    lines = [
        *scenario.understood,
        *(f"Override: `{key}` = {value}" for key, value in scenario.overrides.items()),
        *settings,
        *(f"{file}: SHA-256 {digest[:16]}…" for file, digest in scenario.input_hashes.items()),
        "Versions: " + ", ".join(f"{name} {number}" for name, number in _versions().items()),
    ]
    page.bullets(lines, small=True)

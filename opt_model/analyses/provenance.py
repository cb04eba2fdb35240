"""What a result records of how it was made."""

import platform
from importlib.metadata import version
from typing import Any

from opt_model.scenario import Scenario
from opt_model.version import __version__


def provenance(scenario: Scenario) -> dict[str, Any]:
    return {
        "versions": {
            "opt-model": __version__,
            "python": platform.python_version(),
            **{package: version(package) for package in ("highspy", "pyomo", "numba", "numpy", "scipy")},
        },
        "input_sha256": dict(scenario.input_hashes),
        "overrides": dict(scenario.overrides),
        "fingerprint": scenario.fingerprint,
    }

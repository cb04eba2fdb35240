from pathlib import Path

import pytest

from tests.simulation.routed_lake import LAKE, operate


@pytest.fixture
def lake(scenario_from):
    """Operate the routed lake with some sets of overrides."""
    return lambda *overrides, **options: operate(
        scenario_from(LAKE, {key: value for own in overrides for key, value in own.items()}), **options
    )


@pytest.fixture
def fault():
    """The path of a made-up scenario that once gave a wrong result."""
    return lambda name: Path(__file__).with_name("faults") / f"{name}.yaml"

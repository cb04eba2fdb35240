"""Compiling the solver, which happens once for each release on each machine."""

from collections.abc import Callable

from opt_model.jit.compiled import is_cached
from opt_model.scenario import load_scenario
from opt_model.scenario.examples import example_files
from opt_model.simulation.operator import Operator
from opt_model.simulation.rolling import roll


def compile_solver(notify: Callable[[str], None] | None = None) -> None:
    """Make sure that the machine code is on disk, where worker processes will find it."""
    if not is_cached(roll):
        if notify:
            notify(
                "Compiling the solver for this machine. That takes up to a minute, and only the first time."
            )
        Operator(load_scenario(example_files()["daisy-lake"], years=1)).run(stop=1)

"""One window as an LP or MPS file, for reading or for another solver."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from opt_model.formulation.build import build_window
from opt_model.formulation.window_model import WindowModel
from opt_model.planning.exact import HighsThroughPyomo, set_parameters
from opt_model.planning.planner import Planner
from opt_model.planning.true_curves import reach_ratings
from opt_model.scenario.model.outages import Outage
from opt_model.simulation.operator import Operator
from opt_model.solver.lexicographic import solve_in_order


def _allow_unmet_losses(window: WindowModel, planner: Planner) -> None:
    """Running dry breaches no limit, so allow the losses that the best plan leaves unmet."""
    solver = HighsThroughPyomo(build_window(planner.layout))
    set_parameters(solver.window, planner.window.given_vector)
    solve_in_order(solver, planner.relaxed.program, ties=False)
    for index, unmet in solver.window.model.unmet_loss.items():
        window.model.unmet_loss[index].setub(unmet.value + 1e-7 if unmet.value > 1e-7 else 0)


def window_text(operator: Operator, outages: Sequence[Outage], step: int, form: str, seed: int = 0) -> str:
    """The whole MILP whose plan covers `step`, with the hard limits hard and without the rules for ties."""
    planner, scenario, layout = operator.planner, operator.scenario, operator.layout
    # The run leaves its last window in the planner.
    start = operator.run(outages=outages, stop=step + 1, seed=seed).state(step).planned_at
    reach_ratings(planner.system, planner.window, start, True)
    window = build_window(layout)
    set_parameters(window, planner.window.given_vector)
    for slacks in window.breaches.values():
        for _, slack in slacks:
            slack.setub(0)
    if planner.window.given.most_unmet_loss.any():
        _allow_unmet_losses(window, planner)
    import pyomo.environ  # noqa: F401, since it registers the writers, and is too slow to import for every run.

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"window.{form}")
        window.model.write(str(path), io_options={"symbolic_solver_labels": True})
        body = path.read_text(encoding="utf-8")
    numbered = {
        "places": scenario.places,
        "outlets": list(scenario.outlets),
        "routes": ["+".join(layout.flows[outlet] for outlet in route.outlets) for route in layout.routes],
        "zones": scenario.zones,
        "demands": list(scenario.demands),
        "limits": [limit.key for limit in scenario.limits],
    }
    lines = [
        f"opt-model window. The first index is the step, and step 0 starts at {scenario.timeline.label(start)}."
    ]
    lines += [
        f"{kind} {number}: {name!a}" for kind, names in numbered.items() for number, name in enumerate(names)
    ]
    return "".join(f"{'*' if form == 'mps' else chr(92)} {line}\n" for line in lines) + body

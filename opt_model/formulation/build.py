"""The whole model of a window."""

from opt_model.formulation.continuity import add_continuity
from opt_model.formulation.demands import add_demands
from opt_model.formulation.end_values import add_end_values
from opt_model.formulation.generation import add_generation
from opt_model.formulation.layout import Layout
from opt_model.formulation.limits import add_limits
from opt_model.formulation.objective import add_objective
from opt_model.formulation.outlets import add_outlets
from opt_model.formulation.penalties import add_point_flows, add_storage
from opt_model.formulation.rules import add_rules
from opt_model.formulation.sticking import add_sticking
from opt_model.formulation.window_model import WindowModel


def build_window(layout: Layout) -> WindowModel:
    window = WindowModel(layout)
    add_storage(window)
    add_point_flows(window)
    add_demands(window)
    add_outlets(window)
    add_generation(window)
    add_continuity(window)
    add_limits(window)
    add_rules(window)
    add_sticking(window)
    add_end_values(window)
    add_objective(window)
    return window

"""Water values by stochastic dynamic programming. `docs/water-values.md` gives the method."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING

from opt_model.scenario.building.operating_doubts import operating_doubts
from opt_model.scenario.model.system import Scenario

if TYPE_CHECKING:
    from opt_model.planning.water_values.valuation import Valuation

_KEYS_WITHOUT_EFFECT = ("outages", "horizon", "operator", "flood_routing", "floods", "criteria", "solver")


def with_water_values(scenario: Scenario, known: "dict[str, Valuation] | None" = None) -> Scenario:
    """The scenario with the values that it asks to have computed, and their warnings. One that has them is returned.

    Call this before a scenario goes to workers, so that they do not each compute them. Variants of one scenario
    may share `known`, and then share their values where their changes have no effect on those.
    """
    asking = (lake.name for lake in scenario.reservoirs if lake.has_computed_value)
    lacking = [name for name in asking if name not in scenario.water_values]
    if not lacking or scenario.operator.follows_rules:
        return scenario
    from opt_model.planning.water_values.valuation import value_water

    known = {} if known is None else known
    keys = {key: part for key, part in scenario.origin.data.items() if key not in _KEYS_WITHOUT_EFFECT}
    if (text := json.dumps(keys, default=str)) not in known:
        known[text] = value_water(scenario)
    tables = {name: known[text].tables[name] for name in (*lacking, *scenario.licences)}
    valued = replace(scenario, water_values=tables | dict(scenario.water_values))
    # Some doubts, such as a penalty too low to open a gate, arise only once the values are known.
    doubts = [doubt for doubt in operating_doubts(valued) if doubt not in set(operating_doubts(scenario))]
    return replace(valued, warnings=(*scenario.warnings, *known[text].warnings, *doubts))

"""Water values by stochastic dynamic programming. `docs/water-values.md` gives the method."""

from dataclasses import replace

from opt_model.scenario.model.system import Scenario


def with_water_values(scenario: Scenario) -> Scenario:
    """The scenario, with the values that it asks to have computed and their warnings. It is returned if it has them.

    Call this before a scenario goes to workers, so that they do not each compute them.
    """
    lacking = [r.name for r in scenario.reservoirs if r.has_computed_value and r.name not in scenario.water_values]
    if not lacking:
        return scenario
    from opt_model.planning.water_values.valuation import value_water

    valuation = value_water(scenario)
    tables = {name: valuation.tables[name] for name in (*lacking, *scenario.licences)}
    warnings = (*scenario.warnings, *valuation.warnings)
    return replace(scenario, water_values=tables | dict(scenario.water_values), warnings=warnings)

"""What a report says was assumed of the operation."""

from opt_model.report.words import counted, step_in_words
from opt_model.scenario.model.system import Scenario


def operating_assumptions(scenario: Scenario) -> list[str]:
    horizon = scenario.horizon
    forecast = (
        f"a forecast error of {horizon.forecast_error:g}" if horizon.forecast_error else "a perfect forecast"
    )
    step = step_in_words(scenario.timeline.step_text)
    return [
        f"Each plan looks {counted(horizon.look_ahead, 'step')} ahead, with {forecast}.",
        "Floods are routed at a fine step."
        if scenario.flood_routing
        else f"Levels are those at the ends of steps of {step}. A peak within a step may be higher.",
    ]

"""The scenario under each set of overrides."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from opt_model.analyses.ensemble_options import named_levels
from opt_model.analyses.risk.design import RiskDesign
from opt_model.analyses.risk.options import Inflows, RunOptions, design_of
from opt_model.errors import Fault, InputError
from opt_model.json_values import plain
from opt_model.planning.water_values import with_water_values
from opt_model.scenario import Scenario, load_scenario
from opt_model.simulation.operator import with_default_routing

_OUTAGE_KEYS = ("outages.random", "outages.forced")
_CHANGES_INFLOWS = re.compile(
    r"(floods|flood_routing|synthetic_inflows|period|units)\b|(reservoirs|points)(\.[^.]+(\.inflow\b.*)?)?$"
)


def _moving_failures(scenario: Scenario) -> list[tuple[str, str]]:
    """The outlets that can stick or open by themselves, for which the planner's model has terms of its own."""
    found = {(name, model.mode) for model in scenario.random_outages for name in model.facilities}
    found |= {(outage.facility, outage.mode) for outage in scenario.forced_outages}
    return sorted((name, mode) for name, mode in found if mode in ("stuck", "open"))


class Variants:
    """Sets of overrides that come to the same thing are run once. Each variant is known by its fingerprint."""

    def __init__(self, base: Scenario) -> None:
        self.base, self.faults = base, list[Fault]()
        self.scenarios = {base.fingerprint: base}
        self.changes: dict[str, Mapping[str, Any]] = {base.fingerprint: {}}

    def add(self, changes: Mapping[str, Any], place: str) -> str:
        try:
            scenario = load_scenario(self.base, changes)
        except InputError as error:
            self.faults += [Fault(str(fault), place=place) for fault in error.faults]
            return ""
        if not np.array_equal(scenario.timeline.complete_years, self.base.timeline.complete_years):
            self.faults.append(
                Fault("This changes the period's years.", "Compare over one period.", place=place)
            )
        if missing := [name for name in named_levels(self.base) if name not in named_levels(scenario)]:
            self.faults.append(Fault(f"This removes the level {missing[0]}.", "Keep it.", place=place))
        self.scenarios.setdefault(scenario.fingerprint, scenario)
        self.changes.setdefault(scenario.fingerprint, changes)
        return scenario.fingerprint

    def groups(self, inflows: Inflows, options: RunOptions) -> list[list[RiskDesign]]:
        """Those that differ only in forced and random outages share a group, and so their normal case."""
        base, groups = design_of(self.base, inflows, options), dict[str, list[RiskDesign]]()
        valuations: dict[str, Any] = {}
        for fingerprint, loaded in self.scenarios.items():
            scenario = with_water_values(loaded, valuations)
            others = {
                key: value
                for key, value in self.changes[fingerprint].items()
                if not key.startswith(_OUTAGE_KEYS)
            }
            group = groups.setdefault(json.dumps(plain([others, _moving_failures(scenario)]), default=id), [])
            has_own_floods = any(map(_CHANGES_INFLOWS.match, others))
            own = group[0] if group else design_of(scenario, inflows, options) if has_own_floods else base
            # All keep the rest of the base's design, which guides the sampling, so that all meet the same floods.
            group.append(
                replace(
                    base,
                    scenario=with_default_routing(scenario),
                    source=own.source,
                    flood_source=own.flood_source,
                )
            )
        return list(groups.values())

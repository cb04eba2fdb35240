"""The scenario keys `failure_modes`, `flood_damage` and `tolerable_risk`."""

import numpy as np

from opt_model.aliases import Floats
from opt_model.scenario.building.data_files import table_rows
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.model.consequences import Consequences, FailureMode, TolerableRisk
from opt_model.scenario.model.places import Reservoir
from opt_model.scenario.model.system import Scenario
from opt_model.scenario.schema.consequences import FailureModeSection
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath
from opt_model.scenario.schema.values import Table


def _rows(written: Table | None, key: KeyPath, findings: Findings, most: float = np.inf) -> Floats | None:
    if written is None or not (table := table_rows(written, key, findings)):
        return None
    rows, names = table
    allowed = (
        "It must not be negative." if most == np.inf else "Give a probability from 0 to 1, not a percentage."
    )
    for wrong, column, remedy in (
        (np.diff(rows[:, 0], prepend=-np.inf) <= 0, 0, "The first column must rise from row to row."),
        ((rows[:, 1] < 0) | (rows[:, 1] > most), 1, allowed),
    ):
        if wrong.any():
            row = int(wrong.argmax())
            findings.fault(key, f"The table has {rows[row, column]:g} at {names[row]}.", remedy)
            return None
    return rows


def _mode(name: str, section: FailureModeSection, lake: Reservoir, findings: Findings) -> FailureMode | None:
    key = ("reservoirs", lake.name, "failure_modes", name)
    fragility = _rows(section.fragility, (*key, "fragility"), findings, most=1.0)
    lives, damage = (
        _rows(getattr(section, part), (*key, part), findings) for part in ("lives_lost", "damage")
    )
    if fragility is None:
        return None
    (lowest, highest), (levels, chances) = lake.storage_curve.x[[0, -1]], fragility.T
    reach = highest + (highest - lowest)
    if len(levels) > 1 and (levels[0] > reach or levels[-1] < lowest):
        findings.warn(
            (*key, "fragility"),
            f"Its levels, {levels[0]:g} to {levels[-1]:g} m, are far from the storage curve's {lowest:g} to"
            f" {highest:g} m. Check their unit and datum.",
        )
    if (np.diff(chances) < 0).any():
        findings.warn((*key, "fragility"), "The chance of failure falls as the lake rises. Check the table.")
    if len(levels) > 1 and chances[0] > 1e-3 and levels[0] > lowest:
        findings.warn(
            (*key, "fragility"),
            f"Its first value, {chances[0]:g}, holds in every year that stays below {levels[0]:g} m. If the dam is"
            " safe at ordinary levels, add a row with 0.",
        )
    return FailureMode(name, fragility, lives, damage)


def _warn_of_losses(consequences: Consequences, lake: str, findings: Findings) -> None:
    levels = consequences.elevations
    for mode, chances in zip(consequences.modes, consequences.mode_chances(levels), strict=True):
        key = ("reservoirs", lake, "failure_modes", mode.name)
        for part in ("lives_lost", "damage"):
            if getattr(mode, part) is None:
                findings.warn(key, f"It has no `{part}`, so that loss counts as 0.")
        if mode.damage is not None:
            less = (np.interp(levels, *mode.damage.T) < consequences.flood_damage_at(levels)) & (chances > 0)
            if less.any():
                findings.warn(
                    (*key, "damage"),
                    f"At {levels[less][0]:g} m it is less than `flood_damage`, so the failure adds none. Give the"
                    " whole damage here, not only what the failure adds.",
                )


def build_consequences(scenario: Scenario, file: ScenarioFile, findings: Findings) -> dict[str, Consequences]:
    found = {}
    for lake in scenario.reservoirs:
        section = file.reservoirs[lake.name]
        modes = (_mode(name, own, lake, findings) for name, own in section.failure_modes.items())
        flood_damage = _rows(section.flood_damage, ("reservoirs", lake.name, "flood_damage"), findings)
        consequences = Consequences(tuple(filter(None, modes)), flood_damage)
        if consequences.modes or flood_damage is not None:
            found[lake.name] = consequences
            _warn_of_losses(consequences, lake.name, findings)
    return found


def build_tolerable_risk(file: ScenarioFile, findings: Findings) -> TolerableRisk | None:
    section, key = file.tolerable_risk, ("tolerable_risk",)
    if section is None:
        return None
    if not any(lake.failure_modes for lake in file.reservoirs.values()):
        findings.fault(
            key, "There is no dam failure to hold against it.", "Give a reservoir `failure_modes`."
        )
    line = _rows(section.societal, (*key, "societal"), findings, most=1.0)
    if line is not None and (len(line) < 2 or (line <= 0).any()):
        findings.fault(
            (*key, "societal"), "This is no line on a log scale.", "Give two or more rows above 0."
        )
    return TolerableRisk(section.annual_probability, section.lives_per_year, line, section.source)

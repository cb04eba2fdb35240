"""Outlets and units by name. The name of an outlet with a `count` stands for all of them."""

from collections.abc import Sequence

from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.places import check_name
from opt_model.scenario.schema.root import ScenarioFile
from opt_model.scenario.schema.section import KeyPath


def _known(file: ScenarioFile) -> dict[str, tuple[str, tuple[str, ...]]]:
    """By each name that may be written: its kind, and the facilities that it stands for."""
    known: dict[str, tuple[str, tuple[str, ...]]] = {}
    for lake, section in file.reservoirs.items():
        for name, outlet in section.outlets.items():
            members = outlet.names(f"{lake}.{name}")
            known[f"{lake}.{name}"] = outlet.type, members
            known |= {member: (outlet.type, (member,)) for member in members}
        for name in section.plant.units if section.plant else ():
            known[f"{lake}.{name}"] = "unit", (f"{lake}.{name}",)
    return known


def facilities_named(
    written: str | Sequence[str], file: ScenarioFile, key: KeyPath, findings: Findings, mode: str = "closed"
) -> tuple[str, ...]:
    """The single facilities that one `reservoir.name`, or a list of them, stands for.

    A name that is unknown, or whose facility cannot fail in `mode`, is a fault of `key` and is kept as it is.
    """
    if not isinstance(written, str):
        each = (facilities_named(name, file, (*key, at), findings, mode) for at, name in enumerate(written))
        names = tuple(name for group in each for name in group)
        if twice := [name for name in names if names.count(name) > 1]:
            findings.fault(key, f"`{twice[0]}` is listed twice.", "List each once.")
        return tuple(dict.fromkeys(names))
    known, (lake, _, part) = _known(file), written.partition(".")
    if written not in known:
        holders = [("outlets", part), ("outlets", part.rstrip("0123456789")), ("plant", "units", part)]
        if not any(findings.was_mended(("reservoirs", lake, *holder)) for holder in holders):
            check_name(written, known, "outlet or unit", key, findings)
        return (written,)
    kind, names = known[written]
    if (mode in ("stuck", "open", "opened on demand") and kind in ("unit", "weir")) or (
        mode == "blocked" and kind == "unit"
    ):
        findings.fault(key, f"A {kind} cannot be {mode}.", "Use another mode for it.")
    return names

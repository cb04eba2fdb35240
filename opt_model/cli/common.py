"""Arguments and output that the commands share."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from opt_model.errors import Fault, InputError

if TYPE_CHECKING:
    from opt_model.readers import FileOptions
    from opt_model.scenario import Scenario


class UnitSystem(StrEnum):
    si = "si"
    us = "us"


_message_units = "si"


def show_messages_in(units: str | None) -> str | None:
    """Set the units of all that `say` writes from now on: warnings, faults and errors."""
    global _message_units
    _message_units = str(units or "si")
    return units


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled example.")
]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
OptionalOutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Folder for the report and tables.")
]
ReadOption = Annotated[
    list[str] | None,
    typer.Option(
        "--read", metavar="KEY=VALUE", help="How to read the file, such as date_order=dmy. Repeatable."
    ),
]
ExactOption = Annotated[bool, typer.Option("--exact", help="Solve every window as the whole MILP. Slow.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY.PATH=VALUE", help="Override one scenario value. Repeatable."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="Seed of all random draws.")]
YearsOption = Annotated[
    int | None, typer.Option("--years", min=1, help="Replace the period by this many years from its start.")
]
UnitsOption = Annotated[
    UnitSystem,
    typer.Option("--units", callback=show_messages_in, help="Units of the report and the terminal."),
]
ScenarioUnitsOption = Annotated[
    UnitSystem | None,
    typer.Option(
        "--units",
        callback=show_messages_in,
        help="Units of the report and the terminal. By default, the scenario's.",
    ),
]


def shown_units(asked: str | None, scenario: "Scenario") -> str:
    """Those of `--units`, or else the scenario's. Messages are in them from now on."""
    show_messages_in(asked or scenario.units)
    return _message_units


def overrides(settings: Iterable[str] | None) -> dict[str, Any]:
    """The `--set` options, as the overrides that `load_scenario` takes."""
    from opt_model.scenario.building.document import parse_value

    values = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(
                Fault(f"{setting!r} sets nothing.", "Write it as key.path=value.", place="--set")
            )
        values[key.strip()] = parse_value(text, place=f"--set {key}")
    return values


def file_options(settings: list[str] | None, *, of_log: bool = False) -> "FileOptions | None":
    """The `--read` options."""
    if not settings:
        return None
    from pydantic import ValidationError

    from opt_model.readers.options import FileOptions, LogOptions
    from opt_model.scenario.building.document import parse_value

    kind, values = LogOptions if of_log else FileOptions, {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or key not in kind.model_fields:
            remedy = f"Write it as KEY=VALUE, with one of {', '.join(kind.model_fields)}."
            raise InputError(Fault(f"{setting!r} sets nothing.", remedy, place="--read"))
        is_text = key in ("delimiter", "decimal", "time_format", "path")
        values[key] = text if is_text else parse_value(text, place=f"--read {key}")
    try:
        return kind.model_validate(values)
    except ValidationError as failure:
        raise InputError(
            Fault(
                error["msg"].removeprefix("Value error, "),
                place=" ".join(["--read", *map(str, error["loc"][:1])]),
            )
            for error in failure.errors()
        ) from None


@contextmanager
def faults_by_flag(flagged: Iterable[str], **renamed: str) -> Iterator[None]:
    """Reword faults for a command with no scenario, where the library's keys are flags or go in `--read`."""
    from opt_model.readers.options import LogOptions

    flags = {name: f"--{name.replace('_', '-')}" for name in flagged} | renamed

    def as_flag(key: re.Match[str]) -> str:
        name, value = key[1], key[2].strip('"')
        if name in LogOptions.model_fields:
            return (
                f"`--read '{name}={value}'`" if re.search(r"[^\w/.+-]", value) else f"`--read {name}={value}`"
            )
        return f"`{flags[name]} {value}`" if name in flags else key[0]

    try:
        yield
    except InputError as error:
        raise InputError(
            replace(
                fault,
                place=fault.place if fault.file else flags.get(fault.place, fault.place),
                remedy=re.sub(r"`(\w+): ([^`]+)`", as_flag, fault.remedy),
            )
            for fault in error.faults
        ) from None


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Write to standard error, which is for everything but the answer."""
    if _message_units != "si":
        from opt_model.scenario.unit_words import in_units

        text = in_units(text, _message_units)
    print(_printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def answer(summary: Mapping[str, Any], lines: Iterable[str], *, as_json: bool) -> None:
    """Write the answer to standard output: `summary` for programs, `lines` for people."""
    from opt_model.json_values import json_text

    print(json_text(summary) if as_json else _printable("\n".join(lines)))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield the `progress(done, total)` callback that the library's long calls take."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)

"""Arguments and output that the commands share."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from opt_model.errors import Fault, InputError


class UnitSystem(StrEnum):
    si = "si"
    us = "us"


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled example.")
]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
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
    UnitSystem, typer.Option("--units", help="Units of the report and the summary lines.")
]


def overrides(settings: Iterable[str] | None) -> dict[str, Any]:
    """The `--set` options, as the overrides that `load_scenario` takes."""
    from opt_model.scenario.document import parse_value

    values = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(
                Fault(f"{setting!r} sets nothing.", "Write it as key.path=value.", place="--set")
            )
        values[key.strip()] = parse_value(text, place=f"--set {key}")
    return values


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Write to standard error, which is for everything but the answer."""
    print(_printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def answer(summary: Mapping[str, Any], lines: Iterable[str], *, as_json: bool) -> None:
    """Write the answer to standard output: `summary` for programs, `lines` for people."""
    from opt_model.folders import json_text

    print(json_text(summary) if as_json else _printable("\n".join(lines)))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield the `progress(done, total)` callback that the library's long calls take."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)

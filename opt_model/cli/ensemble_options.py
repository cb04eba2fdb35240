"""What the commands that run many members share: their options, progress and ending."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from opt_model.cli import common

if TYPE_CHECKING:
    from opt_model.aliases import Progress

INTERRUPTED_STATUS = 130


class InflowChoice(StrEnum):
    record = "record"
    synthetic = "synthetic"

    @property
    def kind(self) -> Literal["record", "synthetic"]:
        return "synthetic" if self == "synthetic" else "record"


MembersOption = Annotated[int, typer.Option("--members", metavar="N", help="How many histories to draw.")]
InflowsOption = Annotated[
    InflowChoice,
    typer.Option("--inflows", help="Give every member the recorded inflows, or synthetic ones of its own."),
]
WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", metavar="W", help="Processes to use. By default, all cores if that pays."),
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
FreshOption = Annotated[
    bool, typer.Option("--fresh", help="Throw away unfinished work in the output folder, and start again.")
]


@contextmanager
def resumable(scheduler: str | None, fresh: bool) -> Iterator["Progress"]:
    """Yield the callback of a progress bar, and answer Ctrl-C with how to go on."""
    from opt_model.simulation.first_use import compile_solver

    if not scheduler:
        compile_solver(common.say)
    try:
        with common.progress_bar("Members") as progress:
            yield progress
    except KeyboardInterrupt:
        common.say(f"Stopped. Run the same command{', without --fresh,' if fresh else ''} to resume.")
        raise typer.Exit(INTERRUPTED_STATUS) from None


def finish(summary: Mapping[str, Any], sentences: Iterable[str], out: Path, *, as_json: bool) -> None:
    common.warn(summary["warnings"])
    common.answer(summary, [*sentences, f"Report: {out / 'report.html'}"], as_json=as_json)

"""Options of the commands that run many members."""

from enum import StrEnum
from typing import Annotated

import typer


class InflowChoice(StrEnum):
    record = "record"
    synthetic = "synthetic"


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
ExactOption = Annotated[bool, typer.Option("--exact", help="Solve every window as the whole MILP. Slow.")]

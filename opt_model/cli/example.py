"""`opt-model example`."""

from pathlib import Path
from typing import Annotated

import typer

from opt_model.cli import common
from opt_model.errors import Fault, InputError


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to copy.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to put it.")] = None,
    as_json: common.JsonOption = False,
) -> None:
    """List the bundled examples, or copy one, with its data, into a folder."""
    from opt_model.scenario.examples import copy_example, list_examples

    if name is None:
        examples = list_examples()
        common.answer(
            {"examples": examples}, (f"{n}: {text}" for n, text in examples.items()), as_json=as_json
        )
    elif folder is None:
        raise InputError(Fault("No folder was given.", f"Try: opt-model example {name} my-{name}"))
    else:
        path = copy_example(name, folder)
        common.answer({"scenario": path}, [f"Copied. Next: opt-model check {path}"], as_json=as_json)

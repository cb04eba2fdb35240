"""`opt-model schema`."""

import json
from typing import Annotated

import typer


def schema(
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print a reference of every key in its place.")
    ] = False,
) -> None:
    """Print the JSON Schema of a scenario file, with which an editor completes and checks its keys."""
    from opt_model.scenario.schema.reference import json_schema, key_reference

    print(key_reference().rstrip() if markdown else json.dumps(json_schema(), indent=1))

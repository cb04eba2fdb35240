"""The public API as lines of text. Each line in `api.txt` is a promise.

To record additions: python -m tests.released.public_api >> tests/released/api.txt
"""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import typer

from opt_model.cli import app

RECORDED = Path(__file__).with_name("api.txt")
LIBRARIES = ("readers", "reliability", "hydrology", "performance", "performance.storage", "performance.form")
SCENARIO_FIELDS = ("name", "description", "warnings", "reservoirs")


def arguments(name, function):
    """What a call may pass, and how many positional and keyword arguments it must."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    optional = [
        f"{p.name}={p.default!r}" if isinstance(p.default, int | float | str | None) else f"{p.name}="
        for p in parameters
        if p.default is not p.empty
    ]
    required = [p.name for p in parameters if p.default is p.empty]
    positional = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY]
    yield f"{name}({', '.join(required)})"
    yield from (f"{name} takes {text}" for text in optional)
    yield from (
        f"{name} has {own} at {n}" for n, own in enumerate(positional) if required[n : n + 1] != [own]
    )


def members(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    fields += getattr(kind, "model_fields", [])
    ours = [base for base in kind.__mro__ if base.__module__.startswith("opt_model")]
    names = {*fields, *(own for base in ours for own in vars(base))}
    if name == "opt_model.Scenario":
        names &= set(SCENARIO_FIELDS)
    elif not name.endswith("Result") and not any(field.startswith("_") for field in fields):
        yield from arguments(name, kind) if "__init__" in names else [name]
    for own in sorted(own for own in names if not own.startswith(("_", "model_"))):
        value = None if own in fields else getattr(kind, own)
        yield from arguments(f"{name}.{own}", value) if callable(value) else [f"{name}.{own}"]


def python_lines():
    for package in ("opt_model", *(f"opt_model.{library}" for library in LIBRARIES)):
        module = import_module(package)
        for own in sorted(module.__all__):
            name, value = f"{package}.{own}", getattr(module, own)
            if inspect.isclass(value):
                yield from members(name, value)
            else:
                yield from arguments(name, value) if inspect.isfunction(value) else [name]


def command_lines():
    for name, command in typer.main.get_command(app).commands.items():
        required = [parameter.opts[0] for parameter in command.params if parameter.required]
        yield " ".join(["opt-model", name, "needs", *(required or ["nothing"])])
        yield from (
            f"opt-model {name} takes {flag}" for p in command.params if not p.required for flag in p.opts
        )


def offered():
    return [*python_lines(), *command_lines()]


def promised():
    return RECORDED.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    known = set(promised())
    print(*(line for line in offered() if line not in known), sep="\n")

"""What pydantic refuses, in plain words: the cause and the remedy."""

import difflib
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from opt_model.scenario.schema.section import KeyPath

Pattern = tuple[str, ...]
"""A key's path, with NAME for any name and N for any item of a list."""

_MUST_BE = {
    "float_parsing": "a number, with a decimal point and no thousands separator",
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_parsing": "a whole number",
    "int_parsing_size": "a smaller whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "string_too_short": "at least {min_length} characters long",
    "string_too_long": "at most {max_length} characters long",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "a set of keys and values",
    "model_type": "a set of keys and values",
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "{ge:g} or more",
    "less_than": "less than {lt:g}",
    "less_than_equal": "{le:g} or less",
}
_FORM_KEYS = ("file", "seasonal", "values", "rows", "crest")
"""A section with one of these is a way to write a series or a table, wherever it stands."""


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _walk(annotation: Any, path: Pattern, within: tuple[type, ...]) -> Iterator[tuple[Pattern, list[str]]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if within.count(annotation) < 2:
            yield path, list(_keys(annotation))
            for name, part in _keys(annotation).items():
                yield from _walk(part, (*path, name), (*within, annotation))
    else:
        step = {dict: ("NAME",), list: ("N",)}.get(get_origin(annotation), ())
        for argument in get_args(annotation):
            yield from _walk(argument, (*path, *step), within)


@cache
def _sections(schema: type[BaseModel]) -> list[tuple[Pattern, list[str]]]:
    """Each place where a section may stand, with its keys."""
    return list(_walk(schema, (), ()))


def _shared(pattern: Pattern, key: KeyPath) -> int:
    """How far from the top the two agree."""
    agree = [own in (part, "NAME", "N") for own, part in zip(pattern, key, strict=False)]
    return [*agree, False].index(False)


def _form(keys: list[str]) -> str | None:
    return next((key for key in _FORM_KEYS if key in keys), None)


def _home(schema: type[BaseModel], key: KeyPath) -> str:
    """Where a key that is known elsewhere belongs, nearest place first."""
    name, here = key[-1], key[:-1]
    homes = [(pattern, keys) for pattern, keys in _sections(schema) if name in keys]
    if not homes:
        return ""

    def distance(pattern: Pattern) -> int:
        return len(pattern) + len(here) - 2 * _shared(pattern, here)

    least = min(distance(pattern) for pattern, _ in homes)
    places = []
    for pattern, keys in homes:
        if distance(pattern) == least:
            shared = _shared(pattern, here)
            path = ".".join(map(str, (*here[:shared], *pattern[shared:])))
            if (form := _form(keys)) and name != form:
                places.append(f"beside `{form}`, as in `{{{form}: ..., {name}: ...}}`")
            elif form:
                places.append(f"in a series or a table, as `{{{form}: ...}}`")
            else:
                places.append(f"under `{path}`" if path else "at the top level, with no indent")
    return f"It belongs {', or '.join(list(dict.fromkeys(places))[:2])}."


def _unknown_key(schema: type[BaseModel], key: KeyPath, siblings: Mapping[str, Any]) -> tuple[str, str]:
    here = key[:-1]
    forms = [
        keys for pattern, keys in _sections(schema) if len(pattern) == len(here) == _shared(pattern, here)
    ]
    names = max(forms, key=lambda keys: len(set(keys) & set(siblings)), default=[])
    name, home = str(key[-1]), _home(schema, key)
    if name in _FORM_KEYS and (form := _form(names)):
        return f"This cannot stand beside `{form}`.", "Keep one of the two."
    close = difflib.get_close_matches(name.lower(), [n for n in names if n != name], 1, 0.8 if home else 0.6)
    meant = f"Did you mean `{close[0]}`?" if close else ""
    if home:
        return "This key does not belong here.", f"{home} {meant}".strip()
    if name[:3].isdecimal():
        return "This key is unknown.", "If it is the end of a number, write that with no thousands separator."
    return "This key is unknown.", meant or "Remove it, or check its indentation."


def explain(schema: type[BaseModel], error: ErrorDetails, key: KeyPath, holder: Any) -> tuple[str, str]:
    """`holder` is the mapping or list that the key stands in."""
    kind, given, limits = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return _unknown_key(schema, key, holder)
    if kind == "missing":
        return "This is missing.", "Add it."
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, "), ""
    if kind in ("too_long", "too_short"):
        count = len(given)
        cause = f"This has {count:,} {'entry' if count == 1 else 'entries'}." if count else "This is empty."
        bound = "at most {max_length:,}" if kind == "too_long" else "at least {min_length:,}"
        return cause, f"Give it {bound.format(**limits)}."
    cause = "This is empty." if given is None else f"This is {given!r:.60}."
    if kind == "literal_error":
        choices = str(limits["expected"])
        if isinstance(given, str) and given in choices.replace(" or ", ", ").split(", "):
            return f"This is the text {given!r}.", "Remove the quotes."
        return cause, f"It must be {choices}."
    if kind in _MUST_BE:
        return cause, f"It must be {_MUST_BE[kind].format(**limits)}."
    return cause, error["msg"].replace("Input should", "It must").rstrip(".") + "."

"""Checks a document against a schema, and mends a copy so that the later checks can run as well."""

import copy
import difflib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from opt_model.errors import InputError
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.schema.section import KeyPath

Schema = TypeVar("Schema", bound=BaseModel)

_PLAIN_WORDS = {
    "float_parsing": "a number, with a decimal point and no unit or separator",
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "a set of keys and values",
    "model_type": "a set of keys and values",
}


def _models(annotation: Any, seen: set[type]) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if annotation not in seen:
            seen.add(annotation)
            yield annotation
            for field in annotation.model_fields.values():
                yield from _models(field.annotation, seen)
    else:
        for argument in get_args(annotation):
            yield from _models(argument, seen)


def _keys_beside(schema: type[BaseModel], key: KeyPath, siblings: Mapping[str, Any]) -> list[str]:
    """The keys of the section that an unknown key most likely stands in."""
    sections = [
        [field.alias or name for name, field in m.model_fields.items()] for m in _models(schema, set())
    ]
    if len(key) == 1:
        return sections[0]
    return max(
        sections,
        key=lambda names: (
            len(set(names) & set(siblings)),
            len(difflib.get_close_matches(str(key[-1]), names, 1, 0.8)),
        ),
    )


def _locate(data: Any, error: ErrorDetails) -> tuple[KeyPath, Any]:
    """The key of an error, less the names that pydantic gives to a union's branches, and what holds it."""
    key: KeyPath = ()
    holder = None
    for position, part in enumerate(error["loc"], start=1):
        is_missing = error["type"] == "missing" and position == len(error["loc"]) and isinstance(data, dict)
        is_item = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if is_missing:
            key, holder = (*key, part), data
        elif is_item or (isinstance(data, dict) and part in data):
            key, holder, data = (*key, part), data, data[part]
    return key, holder


def _explain(schema: type[BaseModel], error: ErrorDetails, key: KeyPath, holder: Any) -> tuple[str, str]:
    kind = error["type"]
    if kind == "extra_forbidden":
        names = _keys_beside(schema, key, holder)
        close = difflib.get_close_matches(str(key[-1]).lower(), names, 1)
        remedy = f"Did you mean `{close[0]}`?" if close else "Remove it, or check its indentation."
        return "This key is unknown.", remedy
    if kind == "missing":
        return "This is missing.", "Add it."
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, "), ""
    given = "empty" if error["input"] is None else f"{error['input']!r:.60}"
    wanted = f"It must be {_PLAIN_WORDS[kind]}" if kind in _PLAIN_WORDS else error["msg"]
    return f"This is {given}.", wanted.replace("Input should", "It must").rstrip(".") + "."


def validate(schema: type[Schema], data: Any, findings: Findings, stand_ins: Mapping[str, Any]) -> Schema:
    """`data` as `schema`. Each fault is recorded, and its value dropped or replaced from `stand_ins`."""
    data = copy.deepcopy(data)
    while True:
        try:
            return schema.model_validate(data)
        except ValidationError as failure:
            errors = [(error, *_locate(data, error)) for error in failure.errors()]
        for error, key, holder in errors:
            findings.fault(key, *_explain(schema, error, key, holder))
        # Later items go first, so that dropping one leaves the others' numbers as they were.
        keys = sorted(
            {key for _, key, _ in errors}, key=lambda key: [f"{part:>12}" for part in key], reverse=True
        )
        mended = [_mend(data, key, findings, stand_ins) for key in keys]
        if not all(mended):
            raise InputError(findings.faults)


def _mend(data: Any, key: KeyPath, findings: Findings, stand_ins: Mapping[str, Any]) -> bool:
    if not key:
        return False
    holder = data
    try:
        for part in key[:-1]:
            holder = holder[part]
    except (LookupError, TypeError):
        return True
    last = key[-1]
    was_mended = findings.original(key) in findings.mended
    findings.mended.add(findings.original(key))
    if isinstance(holder, list):
        # A list of numbers with one missing would be misread, so the whole of it goes.
        if not isinstance(holder[int(last)], dict):
            return _mend(data, key[:-1], findings, stand_ins)
        findings.drop_item(key)
        del holder[int(last)]
    elif last in stand_ins and not was_mended:
        holder[last] = copy.deepcopy(stand_ins[str(last)])
    elif last in holder:
        del holder[last]
    else:
        return _mend(data, key[:-1], findings, stand_ins)
    return True

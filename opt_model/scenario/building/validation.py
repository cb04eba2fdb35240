"""Checks a document against a schema, and mends a copy so that the later checks can run as well."""

import copy
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from opt_model.errors import InputError
from opt_model.scenario.building.findings import Findings
from opt_model.scenario.building.wording import explain
from opt_model.scenario.schema.section import KeyPath

Schema = TypeVar("Schema", bound=BaseModel)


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


def validate(schema: type[Schema], data: Any, findings: Findings, stand_ins: Mapping[str, Any]) -> Schema:
    """`data` as `schema`. Each fault is recorded, and its value dropped or replaced from `stand_ins`."""
    data = copy.deepcopy(data)
    while True:
        try:
            return schema.model_validate(data)
        except ValidationError as failure:
            errors = [(error, *_locate(data, error)) for error in failure.errors()]
        for error, key, holder in errors:
            findings.fault(key, *explain(schema, error, key, holder))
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

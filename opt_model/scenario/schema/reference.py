"""The scenario's keys as a JSON Schema for editors and as a Markdown page, both made from the pydantic schema."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from opt_model.readers.options import FileOptions
from opt_model.scenario.schema.root import SCENARIO_FORMAT, ScenarioFile

Schema = dict[str, Any]

_PATTERNS = {
    "span": r"^\s*(\d+(\.\d+)?\s*([Mm][Ii][Nn]|[HhDdWwYy])|1mo|1month)\s*$",
    "amount": r"^\s*[-+]?\.?\d",
    "moment": r"^\s*\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?\s*$",
}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_BOUND_WORDS = {"exclusiveMinimum": ">", "minimum": ">=", "exclusiveMaximum": "<", "maximum": "<="}
_TYPE_WORDS = {"number": "number", "integer": "whole number", "string": "text", "boolean": "true or false"}
_FILE_OPTIONS = tuple(FileOptions.model_fields)
_TITLES = {
    "ScenarioFile": "Top level",
    "FileSeries": "Series in a file",
    "FileTable": "Table in a file",
    "Dormant": "Dormant failures",
    "Records": "Outage log",
    "ExponentialTime": "Exponential repair",
    "FixedTime": "Fixed repair",
    "LognormalTime": "Lognormal repair",
}
_VALUE_FORMS = ("SeasonalSeries", "ListedSeries", "FileSeries", "ListedTable", "FileTable")

_OPENING = """\
# Scenario keys

Every key of a scenario file. [Describing a system](scenario.md) explains them by topic, with examples.
This page is made from the code by `opt-model schema --markdown`, so do not edit it.

Meanings are given in m, hm3, m3/s and MW; [other units](scenario.md#units) may be written. `NAME` stands for a name of
your own, and `N` for the number of a list's item, from 0.

| Value | Written as |
|---|---|
| duration | `30min`, `6h`, `5d`, `2w` or `1y` |
| date | `2001-07-17` or `2001-07-17T06:30` |
| series | A number; or [seasonal](#seasonal-series), [listed](#listed-series) or [in a file](#series-in-a-file) |
| table | Rows, `[[x, y], ...]`; or [listed](#listed-table) with units or a scale, or [in a file](#table-in-a-file) |
"""


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value


def _choices(schema: Schema) -> list[Schema]:
    """The forms that a value may take, with unions within unions laid flat."""
    forms = schema.get("anyOf") or schema.get("oneOf")
    return [choice for form in forms for choice in _choices(form)] if forms else [schema]


def _standard(schema: Schema) -> Schema:
    """Pydantic's schema of one value, in standard keywords and no stricter than the loader."""
    tidy = {_BOUNDS.get(word, word): value for word, value in schema.items() if word != "title"}
    if "default" in tidy and tidy["default"] in (None, "", [], {}):
        del tidy["default"]
    if "description" in tidy:
        tidy["description"] = " ".join(tidy["description"].split())
    if "$ref" in tidy:
        tidy.pop("default", None)
    if tidy.get("format") == "amount":
        tidy["type"] = ["number", "string"]
    if tidy.get("format") in _PATTERNS:
        tidy["pattern"] = _PATTERNS[tidy.pop("format")]
    elif tidy.get("type") == "string" and "enum" not in tidy:
        # The loader takes a number as text, as in `to: 2` for a reservoir named 2.
        tidy["type"] = ["string", "number"]
    if "anyOf" in tidy or "oneOf" in tidy:
        # The loader picks a form by its keys, so forms may overlap.
        tidy["anyOf"] = [_standard(choice) for choice in _choices(schema)]
        tidy.pop("oneOf", None)
    for word in ("items", "additionalProperties"):
        if isinstance(tidy.get(word), dict):
            tidy[word] = _standard(tidy[word])
    for word in ("properties", "$defs"):
        if word in tidy:
            tidy[word] = {name: _standard(part) for name, part in tidy[word].items()}
    return tidy


def _allow_short_forms(keys: dict[str, Schema]) -> None:
    """The file options whose validators take more than their types say."""
    for name in ("missing", "not_missing"):
        many = {word: keys[name].pop(word) for word in ("type", "items")}
        keys[name]["anyOf"] = [*_choices(many["items"]), many]
    keys["utc_offset"]["anyOf"].append({"type": "string", "pattern": r"\d:\d\d"})


def json_schema() -> Schema:
    """The JSON Schema of a scenario file. It checks keys and types; `check` checks what they mean."""
    schema = _standard(ScenarioFile.model_json_schema(schema_generator=_ForEditors))
    for section in schema["$defs"].values():
        if set(_FILE_OPTIONS) <= set(section["properties"]):
            _allow_short_forms(section["properties"])
    title = f"opt-model scenario, format {SCENARIO_FORMAT}"
    sections = dict(sorted(schema.pop("$defs").items()))
    return {"$schema": _ForEditors.schema_dialect, "title": title, **schema, "$defs": sections}


def _title(section: str) -> str:
    words = re.findall("[A-Z][a-z]*", section.removesuffix("Section"))
    return _TITLES.get(section) or " ".join(words).capitalize()


def _link(title: str) -> str:
    return f"[{title}](#{title.lower().replace(' ', '-')})"


def _section_of(schema: Schema) -> str:
    return str(schema.get("$ref", "")).rpartition("/")[2]


def _form_words(schema: Schema) -> str:
    if "$ref" in schema:
        return _link(_title(_section_of(schema)))
    if "enum" in schema or "const" in schema:
        return " or ".join(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
    if schema.get("pattern", _PATTERNS["amount"]) != _PATTERNS["amount"]:
        return {_PATTERNS["span"]: "duration", _PATTERNS["moment"]: "date"}.get(schema["pattern"], "text")
    if "prefixItems" in schema:
        return "pairs of numbers"
    if schema["type"] == "array":
        return f"list of {_value_words(schema['items']).replace(', or', ' or')}"
    if schema["type"] == "object":
        return f"`NAME`: {_value_words(schema['additionalProperties']).replace(', or', ' or')}"
    bounds = [f"{sign} {schema[word]:g}" for word, sign in _BOUND_WORDS.items() if word in schema]
    kind = schema["type"] if isinstance(schema["type"], str) else schema["type"][0]
    return f"{_TYPE_WORDS[kind]} {' and '.join(bounds)}".strip()


def _value_words(schema: Schema) -> str:
    forms = [form for form in _choices(schema) if form.get("type") != "null"]
    sections = [_section_of(form) for form in forms]
    # The forms of a series or a table stand side by side, starting with the one that has no keys.
    for last, count, word in (("FileTable", 3, "table"), ("FileSeries", 4, "series")):
        if last in sections and len(forms) >= count:
            end = sections.index(last) + 1
            others = forms[: end - count] + forms[end:]
            return ", or ".join([word, *map(_form_words, others)])
    return ", or ".join(dict.fromkeys(map(_form_words, forms)))


def _sections_in(schema: Schema, path: str) -> Iterator[tuple[str, str]]:
    for form in _choices(schema):
        if "$ref" in form:
            yield _section_of(form), path
        for word, step in (("items", "N"), ("additionalProperties", "NAME")):
            if isinstance(form.get(word), dict):
                yield from _sections_in(form[word], f"{path}.{step}")


def _find_paths(section: Schema, path: str, sections: Schema, paths: dict[str, list[str]]) -> None:
    """Note where each section is used. Those within a section that is used twice are noted under its first use."""
    for key, value in section["properties"].items():
        for name, where in _sections_in(value, f"{path}.{key}".lstrip(".")):
            if name not in _VALUE_FORMS:
                paths.setdefault(name, []).append(where)
                if len(paths[name]) == 1:
                    _find_paths(sections[name], where, sections, paths)


def _default_words(value: Any) -> str:
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _table(keys: dict[str, Schema], required: list[str]) -> Iterator[str]:
    yield "| Key | Value | Default | Meaning |\n|---|---|---|---|"
    for key, value in keys.items():
        default = (
            "required" if key in required else _default_words(value["default"]) if "default" in value else ""
        )
        yield f"| `{key}` | {_value_words(value)} | {default} | {value['description']} |"


def key_reference() -> str:
    """Every key of a scenario file, as a Markdown page."""
    schema = json_schema()
    sections = schema["$defs"] | {"ScenarioFile": schema}
    paths: dict[str, list[str]] = {"ScenarioFile": []}
    _find_paths(schema, "", sections, paths)
    lines = [_OPENING]
    for name in (*paths, *_VALUE_FORMS):
        section, keys = sections[name], sections[name]["properties"]
        words = [section["description"]]
        if paths.get(name):
            words.append(f"Under {', '.join(f'`{path}`' for path in paths[name])}.")
        if set(_FILE_OPTIONS) <= set(keys):
            keys = {key: value for key, value in keys.items() if key not in _FILE_OPTIONS}
            words.append("It also takes the [file options](#file-options).")
        lines += [f"## {_title(name)}\n", "\n".join(words) + "\n"]
        lines += [*_table(keys, section.get("required", [])), ""]
    options = {key: sections["FileSeries"]["properties"][key] for key in _FILE_OPTIONS}
    lines += ["## File options\n", f"{FileOptions.__doc__} See [Input files](input-files.md).\n"]
    return "\n".join([*lines, *_table(options, [])]) + "\n"

"""A YAML file as plain data, with the line of every key."""

import codecs
import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from opt_model.errors import Fault, InputError
from opt_model.scenario.building.python_values import MAX_DEPTH, as_written
from opt_model.scenario.schema.section import KeyPath

MAX_BYTES = 2_000_000
MAX_VALUES = 500_000
"""With aliases counted as what they stand for."""

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_TEXT_KEYS = {"name", "description", "file", "to", "facility", "facilities"}
_CRITERION_TEXT_KEYS = {"elevation", "flow", "power", "demand"}


@dataclass
class Document:
    data: Any = None
    lines: dict[KeyPath, int | None] = field(default_factory=dict)
    """None for a key that an override set."""
    faults: list[Fault] = field(default_factory=list)
    """Those after which the rest could still be read."""
    tables: dict[str, str] = field(default_factory=dict)
    """The pandas objects among its values as CSV text, by the file names that stand for them."""

    def line_of(self, key: KeyPath) -> int | None:
        return next(
            (self.lines[key[:end]] for end in range(len(key), -1, -1) if key[:end] in self.lines), None
        )


def _is_text(key: KeyPath) -> bool:
    """Whether a key holds a name, in which 007 is not 7 and gate 1.10 is not gate 1.1."""
    last = next((part for part in reversed(key) if isinstance(part, str)), "")
    return last in _TEXT_KEYS or (key[:1] == ("criteria",) and last in _CRITERION_TEXT_KEYS)


def _scalar(event: events.ScalarEvent, key: KeyPath) -> Any:
    text = event.value
    if event.style or (_is_text(key) and _WORDS.get(text.lower(), text) is not None):
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else _WORDS.get(text.lower(), text)


class _Reader:
    """Builds data from parser events, so that no tag makes an object and every limit is met early."""

    def __init__(self, text: str, file: str, place: str) -> None:
        self.events: Iterator[Any] = iter(YAML(typ="safe", pure=True).parse(text))
        self.file, self.place = file, place
        self.document = Document()
        self.faults = self.document.faults
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def fault(self, event: Any, cause: str, remedy: str) -> Fault:
        return Fault(cause, remedy, self.file, event.start_mark.line + 1 if self.file else None, self.place)

    def read(self) -> Document:
        documents = 0
        for event in self.events:
            if isinstance(event, events.DocumentStartEvent):
                documents += 1
                data = self.value(next(self.events), ())
                if documents == 1:
                    self.document.data = data
                elif data is not None:
                    self.faults.append(
                        self.fault(event, "A second document starts here.", "Remove the `---`.")
                    )
        return self.document

    def value(self, event: Any, key: KeyPath) -> Any:
        self.document.lines.setdefault(key, event.start_mark.line + 1)
        before = self.count
        if isinstance(event, events.AliasEvent):
            return self.alias(event, key)
        self.grow(event, 1, len(key))
        if event.tag:
            self.faults.append(self.fault(event, "YAML tags are not read.", f"Remove the tag {event.tag}."))
        if isinstance(event, events.MappingStartEvent):
            data: Any = self.mapping(key)
        elif isinstance(event, events.SequenceStartEvent):
            data = [self.value(item, (*key, index)) for index, item in enumerate(self.children())]
        else:
            data = _scalar(event, key)
        if event.anchor:
            self.anchors[event.anchor] = data, self.count - before
        return data

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), events.CollectionEndEvent):
            yield event

    def grow(self, event: Any, values: int, depth: int) -> None:
        self.count += values
        if depth > MAX_DEPTH:
            raise InputError(
                self.fault(event, f"This is nested over {MAX_DEPTH} deep.", "Check the brackets.")
            )
        if self.count > MAX_VALUES:
            cause = f"The file holds over {MAX_VALUES:,} values, counting what its aliases repeat."
            raise InputError(self.fault(event, cause, "Move long series and tables to CSV files."))

    def alias(self, event: Any, key: KeyPath) -> Any:
        if event.anchor not in self.anchors:
            cause = f"*{event.anchor} repeats nothing."
            raise InputError(self.fault(event, cause, f"Mark an earlier value with &{event.anchor}."))
        data, size = self.anchors[event.anchor]
        self.grow(event, size, len(key))
        self.grow(event, 0, len(key) + _depth(data))
        return copy.deepcopy(data)

    def mapping(self, key: KeyPath) -> dict[str, Any]:
        data: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self.children():
            if not isinstance(event, events.ScalarEvent):
                raise InputError(
                    self.fault(event, "A key must be plain text.", "Check the brackets and colons.")
                )
            name = event.value
            if name in data:
                cause = f"`{name}` is given again, after line {self.document.lines[(*key, name)]}."
                self.faults.append(self.fault(event, cause, "Keep one of them."))
            self.document.lines[(*key, name)] = event.start_mark.line + 1
            value = self.value(next(self.events), (*key, name))
            sources = value if isinstance(value, list) else [value]
            if name == "<<" and all(isinstance(source, dict) for source in sources):
                for source in reversed(sources):
                    merged |= source
            else:
                data[name] = value
        return merged | data


def _depth(data: Any) -> int:
    children = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    return max((1 + _depth(child) for child in children), default=0)


def _parse(text: str, file: str = "", place: str = "") -> Document:
    try:
        return _Reader(text, file, place).read()
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        mark = getattr(error, "problem_mark", None)
        cause = f"This is not valid YAML: {getattr(error, 'problem', None) or error}."
        remedy = "Indent with spaces, close each bracket, and quote text that holds `: ` or `#`."
        if "\xa0" in text:
            line = text.count("\n", 0, text.index("\xa0")) + 1
            remedy += f" Line {line} has a no-break space, which is no space to YAML."
        raise InputError(
            Fault(cause, remedy, file, mark.line + 1 if mark and file else None, place)
        ) from None


def parse_value(text: str, *, place: str) -> Any:
    """One value as it would be written in a scenario."""
    document = _parse(text, place=place)
    if document.faults:
        raise InputError(document.faults)
    return document.data


def _decode(content: bytes, file: str) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(Fault("This is not UTF-8 text.", "Save the file as UTF-8.", file, line)) from None


def read_document(path: Path, *, keep_faults: bool = False) -> Document:
    """With `keep_faults`, those that do not stop the reading are left for the caller to report."""
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            Fault(f"It cannot be read ({error.strerror}).", "Check the path.", str(path))
        ) from None
    if len(content) > MAX_BYTES:
        cause = f"A YAML file may be up to {MAX_BYTES:,} bytes."
        raise InputError(Fault(cause, "Move long series and tables to CSV files.", str(path)))
    document = _parse(_decode(content, str(path)), str(path))
    if document.faults and not keep_faults:
        raise InputError(document.faults)
    if not isinstance(document.data, dict):
        raise InputError(
            Fault("It holds no keys.", "`opt-model example` has files to start from.", str(path))
        )
    return document


def apply_overrides(document: Document, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Set values by dotted key, and give them as written. A number picks an item of a list; None removes a key."""
    faults, written = [], {}
    for dotted, value in overrides.items():
        parts = str(dotted).split(".")
        try:
            written[dotted] = as_written(value, document.tables, parts[-1], len(parts) - 1)
            _override(document, parts, copy.deepcopy(written[dotted]))
        except LookupError as error:
            faults.append(Fault(str(error), "Check the key against the scenario.", place=f"--set {dotted}"))
    if faults:
        raise InputError(faults)
    return written


def _override(document: Document, parts: list[str], value: Any) -> None:
    container: Any = document.data
    key: KeyPath = ()
    for part in parts:
        name: Any = part
        where = ".".join(map(str, key))
        if isinstance(container, list):
            if not (part.isdecimal() and _INTEGER.fullmatch(part)) or int(part) > len(container):
                raise LookupError(
                    f"`{where}` is a list of {len(container)}, whose items are numbered from 0."
                )
            name = int(part)
            is_new = name == len(container)
            container.extend([None] * is_new)
        elif isinstance(container, dict):
            is_new = name not in container
            container.setdefault(name, None)
        else:
            raise LookupError(f"`{where}` is a single value, and has no key `{part}`.")
        key = (*key, name)
        if is_new:
            document.lines[key] = None
        if is_new and value is None:
            del container[name]
            raise LookupError(f"There is no `{'.'.join(map(str, key))}` to remove.")
        if len(key) < len(parts):
            container[name] = {} if container[name] is None else container[name]
            container = container[name]
        elif value is None:
            del container[name]
        else:
            container[name] = value
    document.lines = {old: line for old, line in document.lines.items() if old[: len(key)] != key} | {
        key: None
    }

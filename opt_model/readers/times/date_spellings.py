"""The ways in which people spell dates and times.

A text's *shape* is the text with every digit made a zero. A column of a million dates has only a few
shapes, so each is understood once here, and its digits are then picked out of all its cells at once.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

_MONTHS = (
    "january janvier januar enero janeiro gennaio januari janner",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz maerz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre desember",
)

_STANDARD_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "cet": 1,
    "eet": 2,
    "awst": 8,
    "acst": 9.5,
    "aest": 10,
    "nzst": 12,
    "nst": -3.5,
    "ast": -4,
    "est": -5,
    "cst": -6,
    "mst": -7,
    "pst": -8,
    "akst": -9,
    "hst": -10,
}
_DAYLIGHT_NAMES = {"bst": "gmt", "west": "wet", "cest": "cet", "eest": "eet"} | {
    name[:-2] + "dt": name for name in _STANDARD_HOURS if name.endswith("st")
}
ZONES = {name: (hours, False) for name, hours in _STANDARD_HOURS.items()} | {
    name: (_STANDARD_HOURS[standard] + 1, True) for name, standard in _DAYLIGHT_NAMES.items()
}
"""Hours ahead of UTC, and whether that is daylight-saving time."""

_GAP = r"[-/.,\s\u2010-\u2013]"
_PARTS = {
    "year": "(?P<year>0{4,6})",
    "month": "(?P<month>00?)",
    "day": "(?P<day>00?)(?:st|nd|rd|th|er)?",
    "name": r"(?P<name>[^\W\d_]{3,10})",
    # Two-digit fields whose meaning depends on the column's order.
    "first": "(?P<first>00?)",
    "second": "(?P<second>00?)",
    "third": "(?P<third>00)",
    "_": r"(?:\s?[-/.\u2010-\u2013]\s?|\s+)",
    "o": rf"(?:\s(?:of|de)\s|{_GAP}{{0,3}})",
}
_DATES = [
    re.compile(pattern.format(**_PARTS) + "(?!0)")
    for pattern in (
        "{year}{_}{month}{_}{day}",
        "(?P<year>000)-(?P<month>00)-(?P<day>00)",
        "{first}{_}{second}{_}{year}",
        "{first}{_}{second}{_}{third}",
        "{day}{o}{name}{o}{year}",
        "{name}{o}{day}(?!0){o}{year}",
        "{year}{o}{name}{o}{day}",
        "{first}{o}{name}{o}{third}",
        "{name}{o}{day}(?!0){o}(?P<short_year>00)",
        r"{year}[年년]\s?{month}[月월]\s?{day}[日일]",
        "(?P<year>0000)(?P<month>00)(?P<day>00)",
        "(?P<year>0000)(?P<month>00)(?P<day>00)(?P<hour>00)(?:(?P<minute>00)(?P<seconds>00)?)?$",
        "{year}[-/m]{month}$",
        "{month}(?:--?|/){year}$",
        "{name}{o}{year}$",
        "{year}{o}{name}$",
        "{name}{o}(?P<short_year>00)$",
    )
]
_NO_YEAR = re.compile(
    r"(?:--)?(?P<first>\d\d?)(?:[-/]|\.(?=\d+\.))(?P<second>\d\d?)\.?"
    r"|(?:(?P<before>\d\d?)[-. ]*)?(?P<name>[^\W\d_]{3,10})\.?(?(before)|(?:[- ]?(?P<after>\d\d?))?)"
)
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_HALF = r"\s?(?P<half>[ap])\.?\s?m\.?"
# Marks of the hour that comes twice when daylight saving ends. The order of the rows tells which is which.
_REPEAT = r"\s?(?:\*|[abx]|\(?dst\)?|\([ab0]\))"
_UNTIL = re.compile(r"\s+(?:-|to|bis|à)\s+|\s*\u2013\s*|(?<=[0z])[-/](?=0)")
_ZONE = (
    r"\s?(?:\(?(?P<zone>[a-z]{1,4})\)?)?"
    r"\s?(?:(?P<sign>[-+\u2212])(?P<offset_hour>00?)(?::?(?P<offset_minute>00))?)?(?:\[[\w/]+\])?"
)
_CLOCKS = [
    re.compile(pattern + _ZONE)
    for pattern in (
        r"(?P<hour>00?)[ab]?[:h.](?P<minute>00)(?:[:.](?P<seconds>00)(?:[.,](?P<tenths>0)0*)?)?"
        rf"(?:{_HALF}|\s?(?:hrs?|h|uhr)|{_REPEAT})?",
        rf"(?P<hour>00?){_HALF}",
        r"(?P<hour>00)(?P<minute>00)(?P<seconds>00)?",
        rf"(?:he ?)?(?P<hour>00?)(?:h|{_REPEAT})?",
    )
]
_BETWEEN = re.compile(r"\s*(?:[t_,:@-]|at|on)?\s*")
_TO_SHAPE = str.maketrans("123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", "000000000abcdefghijklmnopqrstuvwxyz")
SHAPE_BYTES = bytes(_TO_SHAPE.get(byte, byte) for byte in range(256))


@dataclass
class Spelling:
    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The bytes that hold each field's digits."""
    words: dict[str, str] = field(default_factory=dict)
    """The month's name, am or pm, the zone and the offset's sign."""
    is_range: bool = False
    """Whether an end follows, as in 00:00 - 01:00. The fields are those of the start."""


def shape_of(text: str) -> str:
    return text.translate(_TO_SHAPE)


@lru_cache(maxsize=1024)
def month_number(name: str) -> int:
    """From 1 to 12 for a month's name or its first letters, in several languages; else 0."""
    plain = unicodedata.normalize("NFKD", name.lower().rstrip(".")).encode("ascii", "ignore").decode()
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(plain) >= 3 and any(full.startswith(plain) for full in names.split())
    ]
    return found[0] if len(found) == 1 else 0


def _spelling(*found: re.Match[str]) -> Spelling | None:
    spelling = Spelling()
    for match in found:
        for name, text in match.groupdict().items():
            if text and text[0] == "0":
                start = len(match.string[: match.start(name)].encode())
                spelling.spans[name] = (start, start + len(text))
            elif text:
                spelling.words[name] = text
    known = month_number(spelling.words.get("name", "may")) and spelling.words.get("zone", "z") in ZONES
    return spelling if known else None


def _clock_from(shape: str, start: int) -> re.Match[str] | None:
    return next((match for clock in _CLOCKS if (match := clock.fullmatch(shape, start))), None)


def _after_gap(shape: str, start: int) -> int:
    gap = _BETWEEN.match(shape, start)
    return gap.end() if gap else start


@lru_cache(maxsize=4096)
def clock_spelling(shape: str) -> Spelling | None:
    """A time of day on its own, or a range of them. 1950 - 1951 is none."""
    return _clock(shape) or (None if "0000" in shape else _range(shape, _clock))


@lru_cache(maxsize=4096)
def date_spelling(shape: str) -> Spelling | None:
    """A date, with or without a time of day before it or after it; or a range that starts with one."""
    return None if len(shape) > 64 else _date(shape) or _range(shape, _date)


def _range(shape: str, spell: Callable[[str], Spelling | None]) -> Spelling | None:
    for until in reversed(list(_UNTIL.finditer(shape))):
        start, rest = spell(shape[: until.start()]), shape[until.end() :]
        end = start and (spell(rest) or ("hour" in start.spans and _clock(rest)))
        if start and end and ("hour" in start.spans) == ("hour" in end.spans):
            return replace(start, is_range=True)
    return None


def _clock(shape: str) -> Spelling | None:
    clock = _clock_from(shape, 0)
    return _spelling(clock) if clock else None


def month_and_day(text: str) -> tuple[int, ...]:
    """The numbers in a date with no year, such as Apr 15, 15-Apr or April; else (). 04-15 gives both as written."""
    found = _NO_YEAR.fullmatch(text)
    if not found or found["first"]:
        return (int(found["first"]), int(found["second"])) if found else ()
    month, day = month_number(found["name"]), int(found["before"] or found["after"] or 1)
    return (month, day) if month and day else ()


def _date(shape: str) -> Spelling | None:
    start = weekday.end() if (weekday := _WEEKDAY.match(shape)) else 0
    for pattern in _DATES:
        if not (date := pattern.match(shape, start)):
            continue
        if shape[date.end() :] in ("", ".", "z"):
            spelling = _spelling(date)
        else:
            # A hyphen here more often starts an offset or a range than a time.
            clock = shape[date.end()] != "-" and _clock_from(shape, _after_gap(shape, date.end()))
            spelling = _spelling(date, clock) if clock else None
        if spelling:
            return spelling
    for gap in re.finditer(r",?\s+(?:on\s+)?|,", shape):
        clock = _CLOCKS[0].fullmatch(shape, 0, gap.start()) or _CLOCKS[1].fullmatch(shape, 0, gap.start())
        for pattern in _DATES[:10] if clock else ():
            if clock and (date := pattern.fullmatch(shape, gap.end())):
                return _spelling(date, clock)
    return None

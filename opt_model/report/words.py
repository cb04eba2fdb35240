"""Numbers, names and times as a reader would write them."""

import math
import re
from collections.abc import Sequence

CASE_NAMES = {"normal": "Without gate failures", "failure": "With gate failures"}
COSTS = {
    "elevation_penalty": "Elevation penalties",
    "flow_penalty": "Flow penalties",
    "shortage_penalty": "Shortage penalties",
    "start_cost": "Start costs",
}
NONE = "\N{EN DASH}"
"""In a table, what is undefined."""

_SYMBOLS = {"$", "€", "£", "¥", "₹"}
_INITIALS = re.compile(r"\b(pmf|idf|sdf|fsl)\b")
_LEADING_KEY = re.compile(r"^([a-z_]+(?:\.[^\s.:]+)+|[a-z]+(?:_[a-z]+)+): ")


def figures(value: float, digits: int = 3) -> str:
    """To so many significant digits, with an exponent only at the extremes."""
    if not math.isfinite(value):
        return "none"
    if not 1e-9 <= abs(value) < 1e13:
        return f"{value + 0.0:.2g}"
    decimals = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def large(value: float, digits: int = 3) -> str:
    """As `figures`, but 12,300,000 is 12.3 million."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(float(f"{value:.{digits - 1}e}")) >= size:
            return f"{figures(value / size, digits)} {word}"
    return figures(value, digits)


def money(value: float, currency: str | None, digits: int = 3) -> str:
    """`$12.3 million`, `12.3 million CAD`, or the bare amount where the scenario names no currency."""
    if currency and currency[-1] in _SYMBOLS:
        return f"{'-' if value < 0 else ''}{currency}{large(abs(value), digits)}"
    return f"{large(value, digits)} {currency or ''}".rstrip()


def percent(share: float) -> str:
    """Nothing short of all reads as 100 %."""
    if 0.9995 <= share < 1:
        return "over 99.9 %"
    return f"{figures(100 * share, 3 if share >= 0.99 else 2)} %"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], word: str = "and") -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else names[0]


def step_in_words(step_text: str) -> str:
    """`1d` is `one day`, and `6h` is `6 hours`."""
    count, unit = re.split(r"(?<=\d)(?=[a-z])", step_text)
    word = {"min": "minute", "h": "hour", "d": "day", "mo": "month"}[unit]
    return f"one {word}" if count == "1" else f"{count} {word}s"


def in_words(name: str) -> str:
    """A name from the scenario: `normal_max` is `normal max`, and `daisy.SPOG1` is `daisy SPOG1`."""
    words = re.sub(r"_|(?<!\d)\.|\.(?!\d)", " ", name).strip() or name
    return _INITIALS.sub(lambda initials: initials[0].upper(), words)


def titled(name: str) -> str:
    """As `in_words`, for a place or at the start of a line: `upper_lake` is `Upper lake`."""
    words = in_words(name)
    return words[:1].upper() + words[1:]


def cause_in_words(cause: str) -> str:
    """Of an outage that was not planned."""
    return {"listed": "forced", "independent": "at random", "common": "common cause"}.get(
        cause, in_words(cause)
    )


def key_in_words(line: str) -> str:
    """A line that opens with a scenario key: `outages.random.0.records: ` is `Outages, random, entry 1, records: `."""
    if not (key := _LEADING_KEY.match(line)) or re.search(r"\.(csv|txt|xlsx?|ya?ml|json|rdb|dss)$", key[1]):
        return line
    parts = (f"entry {int(part) + 1}" if part.isdecimal() else in_words(part) for part in key[1].split("."))
    place = ", ".join(parts)
    return f"{place[:1].upper()}{place[1:]}: {line[key.end() :]}"

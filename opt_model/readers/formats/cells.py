"""What one cell looks like: enough to tell titles and headers from data."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache

from opt_model.readers.times.date_spellings import clock_spelling, date_spelling, shape_of


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    TEXT = "text"


DATA_KINDS = (Kind.NUMBER, Kind.DATE)


def number_pattern(decimal: str) -> str:
    """Numbers with this decimal mark, their thousands perhaps set apart. Both re and pyarrow read it."""
    mark, group = (r"\.", "[, ']") if decimal == "." else (",", "[. ']")
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    if decimal == ".":
        whole += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    return rf"^[+-]?(?:(?:{whole})(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?$"


# Each pattern with its replacement, in order, leaves a number in plain characters.
TIDYING = (
    ("[\u2212\u2013]", "-"),
    ("[\xa0\u2009\u202f]", " "),
    ("\u2019", "'"),
    ("(?:US|CA?|AU?|NZ|R)?[$€£¥] ?| [$€£¥]$", ""),
    ("^- ", "-"),
    (r"^([0-9][0-9.,]*)-$", r"-\1"),
)
_NUMBER = re.compile(f"{number_pattern('.')}|{number_pattern(',')}")
_MISSING = re.compile(
    r"[-\u2013\u2014*?._/#: ]*|#.*[!?]|#?n[/.]? ?[adv]\.?|<na>|-?nan|nat|null|none|nil|m|x|miss(?:ing)?"
    r"|no ?(?:data|value|record)|not? available|gap|lücke"
    # The USGS's and CDEC's reasons for giving no value.
    r"|ice|eqp|ssn|dis|bkw|mnt|rat|fld|pr|tst|art|brt",
    re.IGNORECASE,
)


def is_missing_mark(cell: str) -> bool:
    return len(cell) < 40 and bool(_MISSING.fullmatch(cell))


@lru_cache(maxsize=2048)
def kind_of(cell: str) -> Kind:
    if is_missing_mark(cell):
        return Kind.MISSING
    if len(cell) > 64 or not any(map(str.isdigit, cell)):
        return Kind.TEXT
    number = cell.strip("()")
    if not number.isascii() or "$" in number or number.endswith("-"):
        for pattern, replacement in TIDYING:
            number = re.sub(pattern, replacement, number)
    if _NUMBER.match(number):
        return Kind.NUMBER
    shape = shape_of(cell)
    return Kind.DATE if date_spelling(shape) else Kind.CLOCK if clock_spelling(shape) else Kind.TEXT


def name_key(name: str) -> str:
    """A name without its case, accents and punctuation."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    letters = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def bare_name(name: str) -> str:
    """The key of a name less what it has in brackets."""
    return name_key(re.sub(r"[(\[].*", "", name, flags=re.DOTALL))

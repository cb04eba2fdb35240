"""Limits on input files, well above real use, so that a wrong file is refused before it fills the memory."""

from opt_model.errors import Fault, InputError

MAX_FILE_MEGABYTES = 400
MAX_WORKBOOK_MEGABYTES = 400
"""Once unpacked."""
MAX_ROWS = 12_000_000
MAX_COLUMNS = 2_000
MAX_OUTAGES = 200_000
MAX_CELLS = 60_000_000
MAX_SHEET_CELLS = 20_000_000
"""From A1 to a sheet's last row and column, since the empty cells between them take memory too."""


def check_limit(source: str, size: float, limit: int, what: str) -> None:
    if size > limit:
        cause = f"This file is too large: it has {size:,.0f} {what}, and the limit is {limit:,}."
        raise InputError(Fault(cause, "Keep only the rows and columns that are needed.", source))

"""HEC-DSS files: from one record, a time series or paired data, to a grid."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opt_model.errors import Fault, InputError
from opt_model.readers.formats.grid import Grid, as_cells, grid_of_columns
from opt_model.readers.units import parse_unit
from opt_model.readers.wording import some

_NO_VALUE = (-901, -902)
_VERSION_BYTE = 16
_LENGTH_BYTES = slice(40, 48)
_EXPORT = "Export the record from HEC-DSSVue as CSV."


def dss_library(source: str = "") -> Any:
    """The `hecdss` package, set to print nothing."""
    try:
        import hecdss

        hecdss.HecDss.set_global_debug_level(0)
    except ImportError:
        remedy = 'Install it with `pip install "opt-model[dss]"`.'
        raise InputError(Fault("HEC-DSS files need the hecdss package.", remedy, source)) from None
    except OSError as error:
        cause = f"The hecdss package does not run on this system ({error})."
        raise InputError(Fault(cause, "Use CSV files.", source)) from error
    return hecdss


@contextmanager
def scratch_file() -> Iterator[Path]:
    """The library writes to any file that it opens, and makes one that is missing, so it never gets a user's."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield Path(folder, "scratch.dss")


def read_dss(source: str, data: bytes, wanted: str | None) -> Grid:
    if data[_VERSION_BYTE : _VERSION_BYTE + 1] == b"6":
        remedy = "Convert it to version 7 in HEC-DSSVue, or export the record as CSV."
        raise InputError(Fault("This HEC-DSS file is of version 6, and only 7 is read.", remedy, source))
    # The library would give what is left of a file without a word. The header has its length, in words.
    if 8 * (int.from_bytes(data[_LENGTH_BYTES], "little") - 1) > len(data):
        raise InputError(Fault("This HEC-DSS file is cut short.", "Copy it again.", source))
    library = dss_library(source)
    with scratch_file() as copy:
        copy.write_bytes(data)
        try:
            with library.HecDss(str(copy)) as file:
                catalog = [entry for entry in file.get_catalog() if entry.recType.name != "LocationInfo"]
                path = _pathname(source, [str(entry) for entry in catalog], wanted)
                record = file.get(path)
        except InputError:
            raise
        except Exception as error:  # The library raises bare Exceptions.
            raise InputError(
                Fault(f"This HEC-DSS file cannot be read ({error}).", _EXPORT, source)
            ) from error
    source, parameter = f"{source} ({_without_dates(path)})", path.split("/")[3]
    if isinstance(record, library.PairedData):
        first, _, second = parameter.partition("-")
        curves = np.reshape(record.values, (len(record.ordinates), -1)).T
        labels = record.labels if len(record.labels) == len(curves) > 1 else [second] * len(curves)
        columns = [(first, record.units_independent, _texts(record.ordinates))]
        columns += [
            (label, record.units_dependent, _texts(y)) for label, y in zip(labels, curves, strict=True)
        ]
        return _grid(source, columns)
    if not isinstance(record, library.RegularTimeSeries | library.IrregularTimeSeries):
        raise InputError(
            Fault("This record is neither a time series nor paired data.", "Check `path`.", source)
        )
    if record.data_type.upper() == "INST-CUM":
        cause = "This record is a running total (INST-CUM)."
        raise InputError(Fault(cause, "Use one of the amount in each period (PER-CUM).", source))
    times = [time.replace(tzinfo=None).isoformat() for time in record.times]
    zone = f"time {record.time_zone_name}" if record.time_zone_name in ("UTC", "GMT") else "time"
    grid = _grid(source, [(zone, "", times), (parameter, record.units, _texts(record.values))])
    # The mean or total of a period is stamped at its end.
    return replace(grid, stamps="end" if record.data_type.upper().startswith("PER") else "start")


def _without_dates(path: str) -> str:
    return re.sub(r"^((?:/[^/]*){3}/)(?:\d\d[a-z]{3}\d{4}[- ]*)+/", r"\1/", path.strip(), flags=re.IGNORECASE)


def _key(path: str) -> str:
    """Version 6 wrote 15MIN and 1MON where version 7 writes 15Minute and 1Month."""
    return re.sub(r"(?<=\d)(min|mon)(?:ute|th)/", r"\1/", _without_dates(path).casefold()).rstrip("/")


def _pathname(source: str, paths: list[str], wanted: str | None) -> str:
    found = [path for path in paths if wanted is None or _key(path) == _key(wanted)]
    if len(found) == 1:
        return found[0]
    if not paths:
        raise InputError(Fault("This HEC-DSS file has no records.", "Check that it was saved whole.", source))
    parts = set(_key(wanted or "").split("/")) - {""}
    nearest = sorted(paths, key=lambda path: (-len(parts & set(_key(path).split("/"))), path))
    cause = f"There is no record {wanted}." if wanted else "This HEC-DSS file has several records."
    remedy = f"Give `path` one of {some(map(_without_dates, nearest), len(paths), 8)}."
    raise InputError(Fault(cause, remedy, source))


def _texts(values: ArrayLike) -> list[str]:
    numbers = np.asarray(values, dtype=float)
    known = (np.abs(numbers) < 1e38) & ~np.isin(numbers, _NO_VALUE)
    return [f"{number:.17e}" if is_known else "" for number, is_known in zip(numbers, known, strict=True)]


def _grid(source: str, columns: list[tuple[str, str, list[str]]]) -> Grid:
    """From the name, the unit and the cells of each column."""
    cells = [as_cells([f"{name} ({unit})" if unit else name, *texts]) for name, unit, texts in columns]
    unknown = tuple(f"Units: {unit}" for _, unit, _ in columns if unit and not parse_unit(unit))
    return replace(grid_of_columns(source, cells, np.arange(len(cells[0]))), comments=unknown)

"""Result folders: written whole or not at all, and never over files that are not ours."""

import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from opt_model.errors import Fault, InputError
from opt_model.execution.locks import LOCK, locked, move
from opt_model.hashing import file_hash
from opt_model.json_values import json_text

RESULT_FORMAT = 1
MANIFEST = ".opt-model.json"
_STAGING = ".opt-model-writing-"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {"files": {}}
    return (
        manifest if isinstance(manifest, dict) and isinstance(manifest.get("files"), dict) else {"files": {}}
    )


def _our_files(folder: Path) -> dict[str, list[str]]:
    """The files that we wrote and nobody has changed since, with their hashes."""
    ours = {}
    for name, hashes in _manifest(folder)["files"].items():
        path = folder / name
        is_inside = path.resolve().is_relative_to(folder.resolve())
        if is_inside and path.is_file() and (digest := file_hash(path)) in hashes:
            ours[name] = [digest]
    return ours


def check_writable(folder: str | Path, names: Iterable[str]) -> None:
    """Refuse a folder in which writing `names` would destroy something. Call it before long work."""
    folder = Path(folder)
    remedy = "Choose another output folder."
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(Fault("This is a file, not a folder.", remedy, str(existing)))
    if not os.access(existing, os.W_OK):
        raise InputError(Fault("This folder cannot be written to.", remedy, str(existing)))
    if (folder / LOCK).exists():
        with locked(folder):
            pass
    if not (names := list(names)):
        return
    ours = _our_files(folder)
    cause = "opt-model did not write this file, or it was edited since, so it will not be replaced."
    faults = [
        Fault(cause, "Move it, or choose another output folder.", str(folder / name))
        for name in names
        if os.path.lexists(folder / name) and name not in ours
    ]
    if faults:
        raise InputError(faults)


def _write_manifest(path: Path, files: Mapping[str, list[str]], *, whole: bool) -> Path:
    write_json(path, {"format": RESULT_FORMAT, "whole": whole, "files": files})
    return path


@contextmanager
def result_folder(folder: str | Path) -> Iterator[Path]:
    """Yield a place to write in. If the block ends well, its files replace our earlier ones in `folder`."""
    folder = Path(folder)
    check_writable(folder, ())
    with locked(folder):
        # Not `mkdtemp`: on Windows, files keep its owner-only permissions wherever they are moved.
        staging = folder / f"{_STAGING}{uuid.uuid4().hex[:8]}"
        staging.mkdir()
        with ExitStack() as on_failure:
            on_failure.callback(shutil.rmtree, staging, ignore_errors=True)
            yield staging
            paths = (path for path in sorted(staging.rglob("*")) if path.is_file())
            new = {path.relative_to(staging).as_posix(): [file_hash(path)] for path in paths}
            _write_manifest(staging / MANIFEST, new, whole=True)
            try:
                check_writable(folder, new)
                _exchange(folder, staging, new)
            except OSError as error:
                on_failure.pop_all()
                raise _keep_both(folder, staging, error) from error
        # The old results go last, with whatever a killed run left behind.
        for leftover in folder.glob(f"{_STAGING}*"):
            shutil.rmtree(leftover, ignore_errors=True)


def _exchange(folder: Path, staging: Path, new: Mapping[str, list[str]]) -> None:
    """Move the old files aside and the new ones in. If one move fails, undo the others."""
    old, aside = _our_files(folder), staging.with_name(f"{staging.name}-old")
    aside.mkdir()
    # A kill between the moves leaves a folder that says so, and whose files are all still ours.
    both = {name: old.get(name, []) + new.get(name, []) for name in {**old, **new}}
    cut_short = _write_manifest(aside / f"{MANIFEST}.next", both, whole=False)
    had_manifest = (folder / MANIFEST).is_file()
    if had_manifest:
        shutil.copyfile(folder / MANIFEST, aside / MANIFEST)
    moves = [(folder / name, aside / name) for name in old]
    moves += [(staging / name, folder / name) for name in (*new, MANIFEST)]
    done: list[tuple[Path, Path]] = []
    try:
        move(cut_short, folder / MANIFEST)
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            move(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            move(target, source)
        if had_manifest:
            move(aside / MANIFEST, folder / MANIFEST)
        else:
            (folder / MANIFEST).unlink(missing_ok=True)
        shutil.rmtree(aside, ignore_errors=True)
        raise


def _keep_both(folder: Path, staging: Path, error: OSError) -> OSError:
    kept = next(path for n in count(1) if not os.path.lexists(path := folder / f"new-results-{n}"))
    try:
        move(staging, kept)
    except OSError:
        kept = staging
    named = [Path(name) for name in (error.filename, error.filename2) if name]
    blocked = next((path for path in named if _STAGING not in str(path)), f"A file in {folder}")
    return OSError(
        f"{blocked} could not be replaced ({error.strerror or error}). If it is open in another program, such as "
        f"Excel, close it and run the command again. The earlier results are kept, and the new ones are in {kept}."
    )


def write_json(path: Path, value: Any) -> None:
    path.write_text(json_text(value) + "\n", encoding="utf-8")


def read_summary(folder: str | Path) -> dict[str, Any]:
    """The `summary.json` of a result folder that is whole and of a format that this release knows."""
    path = Path(folder) / "summary.json"
    if _manifest(Path(folder)).get("whole") is False:
        raise InputError(Fault("Writing these results was cut short.", "Run the command again.", str(folder)))
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        version = int(summary["format"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"These are not opt-model results ({error})."
        raise InputError(Fault(cause, "Name a folder that was given to --out.", str(path))) from error
    if version > RESULT_FORMAT:
        cause = f"These results have format {version}, and this release reads up to {RESULT_FORMAT}."
        raise InputError(Fault(cause, "Upgrade opt-model.", str(path)))
    return dict(summary)


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        Fault(f"This result file is missing or damaged ({error}).", "Run the command again.", str(path))
    )


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except (OSError, ValueError) as error:
        raise _damaged(path, error) from error


def _as_text(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _as_written(cell: Any) -> Any:
    return cell.removeprefix("'") if isinstance(cell, str) else cell


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write `table` without its index: ISO times, 12 digits, and no text that a spreadsheet would run."""
    columns = {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            text = np.datetime_as_string(column.to_numpy(), unit="s")
            column = pd.Series(np.where(column.isna(), "", text), index=column.index)
        elif column.dtype.kind == "f":
            # Several times as fast as pandas's own `float_format`. Adding zero turns -0 into 0.
            numbers = (column.to_numpy(dtype=float, na_value=np.nan) + 0.0).tolist()
            cells = ["" if math.isnan(number) else f"{number:.12g}" for number in numbers]
            column = pd.Series(cells, index=column.index, dtype=object)
        elif column.dtype.kind == "O":
            column = column.map(_as_text)
        columns[_as_text(name)] = column
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def read_csv(path: Path, *, times: Iterable[str] = (), texts: Iterable[str] = ()) -> pd.DataFrame:
    """Read back what `write_csv` wrote. `times` and `texts` name the columns that are not numbers.

    One of `texts` that starts with a dot stands for all the columns that end with it.
    """
    times, texts = list(times), list(texts)
    endings = tuple(name for name in texts if name.startswith("."))
    try:
        texts = [name for name in texts if name not in endings]
        texts += [_as_written(name) for name in pd.read_csv(path, nrows=0).columns if name.endswith(endings)]
        kinds = dict.fromkeys(map(_as_text, times + texts), str)
        table = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""])
        table = table.rename(columns=_as_written)
        for name in times:
            table[name] = np.array(table[name].fillna("NaT").to_list(), dtype="datetime64[s]")
        for name in texts:
            table[name] = table[name].fillna("").map(_as_written)
    except (OSError, ValueError, KeyError) as error:
        raise _damaged(path, error) from error
    return table

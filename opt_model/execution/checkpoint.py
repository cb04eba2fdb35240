"""The work done so far, kept so that the same command can go on after it was stopped."""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from opt_model.errors import Fault, InputError
from opt_model.execution.folders import check_writable
from opt_model.execution.job import Arrays
from opt_model.execution.locks import locked, move
from opt_model.hashing import file_hash
from opt_model.json_values import json_text, plain
from opt_model.version import __version__

FOLDER = ".opt-model-unfinished"
_IDENTITY = "identity.json"


class Checkpoint:
    """Files in a hidden folder of `out`, each written whole or not at all.

    `identity` is all that the work depends on, by the name that a user knows it by. Work that was begun
    under another identity is refused, or with `fresh` thrown away. Each file also states its own identity.
    """

    def __init__(self, out: str | Path, identity: Mapping[str, Any], *, fresh: bool = False) -> None:
        self.out = Path(out)
        self.folder = self.out / FOLDER
        self.identity = plain({**identity, "opt-model version": __version__})
        earlier = self._earlier_identity()
        if fresh or earlier is None:
            self.remove()
        elif changed := [
            key for key in self.identity | earlier if self.identity.get(key) != earlier.get(key)
        ]:
            raise self.refusal(f"Changed since it was begun: {', '.join(changed)}.")

    def _earlier_identity(self) -> dict[str, Any] | None:
        try:
            return dict(json.loads((self.folder / _IDENTITY).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return None

    def refusal(self, reason: str) -> InputError:
        cause = f"This folder holds unfinished work that cannot be mixed with this. {reason}"
        remedy = (
            "Repeat the earlier command to finish it, add --fresh (in Python, fresh=True) to throw it away,"
            " or choose another output folder."
        )
        return InputError(Fault(cause, remedy, str(self.out)))

    def changed(self) -> OSError:
        """For a file that this run has seen whole, and that is now gone or damaged."""
        return OSError(f"{self.folder} was changed while in use. Run the command again.")

    def _write_whole(self, name: str, write: Callable[[BinaryIO], object]) -> None:
        if name != _IDENTITY and not (self.folder / _IDENTITY).exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            self._write_whole(_IDENTITY, lambda stream: stream.write(json_text(self.identity).encode()))
        part = self.folder / f"{name}.{os.getpid()}.part"
        with part.open("wb") as stream:
            write(stream)
        move(part, self.folder / name)

    def write(self, name: str, arrays: Arrays) -> None:
        if any(np.asarray(array).dtype.hasobject for array in arrays.values()):
            raise TypeError("A checkpoint cannot hold Python objects.")
        # The keys go in the header, since users' names need not be fit for an archive.
        header = np.array(
            json.dumps({"identity": self.identity, "name": name, "keys": list(arrays)}).encode()
        )
        self._write_whole(f"{name}.npz", lambda stream: np.savez(stream, header, *arrays.values()))

    def read(self, name: str) -> Arrays | None:
        """None if it is missing, another run's, or damaged, as by a power cut. That work is then done again."""
        try:
            with (
                (self.folder / f"{name}.npz").open("rb") as stream,
                np.load(stream, allow_pickle=False) as archive,
            ):
                header = json.loads(archive["arr_0"].item())
                if (header["identity"], header["name"]) != (self.identity, name):
                    return None
                return {key: archive[f"arr_{index}"] for index, key in enumerate(header["keys"], start=1)}
        except Exception:  # A damaged archive can raise nearly anything.
            return None

    def write_file(self, name: str, write: Callable[[BinaryIO], object]) -> None:
        """Keep a file of any format, with a record of its hash."""
        self._write_whole(name, write)
        self.write(name, {"sha256": np.array(file_hash(self.folder / name))})

    def has_file(self, name: str) -> bool:
        """Whether the file is there, just as `write_file` wrote it under this identity."""
        record, path = self.read(name), self.folder / name
        return record is not None and path.is_file() and file_hash(path) == record["sha256"].item()

    def remove(self) -> None:
        """Call it once the results are saved."""
        # Without its identity, a folder that is only half removed is never trusted.
        (self.folder / _IDENTITY).unlink(missing_ok=True)
        shutil.rmtree(self.folder, ignore_errors=True)


@contextmanager
def open_checkpoint(
    out: str | Path | None, files: Iterable[str], identity: Mapping[str, Any], fresh: bool
) -> Iterator[Checkpoint | None]:
    """Hold `out` for one run that will write `files` there, and yield its checkpoint. Without `out`, None."""
    if out is None:
        yield None
        return
    check_writable(out, files)
    with locked(Path(out)):
        yield Checkpoint(out, identity, fresh=fresh)

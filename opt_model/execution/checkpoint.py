"""The work done so far, kept so that the same command can go on after it was stopped."""

import json
import os
import shutil
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from opt_model.errors import Fault, InputError
from opt_model.execution.folders import json_text, plain
from opt_model.execution.job import Arrays
from opt_model.version import __version__

FOLDER = ".opt-model-unfinished"
_IDENTITY = "identity.json"


class Checkpoint:
    """Files in a hidden folder of `out`, each written whole or not at all.

    `identity` is all that the work depends on, by the name that a user knows it by. Work that was begun
    under another identity is refused, or with `fresh` thrown away.
    """

    def __init__(self, out: str | Path, identity: Mapping[str, Any], *, fresh: bool = False) -> None:
        self.out = Path(out)
        self.folder = self.out / FOLDER
        self.identity = plain({**identity, "opt-model version": __version__})
        self._made_out = not self.out.exists()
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

    def write_file(self, name: str, write: Callable[[BinaryIO], object]) -> None:
        if name != _IDENTITY and not (self.folder / _IDENTITY).exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            self.write_file(_IDENTITY, lambda stream: stream.write(json_text(self.identity).encode()))
        part = self.folder / f"{name}.{os.getpid()}.part"
        with part.open("wb") as stream:
            write(stream)
        os.replace(part, self.folder / name)

    def write(self, name: str, arrays: Arrays) -> None:
        if any(np.asarray(array).dtype.hasobject for array in arrays.values()):
            raise TypeError("A checkpoint cannot hold Python objects.")
        # The names go in an array of their own, since users' names need not be fit for an archive.
        names = np.array(json.dumps(list(arrays)))
        self.write_file(f"{name}.npz", lambda stream: np.savez(stream, names, *arrays.values()))

    def read(self, name: str) -> Arrays | None:
        """None if it is missing or damaged, as by a power cut. That work is then done again."""
        try:
            with (
                (self.folder / f"{name}.npz").open("rb") as stream,
                np.load(stream, allow_pickle=False) as archive,
            ):
                names = json.loads(str(archive["arr_0"]))
                return {key: archive[f"arr_{index}"] for index, key in enumerate(names, start=1)}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def remove(self) -> None:
        """Call it once the results are saved."""
        # Without its identity, a folder that is only half removed is never trusted.
        (self.folder / _IDENTITY).unlink(missing_ok=True)
        if self.folder.exists():
            shutil.rmtree(self.folder)
        if self._made_out:
            with suppress(OSError):
                self.out.rmdir()

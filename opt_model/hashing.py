"""The SHA-256 of a file, by which results name their inputs and know their own files."""

import hashlib
from pathlib import Path


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()

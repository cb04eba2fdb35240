"""The scenarios that come with the package."""

import os
import re
from pathlib import Path

from opt_model.errors import Fault, InputError
from opt_model.scenario.building.document import read_document

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
_DATA_PATH = re.compile(r"\.\./\.\./data/(?:[\w-]+/)*([\w.-]+\w)")
SCENARIO_FILE = "scenario.yaml"


def example_files() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted((_ROOT / "scenarios").glob(f"*/{SCENARIO_FILE}"))}


def list_examples() -> dict[str, str]:
    """The names of the bundled examples, each with its description."""
    return {name: read_document(path).data["description"] for name, path in example_files().items()}


def copy_example(name: str, folder: str | Path) -> Path:
    """Copy a bundled example with its data into `folder`, and return the path of its scenario file."""
    examples, folder = example_files(), Path(folder)
    if name not in examples:
        raise InputError(Fault(f"There is no example named `{name}`.", f"Use one of: {', '.join(examples)}."))
    contents = {}
    for source in sorted(examples[name].parent.glob("*.yaml")):
        text = source.read_text(encoding="utf-8")
        contents[source.name] = _DATA_PATH.sub(r"\1", text).encode()
        contents |= {data[1]: (source.parent / data[0]).read_bytes() for data in _DATA_PATH.finditer(text)}
    if folder.exists() and not folder.is_dir():
        raise InputError(Fault("This is a file, not a folder.", "Name a new folder.", str(folder)))
    faults = [
        Fault(
            "A different file is there already.", "Copy the example into another folder.", str(folder / file)
        )
        for file, content in contents.items()
        if (folder / file).exists()
        and not ((folder / file).is_file() and (folder / file).read_bytes() == content)
    ]
    if faults:
        raise InputError(faults)
    folder.mkdir(parents=True, exist_ok=True)
    for file, content in contents.items():
        (folder / file).write_bytes(content)
    return folder / SCENARIO_FILE


def find_scenario(source: str | Path) -> Path:
    """The file that a path or an example's name stands for. The user's own files come first."""
    path, examples = Path(source), example_files()
    # Unlike Path's, this test does not fail on a name that is too long.
    if os.path.isfile(path):
        return path
    if os.path.isfile(path / SCENARIO_FILE):
        return path / SCENARIO_FILE
    if str(source) in examples:
        return examples[str(source)]
    remedy = f"Name a scenario file, or one of the examples: {', '.join(examples)}."
    raise InputError(Fault("There is no such scenario.", remedy, str(source)))

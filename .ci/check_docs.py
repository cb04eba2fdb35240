"""Run what the manual and the notebooks tell a reader to run, and follow their links.

    python .ci/check_docs.py [--links-only] [PAGE ...]

A PAGE is a path or a bare name, such as `tutorial` or `1-first-plan`. By default all are checked.

Each page gets an empty folder. Its `sh` and `python` fences run there in order, and its `python` fences
share their variables. A `yaml` or `csv` fence on the line after `<!-- file: NAME -->` is written to that
file when its turn comes. Each `sh` fence is a new shell, which stops at the first command that fails.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

ROOT = Path(__file__).resolve().parents[1]
PAGES = ("README.md", "docs/*.md", "notebooks/README.md", "notebooks/*.ipynb")
TIME_LIMIT_SECONDS = 900

_FENCE = re.compile(r"^( *)(`{3,})(\w*)[^\n`]*\n(.*?)^ *\2`* *$", re.MULTILINE | re.DOTALL)
_FILE_MARK = re.compile(r"<!-- *file: *(\S+) *-->\s*\Z")
_CODE_SPAN = re.compile(r"`[^`\n]*`")
_LINK = re.compile(
    r"\]\(<?([^)\s>]+)>?(?: +\"[^\"]*\")?\)|^\[[^\]]+\]: +(\S+)|(?:src|href)=\"([^\"]+)\"", re.MULTILINE
)
_HEADING = re.compile(r"^#{1,6} +(.*?) *$", re.MULTILINE)

# A file and not standard input, and a process of its own, so that a page runs as a reader's script would.
_RUNNER = """\
import json, pathlib, subprocess, sys, traceback

page, fences = json.loads(pathlib.Path(sys.argv.pop()).read_text(encoding="utf-8"))
names = {"__name__": "__main__"}
for line, language, text, file in fences:
    try:
        if file:
            pathlib.Path(file).parent.mkdir(parents=True, exist_ok=True)
            pathlib.Path(file).write_text(text, encoding="utf-8")
        elif language == "sh":
            subprocess.run(["bash", "-euo", "pipefail", "-c", text], check=True)
        else:
            exec(compile("\\n" * line + text, page, "exec"), names)
    except BaseException:
        traceback.print_exc()
        sys.exit(f"The {language} fence at line {line} failed.")
"""


@dataclass(frozen=True)
class Fence:
    line: int
    language: str
    text: str
    file: str


def fences(text: str) -> Iterator[Fence]:
    for match in _FENCE.finditer(text):
        before, indent = text[: match.start()], match[1]
        mark = _FILE_MARK.search(before)
        body = "".join(line.removeprefix(indent) for line in match[4].splitlines(keepends=True))
        yield Fence(before.count("\n") + 1, match[3], body, mark[1] if mark else "")


def prose(page: Path) -> str:
    """The Markdown of a page or notebook, with its fences blanked so that lines keep their numbers."""
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return _FENCE.sub(lambda match: "\n" * match[0].count("\n"), text)


def anchors(page: Path) -> set[str]:
    """As GitHub makes them from the headings."""
    found: set[str] = set()
    for heading in _HEADING.findall(prose(page)):
        words = re.sub(r"\]\([^)]*\)", "", heading).lower()
        anchor = first = re.sub(r"[^\w\- ]", "", words).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{first}-{repeats}"
        found.add(anchor)
    return found


def link_faults(page: Path) -> Iterator[str]:
    text = _CODE_SPAN.sub("", prose(page))
    for match in _LINK.finditer(text):
        link = match[1] or match[2] or match[3]
        if re.match(r"[a-z]+:", link):
            continue
        name, _, anchor = unquote(link).partition("#")
        target = (page.parent / name).resolve() if name else page
        line = text.count("\n", 0, match.start()) + 1
        where = f"Line {line}: " if page.suffix == ".md" else ""
        if not target.exists():
            yield f"{where}{link} leads to no file."
        elif anchor and target.suffix == ".md" and anchor not in anchors(target):
            yield f"{where}{link} leads to no heading."


def fence_faults(page: Path, scratch: Path) -> Iterator[str]:
    steps = [
        (fence.line, fence.language, fence.text, fence.file)
        for fence in fences(page.read_text(encoding="utf-8"))
        if fence.file or fence.language in ("sh", "python")
    ]
    if not steps:
        return
    runner, plan, folder = scratch / "runner.py", scratch / "fences.json", scratch / "page"
    runner.write_text(_RUNNER, encoding="utf-8")
    plan.write_text(json.dumps([str(page), steps]), encoding="utf-8")
    folder.mkdir()
    try:
        done = subprocess.run(
            [sys.executable, "-u", runner, plan],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=TIME_LIMIT_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        yield f"Its fences took over {TIME_LIMIT_SECONDS} s."
        return
    if done.returncode:
        yield "\n".join([*done.stdout.splitlines()[-40:], f"Exit status {done.returncode}."])


def notebook_faults(page: Path, scratch: Path) -> Iterator[str]:
    import nbformat
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

    notebook = nbformat.read(page, as_version=4)
    if any(cell.get("outputs") for cell in notebook.cells):
        yield "It has stored outputs, which go stale. Clear them."
    client = NotebookClient(
        notebook, kernel_name="python3", timeout=TIME_LIMIT_SECONDS, resources={"metadata": {"path": scratch}}
    )
    try:
        client.execute(stderr=subprocess.DEVNULL)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        yield str(error)


def page_faults(page: Path, *, links_only: bool) -> list[str]:
    faults = list(link_faults(page))
    if not links_only:
        with tempfile.TemporaryDirectory(prefix="check-docs-") as scratch:
            faults += (notebook_faults if page.suffix == ".ipynb" else fence_faults)(page, Path(scratch))
    return faults


def chosen_pages(names: list[str]) -> list[Path]:
    known = [page for pattern in PAGES for page in sorted(ROOT.glob(pattern))]
    pages = []
    for name in names:
        matches = [Path(name).resolve()] if Path(name).is_file() else []
        matches = matches or [page for page in known if name in (page.stem, page.name)]
        if not matches:
            sys.exit(f"There is no page {name}. Use a path, or one of: {', '.join(p.stem for p in known)}.")
        pages += matches
    return pages or known


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pages", nargs="*", metavar="PAGE")
    parser.add_argument("--links-only", action="store_true", help="Run nothing.")
    arguments = parser.parse_args()
    # Not resolved: a virtual environment's python is a link out of it.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    failed = []
    for page in chosen_pages(arguments.pages):
        began, name = time.monotonic(), os.path.relpath(page, ROOT)
        faults = page_faults(page, links_only=arguments.links_only)
        print(f"{'FAIL' if faults else 'ok':4} {time.monotonic() - began:5.1f} s  {name}", flush=True)
        for fault in faults:
            print("     " + fault.replace("\n", "\n     "), flush=True)
        failed += [name] if faults else []
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()

"""On Windows, output to a file or a pipe is in a code page that lacks most of the world's letters."""

import io
import sys
from pathlib import Path

import pytest
import typer.main

from opt_model import cli

SCENARIO = Path(__file__).parents[1] / "released" / "format-1" / "scenario.yaml"
COMMANDS = {
    "example": "daisy-lake Żywiec",
    "check": "dam.yaml",
    "run": "dam.yaml --out Żywiec",
    "study": "dam.yaml --members 2 --workers 1 --out Żywiec",
    "risk": "dam.yaml --members 2 --workers 1 --out Żywiec",
    "compare": "dam.yaml --sweep outages.random.0.repair_factor=0.5,1 --level crest --members 2 --out Żywiec",
    "window": "dam.yaml --at 2001-01-01 --out Żywiec.lp",
    "fit": "--demands 240 --failures 2 --out Żywiec",
    "yield": "--mean 100 --sd 20 --demand 96 --reliability 0.9 --out Żywiec",
}


@pytest.fixture
def cp1252_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = SCENARIO.read_text(encoding="utf-8").replace("lake", "Żywiec")
    Path("dam.yaml").write_text(text, encoding="utf-8")

    def output(words):
        # As Python opens them.
        stdout = io.TextIOWrapper(io.BytesIO(), "cp1252", "strict", write_through=True)
        stderr = io.TextIOWrapper(io.BytesIO(), "cp1252", "backslashreplace", write_through=True)
        monkeypatch.setattr(sys, "stdout", stdout)
        monkeypatch.setattr(sys, "stderr", stderr)
        monkeypatch.setattr(sys, "argv", ["opt-model", *words.split()])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        said = (stdout.buffer.getvalue() + stderr.buffer.getvalue()).decode("cp1252")
        assert not ended.value.code, said
        return said

    return output


@pytest.mark.parametrize("name", COMMANDS)
def test_a_letter_that_the_code_page_lacks_is_escaped(cp1252_output, name):
    assert r"\u017bywiec" in cp1252_output(f"{name} {COMMANDS[name]}")


def test_the_help_and_the_reference_can_be_shown(cp1252_output):
    for name in typer.main.get_command(cli.app).commands:
        assert "Usage" in cp1252_output(f"{name} --help")
    assert "storage_curve" in cp1252_output("schema --markdown")

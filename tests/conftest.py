import json
import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Tests run side by side, so each keeps its linear algebra to one thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A job started in the background inherits an ignored Ctrl-C, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Public agency files and reference cases that may not be shipped with the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the agency files in ../shared, which are not shipped with the project")
    return SHARED


@pytest.fixture(scope="session")
def command():
    """Run `opt-model` as a user would."""

    def run(*arguments, cwd=None):
        words = [sys.executable, "-m", "opt_model", *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True, cwd=cwd, check=False)

    return run


@pytest.fixture(scope="session")
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if executable is None:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable)
        yield chromium
        chromium.close()


@pytest.fixture
def open_report(browser):
    """Open a report offline, check that every plot draws with no error or request, and give the page."""
    context = browser.new_context(offline=True, viewport={"width": 1100, "height": 900})

    def open_page(path):
        page = context.new_page()
        problems = []
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append("a script ran"), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith("http") and problems.append(request.url))
        page.goto(Path(path).resolve().as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.plot')].every(p => p.querySelector('.main-svg'))"
        )
        assert page.locator(".plot").count() > 0
        assert problems == []
        return page

    yield open_page
    context.close()


@pytest.fixture
def scenario_file(tmp_path):
    """Write a scenario, given as YAML text or as data, and give its path."""

    def write(content, name="scenario.yaml"):
        text = textwrap.dedent(content) if isinstance(content, str) else json.dumps(content, indent=1)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def scenario_from(scenario_file):
    from opt_model import load_scenario

    return lambda content, overrides=None, **options: load_scenario(
        scenario_file(content), overrides, **options
    )


@pytest.fixture
def operate(scenario_from):
    """Run a scenario given as text or data. The result's columns are lists, read by name."""
    from opt_model import run

    class Operated(dict):
        pass

    def operate(content, overrides=None, **options):
        result = run(scenario_from(content, overrides), **options)
        columns = Operated(result.series.to_dict("list"))
        columns.summary = result.summary
        return columns

    return operate

import os
import shutil
import subprocess
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from opt_model import InputError
from opt_model.execution import tasks
from opt_model.execution.checkpoint import Checkpoint
from opt_model.execution.tasks import run_tasks
from tests.execution.jobs import Squares


def squares(outcomes):
    return [None if outcome.error else int(outcome.arrays["a/../<b>"]) for outcome in outcomes]


def processes(outcomes):
    return {int(outcome.arrays["process"]) for outcome in outcomes if not outcome.error}


def test_small_work_stays_in_this_process_and_a_failed_task_is_reported():
    outcomes = list(run_tasks(Squares(fails=2), [1, 2, 3]))
    assert squares(outcomes) == [1, None, 9]
    assert outcomes[1].error == "ArithmeticError: no square"
    assert processes(outcomes) == {os.getpid()}


def test_long_work_moves_to_workers_and_keeps_its_order(monkeypatch):
    monkeypatch.setattr(tasks, "_START_UP_SECONDS", 0.05)
    monkeypatch.setattr(tasks, "usable_cores", lambda: 2)
    outcomes = list(run_tasks(Squares(seconds=0.01, fails=20), range(1, 31)))
    assert squares(outcomes) == [None if n == 20 else n * n for n in range(1, 31)]
    assert processes(outcomes) > {os.getpid()}


def test_a_dead_worker_is_replaced_and_a_task_that_always_kills_is_reported(tmp_path):
    once = Squares(dies=2, dies_once=tmp_path / "died")
    assert squares(run_tasks(once, [1, 2, 3], workers=2)) == [1, 4, 9]
    assert (tmp_path / "died").exists()
    outcomes = list(run_tasks(Squares(dies=2, seconds=0.02), range(1, 13), workers=2))
    assert squares(outcomes) == [None if n == 2 else n * n for n in range(1, 13)]
    assert "worker died" in outcomes[1].error


@pytest.mark.parametrize("workers", [1, 2])
def test_bad_input_stops_the_job(workers):
    with pytest.raises(InputError, match="Bad number"):
        list(run_tasks(Squares(refuses=2), [1, 2, 3], workers=workers))


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys; sys.path.append({str(Path(__file__).parents[2])!r})\n"
        "from opt_model.execution.tasks import run_tasks\n"
        "from tests.execution.jobs import Squares\n"
        "print([outcome.number for outcome in run_tasks(Squares(), [1, 2, 3], workers=2)])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "[1, 2, 3]\n"


def test_kept_tasks_are_not_run_again_but_damaged_ones_are(tmp_path):
    list(islice(run_tasks(Squares(), [1, 2, 3, 4], checkpoint=Checkpoint(tmp_path, {"seed": 1})), 3))
    checkpoint = Checkpoint(tmp_path, {"seed": 1})
    (checkpoint.folder / "task-3.npz").write_bytes(b"PK\x03\x04 cut short")
    assert squares(run_tasks(Squares(fails=2), [1, 2, 3, 4], checkpoint=checkpoint)) == [1, 4, 9, 16]


def test_work_under_another_identity_is_refused_until_fresh(tmp_path):
    Checkpoint(tmp_path, {"seed": 1, "inputs": "a"}).write("sums", {"x": np.arange(3)})
    with pytest.raises(InputError, match=r"begun: seed\..*--fresh"):
        Checkpoint(tmp_path, {"seed": 2, "inputs": "a"})
    assert Checkpoint(tmp_path, {"seed": 1, "inputs": "a"}).read("sums")["x"].tolist() == [0, 1, 2]
    assert Checkpoint(tmp_path, {"seed": 2, "inputs": "a"}, fresh=True).read("sums") is None


def test_a_file_of_another_run_or_another_task_is_not_taken_for_ours(tmp_path):
    ours, theirs = Checkpoint(tmp_path / "ours", {"seed": 1}), Checkpoint(tmp_path / "theirs", {"seed": 2})
    for checkpoint in (ours, theirs):
        checkpoint.write("task-1", {"x": np.arange(3)})
        checkpoint.write_file("table", lambda stream: stream.write(b"rows"))
    shutil.copy(ours.folder / "task-1.npz", ours.folder / "task-2.npz")
    assert ours.has_file("table")
    assert ours.read("task-2") is None
    for name in ("task-1.npz", "table", "table.npz"):
        shutil.copy(theirs.folder / name, ours.folder)
    assert ours.read("task-1") is None
    assert not ours.has_file("table")


def test_a_checkpoint_never_holds_or_loads_a_pickle(tmp_path):
    checkpoint = Checkpoint(tmp_path, {})
    with pytest.raises(TypeError):
        checkpoint.write("sums", {"x": np.array([{}])})
    checkpoint.write("sums", {"x": np.arange(3)})
    with np.load(checkpoint.folder / "sums.npz") as archive:
        header = archive["arr_0"]
    np.savez(checkpoint.folder / "sums.npz", header, np.array([{}]))
    assert checkpoint.read("sums") is None

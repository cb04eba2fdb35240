"""However a study is spread out or broken off, its files are the same to the byte."""

import json
import os
import re
import signal
import subprocess
import sys
import time

import pytest

from opt_model import InputError, load_scenario, run_study
from opt_model.analyses.study import ensemble
from opt_model.analyses.study.pairs import PairRunner
from opt_model.execution import locks
from opt_model.execution.checkpoint import FOLDER


def files(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stop_after(count):
    def progress(done, total):
        if done == count:
            raise KeyboardInterrupt

    return progress


def test_an_interrupted_study_resumes_but_not_with_other_inputs(
    gauged_pond, scenario_file, tmp_path, monkeypatch
):
    monkeypatch.setattr(ensemble, "_LEAST_SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(ensemble, "_SHARE_OF_TIME_SAVING", 1e9)
    path, out, options = (
        scenario_file(gauged_pond),
        tmp_path / "out",
        {"members": 5, "series": True, "workers": 1},
    )
    run_study(path, out=tmp_path / "whole", **options)
    with pytest.raises(KeyboardInterrupt):
        run_study(path, out=out, progress=stop_after(3), **options)
    assert not (out / "summary.json").exists()

    for change in ({"seed": 1}, {"years": 2}, {"members": 2}, {"inflows": "synthetic"}):
        with pytest.raises(InputError, match="--fresh"):
            run_study(path, out=out, **(options | change))
    record = (tmp_path / "inflow.csv").read_text()
    (tmp_path / "inflow.csv").write_text(record + "2013-01-01,100\n")
    with pytest.raises(InputError, match="its files"):
        run_study(path, out=out, **options)
    (tmp_path / "inflow.csv").write_text(record)

    seen = []
    run_study(path, out=out, progress=lambda done, total: seen.append(done), **options)
    assert seen == [3, 4, 5]
    assert files(out) == files(tmp_path / "whole")


def test_a_resumed_study_runs_again_only_the_members_that_failed_or_were_damaged(
    pond, scenario_file, tmp_path, monkeypatch
):
    path, out, options = scenario_file(pond), tmp_path / "out", {"members": 6, "series": True, "workers": 1}
    run_study(path, out=tmp_path / "whole", **options)
    run, tried, failing = PairRunner.run, [], {3}

    def run_or_fail(self, member):
        tried.append(member)
        if member in failing:
            raise MemoryError
        return run(self, member)

    monkeypatch.setattr(PairRunner, "run", run_or_fail)
    with pytest.raises(KeyboardInterrupt):
        run_study(path, out=out, progress=stop_after(5), **options)
    (out / FOLDER / "member-00002.parquet").write_bytes(b"")
    tried.clear()
    failing.clear()
    run_study(path, out=out, **options)
    assert tried == [2, 3, 6]
    assert files(out) == files(tmp_path / "whole")


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("how", "workers"), [("SIGINT", "2"), ("SIGKILL", "2")])
def test_the_command_resumes_after_a_signal_and_leaves_no_worker(
    how, workers, pond, scenario_file, tmp_path, monkeypatch
):
    monkeypatch.setattr(locks, "_WAIT_SECONDS", 0)
    path, out = scenario_file(pond), tmp_path / "out"
    words = ["study", path, "--out", out, "--members", "20000", "--workers", workers]
    with subprocess.Popen(
        [sys.executable, "-m", "opt_model", *words], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            wait_until(lambda: (out / FOLDER / "ensemble.npz").exists() or process.poll() is not None)
            with pytest.raises(InputError, match="Another run"):
                run_study(path, out=out, seed=1, fresh=True)
            # A terminal sends Ctrl-C to the workers too.
            (os.killpg if how == "SIGINT" else os.kill)(process.pid, getattr(signal, how))
            # The workers share this pipe, so it closes only when they too have ended.
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert "Traceback" not in said
    assert how == "SIGKILL" or (process.returncode, "resume" in said) == (130, True)

    starts = []
    with pytest.raises(InputError, match="--seed"):
        run_study(path, out=out, seed=1)
    with pytest.raises(KeyboardInterrupt):
        run_study(
            path, out=out, members=20000, progress=lambda done, _: (starts.append(done), stop_after(0)(0, 0))
        )
    assert starts[0] >= 1
    run_study(path, out=out, members=starts[0] + 3, workers=1)
    run_study(path, out=tmp_path / "whole", members=starts[0] + 3, workers=1)
    assert files(out) == files(tmp_path / "whole")


def test_a_cluster_that_loses_a_worker_gives_the_same_files(gauged_pond, scenario_file, tmp_path):
    distributed = pytest.importorskip("distributed")
    path, options = scenario_file(gauged_pond), {"members": 30, "inflows": "synthetic", "years": 3}
    run_study(path, out=tmp_path / "here", workers=1, **options)
    scenario = load_scenario(path, years=3, synthetic=True)
    # The workers cannot read what is no longer there.
    path.unlink()
    (tmp_path / "inflow.csv").unlink()
    del options["years"]

    def dask(*words):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{words[0]}", *words[1:], *loopback]
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        return started[-1]

    def progress(done, total):
        if done == 10:
            workers[0].kill()

    started, address_file = [], tmp_path / "scheduler.json"
    try:
        dask("scheduler", "--port", "0", "--scheduler-file", address_file)
        wait_until(lambda: address_file.exists() and re.search(r"}\s*$", address_file.read_text()))
        address = json.loads(address_file.read_text())["address"]
        alone = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
        workers = [dask("worker", address, *alone) for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
            run_study(scenario, out=tmp_path / "cluster", scheduler=address, progress=progress, **options)
            assert len(client.nthreads()) == 1
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert files(tmp_path / "cluster") == files(tmp_path / "here")

"""The CPU time of a one-year `opt-model run`: the first time, when it compiles, and after that.

    python benchmarks/start_up.py [CHECKOUT ...]

Name other checkouts, such as one of an earlier release, to time them in turn with this one.
Windows does not report the CPU time of a child process, so use Linux or macOS.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
REPEATS = 5


def cpu_seconds(checkout, scratch):
    words = [sys.executable, "-m", "opt_model", "run", "daisy-lake", "--years", "1", "--out", scratch / "out"]
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPT_MODEL_CACHE": str(scratch / "cache")}
    before = os.times()
    subprocess.run(words, cwd=checkout, env=environment, capture_output=True, check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("others", nargs="*", type=Path, metavar="CHECKOUT")
    checkouts = [ROOT, *(path.resolve() for path in parser.parse_args().others)]
    with tempfile.TemporaryDirectory() as folder:
        runs = [(checkout, Path(folder, str(number))) for number, checkout in enumerate(checkouts)]
        for checkout in checkouts:
            # As pip does when it installs a package.
            subprocess.run([sys.executable, "-m", "compileall", "-q", checkout / "opt_model"], check=True)
        rounds = [[cpu_seconds(*run) for run in runs] for _ in range(1 + REPEATS)]
    print(f"First run   Median of the next {REPEATS}")
    for checkout, (first, *later) in zip(checkouts, zip(*rounds, strict=True), strict=True):
        print(f"{first:7.1f} s   {statistics.median(later):18.2f} s   {checkout}")


if __name__ == "__main__":
    main()

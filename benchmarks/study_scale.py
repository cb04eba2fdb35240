"""Whether a study's memory is flat, and its time linear, in the number of members.

python benchmarks/study_scale.py [--members 100 1000] [--workers 1] [--scenario daisy-lake-ideal]

Each size is the whole command, report included, on synthetic inflows. Memory is the peak of the largest
process. It needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_MB = 1e6 if sys.platform == "darwin" else 1e6 / 1024


def measure(scenario, members, workers, *more, checkout=None):
    """Peak MB, CPU seconds, wall seconds and the report's MB."""
    with tempfile.TemporaryDirectory() as out:
        options = [
            "--inflows=synthetic",
            f"--members={members}",
            f"--workers={workers}",
            f"--out={out}",
            *more,
        ]
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "opt_model", "study", scenario, *options],
            stdout=subprocess.DEVNULL,
            cwd=checkout,
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"The study of {members} members ended with status {process.returncode}.")
        report = Path(out, "report.html").stat().st_size / 1e6
    return usage.ru_maxrss / _MB, usage.ru_utime + usage.ru_stime, wall, report


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--members", type=int, nargs=2, default=[100, 1000], metavar=("FEW", "MANY"))
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--scenario", default="daisy-lake-ideal")
    arguments = parser.parse_args()

    measure(arguments.scenario, 1, 1)  # So that neither size pays for compiling the solver.
    (few, many), found = arguments.members, []
    print(f"{'members':>8} {'peak MB':>8} {'CPU s':>8} {'wall s':>8} {'report MB':>10}")
    for members in (few, many):
        found.append(measure(arguments.scenario, members, arguments.workers))
        print("{:8,} {:8.0f} {:8.1f} {:8.1f} {:10.1f}".format(members, *found[-1]))
    memory, cpu = (found[1][index] / found[0][index] for index in (0, 1))
    print(f"{many / few:g} times the members took {memory:.2f} times the memory and {cpu:.2f} times the CPU.")
    print(f"Each added member took {(found[1][1] - found[0][1]) / (many - few):.3f} CPU seconds.")


if __name__ == "__main__":
    main()

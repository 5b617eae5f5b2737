"""The size of a run's report, and the time that `cosim report` takes beside that of the run.

python benchmarks/report.py [SCENARIO] [DURATION]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path


def seconds(*arguments):
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "cosim", *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def main(scenario="redwood", duration="3600"):
    with tempfile.TemporaryDirectory() as folder:
        run = seconds("run", scenario, "--cav=0.5", f"--duration={duration}", "--no-report", f"--out={folder}")
        report = seconds("report", folder)
        size = Path(folder, "report.html").stat().st_size
    print(f"run {run:.1f} s, report {report:.1f} s, {size / 1e6:.1f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])

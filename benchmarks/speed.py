"""Whole commands beside plain `sumo` and an earlier commit; growth with the signals and the duration; peak memory.

    python benchmarks/speed.py SCENARIO ... [--duration S] [--controllers A,B] [--baseline COMMIT] [--repeats N]

Times are CPU seconds, user and system, of a command and all its children, and means of the repeats. The earlier
commit runs once. It needs Linux or macOS, and the repository's history.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from cosim import cache_folder
from cosim.bridge.config import read_config
from cosim.bridge.tools import binary, run_tool
from cosim.scenario.source import load_scenario

REPOSITORY = Path(__file__).resolve().parent.parent
KEPT = cache_folder() / "speed-benchmark"
SHORT = 2  # s, a run that is all start-up
WARM_UP = 120  # s, in which every kernel is used and so compiled
GRID_DURATION = 400  # s
RSS_UNIT = 1 if sys.platform == "darwin" else 1024  # bytes


class Usage(NamedTuple):
    cpu: float  # s
    wall: float  # s
    peak: float  # MB of the largest process


def measured(command, code=None):
    """`code` is a folder with another cosim than the installed one. Bytecode is kept, as after any ordinary install."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    environment.setdefault("PYTHONPYCACHEPREFIX", str(KEPT / "bytecode"))
    if code:
        environment["PYTHONPATH"] = str(code)
    started = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(list(map(str, command)), env=environment, stdout=output, stderr=output)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(f"{command} failed:\n{output.read().decode()}")
    return Usage(used.ru_utime + used.ru_stime, time.perf_counter() - started, used.ru_maxrss * RSS_UNIT / 1e6)


def installed(commit):
    """The folder that holds this commit's cosim. It uses the dependencies of the present environment."""
    target = KEPT / commit
    if not target.exists():
        with tempfile.TemporaryDirectory() as folder:
            archive = Path(folder) / "source.tar.gz"
            subprocess.run(["git", "archive", "--prefix=source/", "-o", archive, commit], cwd=REPOSITORY, check=True)
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", target, archive], check=True)
    return target


def cosim(config, controller, duration, folder, code=None):
    """What the command used, and its summary."""
    command = [sys.executable, "-P", "-m", "cosim", "run", config, "--controller", controller, "--cav", 0.5]
    command += ["--duration", duration, "--no-conflicts", "--no-report", "--out", folder / "run", "--overwrite"]
    usage = measured(command, code)
    return usage, json.loads((folder / "run" / "summary.json").read_text())


def mean(usages):
    return Usage(*(sum(values) / len(values) for values in zip(*usages, strict=True)))


def compare(label, config, duration, options, folder, baseline=None):
    """A line for each controller. Plain `sumo` runs again before each, since a shared machine's speed drifts."""
    command = [binary("sumo"), "-c", config, "--end", read_config(config).begin + duration, "--no-step-log"]
    print(f"{label}, {duration:g} s")
    for controller in options.controllers:
        plains, usages = [], []
        for _ in range(options.repeats):
            plains.append(measured(command))
            usage, summary = cosim(config, controller, duration, folder)
            usages.append(usage)
        plain, usage = mean(plains), mean(usages)
        line = f"  {controller:11} {usage.cpu:5.2f} s (wall {usage.wall:5.2f}), {usage.peak:.0f} MB"
        line += f", {usage.cpu / plain.cpu:4.1f} times sumo's {plain.cpu:.2f} s"
        line += f", delay {summary['all']['delay_s'] or 0:.1f} s"
        line += f", {summary['guard'].get('plan_corrected', 0)} of {summary['plans']} plans corrected"
        if baseline:
            before, summary = cosim(config, controller, duration, folder, baseline)
            line += f"; {usage.cpu / before.cpu:.0%} of the baseline's {before.cpu:.2f} s"
            line += f", delay {summary['all']['delay_s'] or 0:.1f} s"
        print(line, flush=True)


def writable_copy(scenario, folder):
    """Plain `sumo` writes the scenario's outputs beside it."""
    config = load_scenario(scenario).config
    copy = shutil.copytree(config.parent, folder / "copy", copy_function=shutil.copyfile)
    copy.chmod(0o755)
    return copy / config.name


def signal_grid(columns, rows, folder):
    """Signals 250 m apart, with 400 veh/h each way on every street."""
    size = ["--grid.x-number", columns, "--grid.y-number", rows, "--grid.length", 250, "--grid.attach-length", 250]
    run_tool(
        "netgenerate",
        list(map(str, ["--grid", *size, "-L", 2, "--tls.guess", "--tls.guess.threshold", 100, "-o", "g.net.xml"])),
        folder,
    )
    ends = [(f"left{row}", f"A{row}", f"{chr(64 + columns)}{row}", f"right{row}") for row in range(rows)]
    ends += [(f"bottom{n}", f"{chr(65 + n)}0", f"{chr(65 + n)}{rows - 1}", f"top{n}") for n in range(columns)]
    flows = (
        f'<flow id="{a}" from="{a}{b}" to="{c}{d}" end="36000" probability="0.11" departLane="best" departSpeed="max"/>'
        for street in ends
        for a, b, c, d in (street, street[::-1])
    )
    (folder / "g.rou.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    (folder / "g.sumocfg").write_text('<configuration><n value="g.net.xml"/><r value="g.rou.xml"/></configuration>')
    return folder / "g.sumocfg"


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="*", help="bundled names or .sumocfg files")
    parser.add_argument("--duration", type=float, default=1200)
    parser.add_argument("--controllers", type=lambda names: names.split(","), default="none,dp-sh,lagrangian")
    parser.add_argument("--baseline", default="69b5fb0", help="a commit; empty for none")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--no-growth", action="store_true", help="leave out the grids of 10 and 100 signals")
    return parser.parse_args()


def main(options):
    baseline = installed(options.baseline) if options.baseline else None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small = signal_grid(5, 2, folder)
        for controller in options.controllers:
            for code in {None, baseline}:
                cosim(small, controller, WARM_UP, folder, code)
        for scenario in options.scenarios:
            config = writable_copy(scenario, folder)
            cosim(config, "none", SHORT, folder)  # which derives the net and keeps it
            compare(scenario, config, options.duration, options, folder, baseline)
            compare(scenario, config, SHORT, options, folder, baseline)
            shutil.rmtree(config.parent)
        if not options.no_growth:
            options.repeats = 1
            compare("10 signals", small, GRID_DURATION, options, folder)
            compare("10 signals", small, 10 * GRID_DURATION, options, folder)
            compare("100 signals", signal_grid(10, 10, folder), GRID_DURATION, options, folder)


if __name__ == "__main__":
    main(parse_options())

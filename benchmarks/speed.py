"""Whole commands beside plain `sumo` and an earlier commit; growth with the signals and the duration; peak memory.

    python benchmarks/speed.py SCENARIO ... [--duration S] [--controllers A,B] [--baseline COMMIT]

Times are CPU seconds, user and system, of a command and all its children. A shared machine's speed can halve from one
second to the next, so the commands that are compared run at the same time and take turns on one core. It needs Linux,
and the repository's history.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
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


class Usage(NamedTuple):
    cpu: float  # s
    peak: float  # MB of the largest process


def measured(command, code=None):
    """`code` is a folder with another cosim than the installed one. Bytecode is kept, as after any ordinary install."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    environment.setdefault("PYTHONPYCACHEPREFIX", str(KEPT / "bytecode"))
    if code:
        environment["PYTHONPATH"] = str(code)
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(list(map(str, command)), env=environment, stdout=output, stderr=output)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(f"{command} failed:\n{output.read().decode()}")
    return Usage(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)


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
    out = folder / ("baseline" if code else "run")
    command = [sys.executable, "-P", "-m", "cosim", "run", config, "--controller", controller, "--cav", 0.5]
    command += ["--duration", duration, "--no-conflicts", "--no-report", "--out", out, "--overwrite"]
    usage = measured(command, code)
    return usage, json.loads((out / "summary.json").read_text())


def plain_beside(job, command):
    """The mean CPU time of the command, repeated until the job is done."""
    times = [measured(command).cpu]
    while not job.done():
        times.append(measured(command).cpu)
    return sum(times) / len(times)


def compare(label, config, duration, options, folder, baseline=None):
    """A line for each controller."""
    command = [binary("sumo"), "-c", config, "--end", read_config(config).begin + duration, "--no-step-log"]
    print(f"{label}, {duration:g} s")
    for controller in options.controllers:
        with ThreadPoolExecutor() as pool:
            present = pool.submit(cosim, config, controller, duration, folder)
            earlier = pool.submit(cosim, config, controller, duration, folder, baseline) if baseline else None
            plain = plain_beside(present, command)
        usage, summary = present.result()
        line = f"  {controller:11} {usage.cpu:5.2f} s, {usage.peak:.0f} MB"
        line += f", {usage.cpu / plain:4.1f} times sumo's {plain:.2f} s"
        line += f", delay {summary['all']['delay_s'] or 0:.1f} s"
        if earlier:
            before, summary = earlier.result()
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
    parser.add_argument("--no-growth", action="store_true", help="leave out the grids of 10 and 100 signals")
    return parser.parse_args()


def main(options):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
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
            compare("10 signals", small, GRID_DURATION, options, folder)
            compare("10 signals", small, 4 * GRID_DURATION, options, folder)
            compare("100 signals", signal_grid(10, 10, folder), GRID_DURATION, options, folder)


if __name__ == "__main__":
    main(parse_options())

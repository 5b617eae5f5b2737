"""Whole commands beside plain `sumo` and an earlier commit.

    python benchmarks/speed.py [--rows A,B] [--third-party FOLDER] [--baseline COMMIT]
    python benchmarks/speed.py SCENARIO ... [--duration S] [--controllers A,B] [--baseline COMMIT]

The first form measures the project's targets, a row each; the last three only if they are named:

    corridor      on redwood
    dp-sh, none   on three busy city nets
    compile       the first run of corridor on a machine
    plan          a first coordinated plan for 11 signals
    plan-elapsed  the same by the clock, on all cores
    demo, tests   `make demo` and `make test` in a fresh clone, by the clock, on all cores

The second measures any scenario, its start-up, and the growth with the signals and the duration.

Times are CPU seconds, user and system, of a command and all its children. A shared machine's speed can halve from one
second to the next, so the commands that are compared run at the same time and take turns on one core. Those by the
clock run one after the other, and need an idle machine. It needs Linux, and the repository's history.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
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
CORES = os.sched_getaffinity(0)
CITIES = ["bologna_acosta/run.sumocfg", "berlin_doerpfeldstr/all_modes.sumocfg", "ingolstadt21/ingolstadt21.sumocfg"]
ELEVEN_SIGNALS = "i10-7th-ave.csv*"


class Usage(NamedTuple):
    cpu: float  # s
    peak: float  # MB of the largest process
    elapsed: float  # s


def measured(command, code=None, variables=None):
    """`code` is a folder with another cosim than the installed one. Bytecode is kept, as after any ordinary install."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    environment.setdefault("PYTHONPYCACHEPREFIX", str(KEPT / "bytecode"))
    if code:
        environment["PYTHONPATH"] = str(code)
    environment |= variables or {}
    with tempfile.TemporaryFile() as output:
        started = time.monotonic()
        process = subprocess.Popen(list(map(str, command)), env=environment, stdout=output, stderr=output)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(f"{command} failed:\n{output.read().decode()}")
    return Usage(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6, time.monotonic() - started)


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


def cosim(config, controller, duration, folder, code=None, variables=None):
    """What the command used, and its summary. Without a duration it runs the whole scenario."""
    out = folder / ("baseline" if code else "run")
    command = [sys.executable, "-P", "-m", "cosim", "run", config, "--controller", controller, "--cav", 0.5]
    command += ["--no-conflicts", "--no-report", "--out", out, "--overwrite"]
    if duration:
        command += ["--duration", duration]
    usage = measured(command, code, variables)
    return usage, json.loads((out / "summary.json").read_text())


def plain_beside(job, command):
    """The mean CPU time of the command, repeated until the job is done."""
    times = [measured(command).cpu]
    while not job.done():
        times.append(measured(command).cpu)
    return sum(times) / len(times)


def compare(label, config, duration, controllers, folder, baseline=None):
    """A line for each controller."""
    command = [binary("sumo"), "-c", config, "--end", read_config(config).begin + duration, "--no-step-log"]
    print(f"{label}, {duration:g} s")
    for controller in controllers:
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


@contextmanager
def writable_copy(scenario, folder):
    """Plain `sumo` writes the scenario's outputs beside it."""
    config = load_scenario(scenario).config
    copy = shutil.copytree(config.parent, folder / "copy", copy_function=shutil.copyfile)
    copy.chmod(0o755)
    yield copy / config.name
    shutil.rmtree(copy)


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


def repeated_runs(scenario, durations, controllers, folder, baseline):
    """Once the net has been derived and the kernels have been compiled."""
    with writable_copy(scenario, folder) as config:
        for controller in controllers:
            for code in {None, baseline}:
                cosim(config, controller, WARM_UP, folder, code)
        for duration in durations:
            compare(scenario, config, duration, controllers, folder, baseline)


def first_run(config, controller, duration, folder, code):
    """What a run with empty caches uses, and the same run after it."""
    cosim(config, "none", SHORT, folder, code)  # for the bytecode
    with tempfile.TemporaryDirectory() as empty:
        caches = {"COSIM_CACHE": empty, "NUMBA_CACHE_DIR": empty}
        return [cosim(config, controller, duration, folder, code, caches) for _ in range(2)]


def first_runs(scenario, controller, duration, folder, baseline, measure="cpu"):
    codes = [None, baseline] if baseline else [None]
    os.sched_setaffinity(0, CORES if measure == "elapsed" else {min(CORES)})
    with writable_copy(scenario, folder) as config, ThreadPoolExecutor(1 if measure == "elapsed" else 2) as pool:
        results = list(pool.map(partial(first_run, config, controller, duration, folder), codes))
    os.sched_setaffinity(0, {min(CORES)})
    print(f"{scenario}, the first run of {controller}, {measure} time")
    extras = []
    for name, ((first, summary), (second, _)) in zip(("now", "baseline"), results, strict=False):
        whole, later = getattr(first, measure), getattr(second, measure)
        extras.append(whole - later)
        line = f"  {name:11} {whole:5.1f} s, {extras[-1]:.1f} s more than the next run"
        print(f"{line}, delay {summary['all']['delay_s'] or 0:.1f} s")
    if baseline:
        print(f"  the difference is {extras[0] / extras[1]:.0%} of the baseline's", flush=True)


def made(target, commits):
    """`make` in a fresh clone of each commit, with empty caches. The tests' time leaves out the installation."""
    os.sched_setaffinity(0, CORES)
    print(f"make {target}")
    for commit in commits:
        with tempfile.TemporaryDirectory() as name:
            clone = Path(name) / "clone"
            subprocess.run(["git", "clone", "--quiet", "--no-checkout", REPOSITORY, clone], check=True)
            subprocess.run(["git", "-C", clone, "checkout", "--quiet", commit], check=True)
            (Path(name) / "shared").symlink_to(REPOSITORY.parent / "shared")  # where the tests seek others' scenarios
            variables = {"COSIM_CACHE": f"{name}/cache", "PYTHONPYCACHEPREFIX": ""}
            variables["PYTHONDONTWRITEBYTECODE"] = os.environ.get("PYTHONDONTWRITEBYTECODE", "")
            if target == "test":
                measured(["make", "-C", clone, "setup"], variables=variables)
            usage = measured(["make", "-C", clone, target], variables=variables)
        print(f"  {commit:11} {usage.elapsed:5.0f} s elapsed, {usage.cpu:.0f} s of CPU", flush=True)
    os.sched_setaffinity(0, {min(CORES)})


def third_party(pattern, options):
    found = sorted(options.third_party.rglob(pattern))
    if not found:
        sys.exit(f"there is no {pattern} in {options.third_party}; see docs/scoreboard.md")
    return found[0]


def targets(options, folder, baseline):
    rows = options.rows
    commits = ["HEAD", options.baseline] if baseline else ["HEAD"]
    if "corridor" in rows:
        repeated_runs("redwood", [1800], ["corridor"], folder, baseline)
    if controllers := [name for name in ("none", "dp-sh") if name in rows]:
        for city in CITIES:
            repeated_runs(third_party(city, options), [options.duration], controllers, folder, baseline)
    if "compile" in rows:
        first_runs("redwood", "corridor", WARM_UP, folder, baseline)
    if "plan" in rows:
        first_runs(third_party(ELEVEN_SIGNALS, options), "coordinated", None, folder, baseline)
    if "plan-elapsed" in rows:
        first_runs(third_party(ELEVEN_SIGNALS, options), "coordinated", None, folder, baseline, "elapsed")
    if "demo" in rows:
        made("demo", commits)
    if "tests" in rows:
        made("test", commits)


def growth(controllers, folder):
    small = signal_grid(5, 2, folder)
    for controller in controllers:
        cosim(small, controller, WARM_UP, folder)
    compare("10 signals", small, GRID_DURATION, controllers, folder)
    compare("10 signals", small, 4 * GRID_DURATION, controllers, folder)
    compare("100 signals", signal_grid(10, 10, folder), GRID_DURATION, controllers, folder)


def parse_options():
    usual_rows = ["corridor", "dp-sh", "none", "compile", "plan"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="*", help="bundled names or .sumocfg files")
    parser.add_argument("--rows", type=lambda names: names.split(","), default=usual_rows)
    parser.add_argument("--third-party", type=Path, default=REPOSITORY / "benchmarks" / "third-party")
    parser.add_argument("--duration", type=float, default=1200)
    parser.add_argument("--controllers", type=lambda names: names.split(","), default="none,dp-sh,lagrangian")
    parser.add_argument("--baseline", default="1415371", help="a commit; empty for none")
    parser.add_argument("--no-growth", action="store_true", help="leave out the grids of 10 and 100 signals")
    options = parser.parse_args()
    if unknown := set(options.rows) - {*usual_rows, "plan-elapsed", "demo", "tests"}:
        parser.error(f"there is no row {min(unknown)}")
    return options


def main(options):
    os.sched_setaffinity(0, {min(CORES)})
    baseline = installed(options.baseline) if options.baseline else None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not options.scenarios:
            targets(options, folder, baseline)
            return
        for scenario in options.scenarios:
            repeated_runs(scenario, [options.duration, SHORT], options.controllers, folder, baseline)
        if not options.no_growth:
            growth(options.controllers, folder)


if __name__ == "__main__":
    main(parse_options())

"""Whole runs against plain `sumo`, growth with the number of signals, and peak memory. Use a quiet machine.

python benchmarks/speed.py SCENARIO.sumocfg [DURATION] [CONTROLLER ...]
"""

import contextlib
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from cosim.bridge.config import read_config
from cosim.bridge.tools import binary, run_tool

CONTROLLERS = ["none", "sh", "eco", "arterial-dp", "dp-sh", "lagrangian"]


def measured(command):
    """Wall seconds, and the peak resident megabytes of the largest process."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, *(one.memory_info().rss for one in (process, *process.children(recursive=True))))
        with contextlib.suppress(psutil.TimeoutExpired):
            return_code = process.wait(0.25)
            assert return_code == 0, command
    return time.perf_counter() - started, peak / 1e6


def cosim(config, controller, duration, folder):
    options = [
        "--cav",
        0.5,
        "--duration",
        duration,
        "--no-conflicts",
        "--no-report",
        "--out",
        folder / "run",
        "--overwrite",
    ]
    return measured([sys.executable, "-m", "cosim", "run", config, "--controller", controller, *options])


def compare(label, config, controllers, duration, folder):
    """Plain sumo runs before and after each controller, since a shared machine's speed drifts."""
    command = [binary("sumo"), "-c", config, "--end", read_config(config).begin + duration, "--no-step-log"]
    print(f"{label}, {duration:g} s")
    before = measured(command)[0]
    for controller in controllers:
        (seconds, peak), after = cosim(config, controller, duration, folder), measured(command)[0]
        plain, before = (before + after) / 2, after
        print(
            f"  {controller:12} {seconds:6.1f} s, {seconds / plain:4.1f} times {plain:.1f} s, {peak:.0f} MB", flush=True
        )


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


def main(config, duration=3600, *controllers):
    controllers = controllers or CONTROLLERS
    print(f"cosim --help: {min(measured([sys.executable, '-m', 'cosim', '--help'])[0] for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        copy = shutil.copytree(Path(config).parent, folder / "copy", copy_function=shutil.copyfile)  # sumo writes there
        copy.chmod(0o755)
        small = signal_grid(5, 2, folder)
        for controller in controllers:  # compiles whatever has not been
            cosim(small, controller, 120, folder)
        compare(Path(config).parent.name, copy / Path(config).name, controllers, float(duration), folder)
        compare("10 signals", small, controllers, 400, folder)
        compare("10 signals", small, ["none"], 4000, folder)
        compare("100 signals", signal_grid(10, 10, folder), controllers, 400, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])

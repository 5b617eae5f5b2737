"""`cosim run` as a user meets it: results, bad input, Ctrl-C and a SUMO that dies."""

import os
import re
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from support import ROOT, cli
from support.junctions import junction
from support.processes import as_in_a_terminal

import cosim

QUICK = ("--no-conflicts", "--no-report")


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return junction(tmp_path_factory.mktemp("net"), end=120)


def test_the_controller_in_the_docs_runs_and_leaves_the_whole_run_folder(config, tmp_path):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "controllers.md").read_text(), re.DOTALL)[1]
    (tmp_path / "longest.py").write_text(example)
    done = cli(
        "run",
        config,
        "--controller",
        "longest.py:LongestQueue",
        "--cav",
        0.5,
        "--set",
        "green=8",
        "--out",
        "r",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert len([line for line in example.splitlines() if line.strip()]) <= 20
    assert "delay (s)" in done.stdout
    stored = cosim.open_run(tmp_path / "r")
    assert (stored.info["status"], stored.info["controller_settings"]) == ("complete", {"green": 8.0})
    assert list(stored.trips.columns[:2]) == ["vehicle_id", "kind"]
    assert len(stored.signals) > 10
    assert stored.trajectories().commanded_speed.notna().any()
    names = {"summary.json", "trajectories.parquet", "conflicts.csv", "report.html", "sumo"}
    assert names <= {path.name for path in stored.path.iterdir()}
    assert not (tmp_path / "__pycache__").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--cav", "35"], "from 0 to 1"),
        (["--controller", "dpsh"], "Did you mean 'dp-sh'"),
        (["--controller", "actuated", "--set", "max_gren=3"], "Did you mean 'max_green'"),
        (["--set", "signals=x"], "unknown signal 'x'"),
        (["--controller", "gone.py:X"], "'gone.py' does not exist"),
        (["--", "--no-such-option"], "no-such-option"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(config, tmp_path, arguments, cause):
    done = cli("run", config, "--out", tmp_path / "r", *arguments)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert cause in done.stderr
    assert not (tmp_path / "r").exists()


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_broken_files_get_sumos_own_words_and_an_earlier_run_survives(tmp_path, backend):
    config, options = junction(tmp_path / "net", end=20), {"conflicts": False, "report": False, "backend": backend}
    cosim.run(config, out=tmp_path / "r", **options)
    with pytest.raises(cosim.InputError, match="already holds a run"):
        cosim.run(config, out=tmp_path / "r", **options)
    config.with_name("n.rou.xml").write_text('<routes><trip id="t" depart="0" from="nowhere" to="out1"/></routes>')
    with pytest.raises(cosim.InputError, match="'nowhere'"):
        cosim.run(config, out=tmp_path / "r", overwrite=True, **options)
    assert cosim.open_run(tmp_path / "r").info["status"] == "complete"
    net = config.with_name("n.net.xml")
    net.write_text(net.read_text()[:5000])
    with pytest.raises(cosim.InputError, match=r"Error: .*n\.net\.xml"):
        cosim.run(config, out=tmp_path / "other", **options)
    net.unlink()
    with pytest.raises(cosim.InputError, match="named under net-file"):
        cosim.run(config, out=tmp_path / "other", **options)


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
@pytest.mark.parametrize("ending", ["ctrl-c", "sumo dies"])
def test_an_ended_run_leaves_no_process_and_a_readable_folder(tmp_path, backend, ending):
    config, out = junction(tmp_path / "net", end=500_000, flow=100), tmp_path / "r"
    command = [sys.executable, "-m", "cosim", "run", str(config), "--backend", backend, "--out", str(out), *QUICK]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal)
    while not (out / "trajectories.parquet" / "part-000001.parquet").exists():
        assert process.poll() is None
        time.sleep(0.05)
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT) if ending == "ctrl-c" else family[-1].kill()
    message = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert "Traceback" not in message
    assert ("interrupted" if ending == "ctrl-c" else "died") in message
    assert not psutil.wait_procs(family, timeout=10)[1]
    assert cosim.open_run(out).info["status"] == ("interrupted" if ending == "ctrl-c" else "failed")
    assert len(pd.read_parquet(out / "trajectories.parquet")) > 0


def test_help_imports_nothing_heavy():
    heavy = "import cosim.cli, sys; print({'numpy', 'pandas', 'numba', 'pydantic', 'libsumo'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", heavy], capture_output=True, text=True, check=True).stdout == "set()\n"


def test_a_run_closes_the_files_of_a_controller_and_imports_nothing_from_the_working_folder(config, tmp_path):
    (tmp_path / "pyarrow.py").write_text("raise SystemExit('the wrong pyarrow')")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "noting.py").write_text(
        "import cosim\n"
        "log = open('steps.txt', 'w')\n"
        "class Noting(cosim.Controller):\n"
        "    def step(self, observation):\n"
        "        print(observation.time, file=log)\n"
        "        return cosim.Commands()\n"
    )
    done = cli("run", config, "--controller", "mine/noting.py:Noting", "--duration", 5, *QUICK, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert len((tmp_path / "steps.txt").read_text().split()) == 5


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_run_whose_output_nobody_reads_any_more_is_finished_in_silence(config, tmp_path, stream):
    """As under `| head`."""
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "cosim", "run", config, *QUICK, "--out", tmp_path / "run"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: writing}
    done = subprocess.run(command, text=True, check=False, **streams)
    os.close(writing)
    assert (done.returncode, cosim.open_run(tmp_path / "run").info["status"]) == (0, "complete")
    assert "Broken" not in (done.stdout or done.stderr)


def test_a_controller_has_its_process_to_itself(config, tmp_path):
    """It may choose how its own processes start, and a file that it leaves open is written in the end."""
    (tmp_path / "own.py").write_text(
        "import multiprocessing, cosim\nmultiprocessing.set_start_method('spawn')\n"
        "log = open('log.txt', 'w')\nlog.write('kept')\nclass Own(cosim.Controller): pass\n"
    )
    done = cli("run", config, "--controller", "own.py:Own", "--duration", 2, *QUICK, cwd=tmp_path)
    assert (done.returncode, (tmp_path / "log.txt").read_text()) == (0, "kept"), done.stderr

"""Studies that are killed, crash or overrun."""

import re
import subprocess

import pandas as pd
import psutil
import pytest
from support.processes import GATE, started, wait_for

import cosim

CRASH = """
import os, signal
import cosim

class Crash(cosim.Controller):
    def step(self, observation):
        print("last words", flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
"""
STUDY = """scenarios = "approach:500"
controllers = {controllers}
seeds = 1
conflicts = false
keep_traces = false
time_limit = {time_limit}
[settings]
duration = {duration}
warmup = 0
"""


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_study_resumes_and_a_crash_stops_no_other_run(tmp_path):
    gate, study, out = tmp_path / "gate", tmp_path / "s.toml", tmp_path / "out"
    gate.touch()
    (tmp_path / "gate.py").write_text(GATE.format(gate=str(gate)))
    (tmp_path / "crash.py").write_text(CRASH)
    controllers = ["none", "gate.py:Gate", "crash.py:Crash"]
    study.write_text(STUDY.format(controllers=controllers[:2], duration=60, time_limit=600))
    with started("cosim", "batch", study, "--jobs=2", "--out", out) as batch:
        wait_for(gate.with_suffix(".pid").exists)
        (first,) = wait_for(lambda: list(out.glob("runs/*/trips.csv")))
        with pytest.raises(cosim.InputError, match="another cosim"):
            cosim.run_study(study, out=out)
        batch.kill()
    wait_for(lambda: has_ended(int(gate.with_suffix(".pid").read_text())))
    assert cosim.run_study(study, out=out, dry_run=True)["status"].tolist() == ["finished", "to do"]

    written = first.stat().st_mtime_ns
    gate.unlink()
    study.write_text(STUDY.format(controllers=controllers, duration=60, time_limit=600))
    with started("cosim", "batch", study, "--out", out, stderr=subprocess.PIPE) as batch:
        assert "1 of 3 runs failed" in batch.communicate()[1]
    assert (batch.returncode, first.stat().st_mtime_ns) == (1, written)
    runs = pd.read_csv(out / "runs.csv")
    assert runs[["controller", "status"]].values.tolist() == [
        ["none", "complete"],
        ["gate.py:Gate", "complete"],
        ["crash.py:Crash", "failed"],
    ]
    assert sorted(folder.name for folder in (out / "runs").iterdir()) == sorted(runs["run"])
    assert "last words" in (out / "runs" / runs["run"][2] / "log.txt").read_text()
    assert "1 of 3 runs have no result" in (out / "report.html").read_text()
    assert not list(out.glob("runs/*/trajectories.parquet"))

    study.write_text(STUDY.format(controllers=["none"], duration=70, time_limit=0.01))
    (error,) = cosim.run_study(study, out=out).runs["error"]
    assert re.fullmatch(r"stopped at the time limit of 0\.01 s( in .+, line \d+, in .+)?", error)  # if in a step
    assert [kept.stat().st_mtime_ns for kept in out.glob("superseded/*/trips.csv")] == [written]

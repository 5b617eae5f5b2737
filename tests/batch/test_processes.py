"""The runs of a study share the loading of libraries, and nothing else."""

import json
import sys

import psutil
import pytest

import cosim
from cosim.batch.cluster import in_good_order
from cosim.batch.definition import Study
from cosim.batch.grid import plan_study

TELLING = """
import json, os, signal, numpy, psutil, cosim

class Telling(cosim.Controller):
    def start(self, network):
        numpy.met = getattr(numpy, "met", 0) + 1
        print(json.dumps({"met": numpy.met, "draw": numpy.random.random(), "parent": os.getppid()}))

class EndsItsServer(cosim.Controller):
    def step(self, observation):
        assert "cosim.simulation.fork_server" in psutil.Process().parent().cmdline()
        os.kill(os.getppid(), signal.SIGKILL)
        signal.pause()
"""
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere each run has a fresh interpreter")


def compared(folder, *classes, **options):
    (folder / "own.py").write_text(TELLING)
    controllers = [f"{folder / 'own.py'}:{name}" for name in classes]
    return cosim.compare("approach:500", controllers, duration=5, warmup=0, jobs=1, out=folder / "out", **options)


def test_each_run_starts_afresh_and_no_process_outlasts_the_study(tmp_path):
    before = set(psutil.Process().children())
    comparison = compared(tmp_path, "Telling", seeds=3)
    told = [json.loads((comparison.run(name).path / "log.txt").read_text()) for name in comparison.runs["run"]]
    assert [one["met"] for one in told] == [1, 1, 1]
    assert len({one["draw"] for one in told}) == 3
    assert len({one["parent"] for one in told}) == 1
    assert set(psutil.Process().children()) <= before


def test_the_other_runs_go_on_when_the_fork_server_dies(tmp_path):
    comparison = compared(tmp_path, "EndsItsServer", "Telling", seeds=1, conflicts=False)
    assert comparison.runs["status"].tolist() == ["failed", "complete"]


def test_the_runs_that_others_would_wait_for_come_first(tmp_path):
    study = Study(scenarios=["approach:500"], controllers=["none", "retimed", "max-pressure"], seeds=2)
    order = [(run.labels["controller"], run.labels["seed"]) for run in in_good_order(plan_study(study, tmp_path).runs)]
    assert order == [("retimed", 1), ("max-pressure", 1), ("none", 1), ("none", 2), ("retimed", 2), ("max-pressure", 2)]

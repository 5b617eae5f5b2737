"""A level crossing is a stop line with no link and no signal group."""

import numpy as np
import pytest
from support.audit import run
from support.junctions import configure, junction

import cosim
from cosim.bridge.tools import run_tool
from cosim.envs import SignalEnv

NODES = """<nodes>
    <node id="r0" x="300" y="50"/><node id="x" x="300" y="200" type="rail_crossing"/><node id="r1" x="300" y="350"/>
</nodes>"""
EDGES = """<edges>
    <edge id="in0"><split pos="100" id="x" idBefore="in0" idAfter="in0b"/></edge>
    <edge id="rail0" from="r0" to="x" allow="rail"/><edge id="rail1" from="x" to="r1" allow="rail"/>
</edges>"""


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = junction(tmp_path_factory.mktemp("net"), lanes=1).parent
    (folder / "x.nod.xml").write_text(NODES)
    (folder / "x.edg.xml").write_text(EDGES)
    run_tool("netconvert", ["-s", "n.net.xml", "-n", "x.nod.xml", "-e", "x.edg.xml", "-o", "x.net.xml"], folder)
    return configure(folder, {"net-file": "x.net.xml", "end": 120})


def test_some_vehicles_are_near_a_line_of_no_group(config):
    with cosim.Simulation(config, seed=1) as simulation:
        found = 0
        while not simulation.done:
            vehicles = simulation.observation.vehicles
            found += np.sum((vehicles.group < 0) & (vehicles.distance < 100))
            simulation.step()
    assert found > 0


@pytest.mark.parametrize("controller", ["corridor", "max-pressure"])
@pytest.mark.parametrize("detectors", ["advance", "camera"])
def test_sensing_passes_over_it(config, tmp_path, controller, detectors):
    settings = {"connected": 0.5, "detectors": detectors}
    summary = run(config, controller, tmp_path / "run", cav=0.3, seed=1, settings=settings).summary
    assert summary["plans"] > 0
    assert summary["sensing"]["near_error"] < summary["sensing"]["near"]


def test_a_learning_environment_passes_over_it(config):
    with SignalEnv(config) as env:
        env.reset(seed=1)
        for _ in range(10):
            assert env.observation_space.contains(env.step(0)[0])

"""Two signals that are a car or two apart, each with a left turn that yields, as across a wide median."""

import numpy as np
import pytest
from support.audit import run
from support.junctions import configure
from support.signal_logs import broken_rules, states_of

from cosim.bridge.tools import run_tool

NODES = {"A": (0, 0), "B": (21, 0), "w": (-150, 0), "e": (171, 0)}
NODES |= {"An": (0, 150), "As": (0, -150), "Bn": (21, 150), "Bs": (21, -150)}
ROADS = ["w-A", "A-w", "A-B", "B-A", "B-e", "e-B", "An-A", "A-As", "Bs-B", "B-Bn"]
FLOWS = {"w-A B-e": 300, "e-B A-w": 300, "w-A B-Bn": 150, "e-B A-As": 150}  # veh/h
FLOWS |= {"An-A A-As": 500, "Bs-B B-Bn": 500, "An-A B-Bn": 250, "Bs-B A-As": 250}


@pytest.fixture
def wide_median(tmp_path):
    nodes = "".join(
        f'<node id="{name}" x="{x}" y="{y}" type="{"traffic_light" if name in "AB" else "priority"}"/>'
        for name, (x, y) in NODES.items()
    )
    edge = '<edge id="{0}-{1}" from="{0}" to="{1}" numLanes="2" speed="13.9"/>'
    edges = "".join(edge.format(*road.split("-")) for road in ROADS)
    flow = '<flow id="{0}_{1}" from="{0}" to="{1}" end="600" departLane="best" departSpeed="max" probability="{2}"/>'
    flows = "".join(flow.format(*ends.split(), hourly / 3600) for ends, hourly in FLOWS.items())
    (tmp_path / "n.nod.xml").write_text(f"<nodes>{nodes}</nodes>")
    (tmp_path / "n.edg.xml").write_text(f"<edges>{edges}</edges>")
    (tmp_path / "n.rou.xml").write_text(f"<routes>{flows}</routes>")
    options = ["--no-turnarounds", "--tls.left-green.time", "0"]
    run_tool("netconvert", ["-n", "n.nod.xml", "-e", "n.edg.xml", *options, "-o", "n.net.xml"], tmp_path)
    return configure(tmp_path, {"end": 850, "time-to-teleport": -1})


def test_the_queue_between_two_close_signals_stays_out_of_the_junction_behind(wide_median, tmp_path):
    stored = run(wide_median, "corridor", tmp_path / "run")
    network, rows = stored.network, stored.trajectories()
    between = [lane for lane in network.lanes if lane.edge in ("A-B", "B-A")]
    ways_in = [network.lanes[link.via[-1]].id for link in network.links if network.lanes[link.to_lane] in between]
    standing = rows[rows.speed < 0.1]
    tail_behind = standing.lane.isin([lane.id for lane in between]) & (standing.position < standing.length)
    assert max(lane.length for lane in between) < 15
    assert np.count_nonzero(tail_behind | standing.lane.isin(ways_in)) < 150  # s; without flushing, 490 and a lock-up
    assert stored.summary["all"]["arrived"] == stored.summary["all"]["vehicles"]
    for signal in network.signals:
        assert broken_rules(network, signal, states_of(stored, signal)) == []

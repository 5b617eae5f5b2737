"""The road model, against the nets' own files and a running SUMO."""

import dataclasses
import subprocess
import sys

import libsumo
import numpy as np
import pytest
import sumolib
from support import shared_scenario
from support.junctions import junction

import cosim
from cosim.bridge.tools import run_tool
from cosim.remote.messages import decode_observation, encode


def street_with_a_bay(folder, connections, routes=""):
    """One lane for 200 m, and then two for the last 60 m before a signal."""
    folder.mkdir()
    nodes = {"a": (-260, 0), "b": (-60, 0), "e": (200, 0), "n": (0, 200), "s": (0, -200)}
    places = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in nodes.items())
    (folder / "n.nod.xml").write_text(f'<nodes>{places}<node id="c" x="0" y="0" type="traffic_light"/></nodes>')
    ends = {"far": "ab", "near": "bc", "on": "ce", "left": "cn", "side": "sc"}
    edges = (f'<edge id="{n}" from="{a}" to="{b}" numLanes="{1 + (n == "near")}"/>' for n, (a, b) in ends.items())
    (folder / "n.edg.xml").write_text(f"<edges>{''.join(edges)}</edges>")
    rows = (f'<connection from="{a}" to="{b}" fromLane="{own}" toLane="{to}"/>' for a, own, b, to in connections)
    (folder / "n.con.xml").write_text(f"<connections>{''.join(rows)}</connections>")
    run_tool("netconvert", ["-n", "n.nod.xml", "-e", "n.edg.xml", "-x", "n.con.xml", "-o", "n.net.xml"], folder)
    (folder / "n.rou.xml").write_text(f"<routes>{routes}</routes>")
    (folder / "n.sumocfg").write_text('<configuration><n value="n.net.xml"/><r value="n.rou.xml"/></configuration>')
    return folder / "n.sumocfg"


TURNS = [("near", 0, "on", 0), ("near", 1, "left", 0)]
BOTH_THROUGH = [("near", 0, "on", 0), ("near", 1, "on", 0)]


@pytest.mark.parametrize(
    ("connections", "bay", "feeder"),
    [
        ([("far", 0, "near", 0), ("far", 0, "near", 1), *TURNS], "near_1", "near_0"),
        ([("far", 0, "near", 0), *TURNS], "near_1", "near_0"),  # entered by a lane change
        ([("far", 0, "near", 1), *BOTH_THROUGH], "near_0", "near_1"),  # an added through lane at the kerb
    ],
)
def test_a_bay_has_its_feeder_and_its_length(tmp_path, connections, bay, feeder):
    network = cosim.inspect(street_with_a_bay(tmp_path / "net", connections))
    names = [lane.id for lane in network.lanes]
    (found,) = network.bays
    assert (names[found.lane], names[found.feeder]) == (bay, feeder)
    assert found.length == pytest.approx(network.lanes[found.lane].length, abs=10)
    assert names[found.road[-1].lane] == "far_0"
    assert network.stop_lanes[found.feeder].length == pytest.approx(260, abs=10)
    runs_into, forks = network.runs_into(np.array([found.approach]), np.array([names.index("far_0")]))
    assert (runs_into[0], forks[0]) == (found.feeder, False)


def test_movements_and_predecessors_are_the_nets_connections(tmp_path):
    config = junction(tmp_path / "net")
    network, net = cosim.inspect(config), sumolib.net.readNet(str(config.with_name("n.net.xml")), withInternal=True)
    turns = {(a.getID(), b.getID()) for a in net.getEdges(False) for b in a.getOutgoing() if not b.getFunction()}
    assert {(network.approaches[one.approach].id, one.exit) for one in network.movements} == turns
    for number, movement in enumerate(network.movements):
        assert set(network.link_movement[list(movement.links)]) == {number}
    ways = {
        (lane.getID(), way.getViaLaneID() or way.getToLane().getID())
        for edge in net.getEdges()
        for lane in edge.getLanes()
        for way in lane.getOutgoing()
    }
    names = [lane.id for lane in network.lanes]
    assert {(names[one], names[lane]) for lane, own in enumerate(network.predecessors) for one in own} == ways


def leaders_as_in_sumo(scenario, duration):
    """Of those whose leader SUMO finds on another lane within 60 m, whether ours is that one, at its gap."""
    agreed = []
    with cosim.Simulation(scenario, duration=duration, backend="libsumo") as simulation:
        while not simulation.done:
            observation = simulation.observation
            vehicles = observation.vehicles
            for row, name in enumerate(vehicles.id):
                leader, gap = libsumo.vehicle.getLeader(name, 60) or ("", np.inf)
                inside = any(libsumo.vehicle.getLaneID(one).startswith(":") for one in (name, leader or name))
                if leader in vehicles.row and 0 <= gap < 60 and not inside:  # in a junction SUMO adds crossing foes
                    same = observation.leader[row] == vehicles.row[leader]
                    same &= abs(observation.gap[row] - gap - vehicles.min_gap[row]) < 0.01
                    agreed.append((vehicles.lane[row] != vehicles.lane[vehicles.row[leader]], same))
            simulation.step()
    across, same = np.array(agreed).T
    assert same[~across].all()
    return same[across]


def test_leaders_and_gaps_are_sumos_across_the_ends_of_lanes():
    agreed = leaders_as_in_sumo("redwood", 240)
    assert len(agreed) > 200
    assert agreed.mean() > 0.97


@pytest.mark.external
@pytest.mark.parametrize("name", ["bologna_acosta", "ingolstadt7"])
def test_leaders_are_mostly_sumos_where_routes_between_signals_are_unknown(name):
    agreed = leaders_as_in_sumo(shared_scenario(name), 150)
    assert len(agreed) > 100
    assert agreed.mean() > 0.85


def test_a_queue_reaches_back_past_a_full_bay_and_leaves_out_a_vehicle_that_stands_elsewhere(tmp_path):
    routes = (
        '<vType id="car" sigma="0"/><vType id="broken" maxSpeed="0.01"/>'
        '<flow id="f" type="car" from="far" to="left" begin="0" end="24" period="2"/>'
        '<trip id="late" type="broken" from="far" to="on" depart="40"/>'
    )
    config = street_with_a_bay(tmp_path / "net", [("far", 0, "near", 0), ("far", 0, "near", 1), *TURNS], routes)
    with cosim.Simulation(config, backend="libsumo") as simulation:
        network = simulation.network
        libsumo.trafficlight.setRedYellowGreenState("c", "r" * len(network.links))
        for _ in range(70):
            simulation.step()
        queues, vehicles = simulation.observation.queues, simulation.observation.vehicles
        halted = {lane.id: libsumo.lane.getLastStepHaltingNumber(lane.id) for lane in network.lanes}
    (bay,) = network.bays
    assert queues.vehicles.sum() == sum(halted.values()) - 1 == 12
    assert queues.vehicles[bay.lane] >= halted["near_1"]
    assert queues.vehicles[bay.feeder] > 2
    assert queues.length[bay.feeder] == pytest.approx(12 * 7.5, abs=3)
    assert queues.lane_of[vehicles.row["late"]] == -1


def test_a_copied_or_sent_observation_still_knows_its_leaders():
    with cosim.Simulation("four-leg") as simulation:
        for _ in range(60):
            simulation.step()
        observation, network = simulation.observation, simulation.network
    assert (observation.leader >= 0).any()
    assert b"lanes" not in encode(observation)
    for other in (dataclasses.replace(observation, time=0), decode_observation(encode(observation), network)):
        assert np.array_equal(other.leader, observation.leader)
    with pytest.raises(cosim.InputError, match="network="):
        _ = cosim.Observation(0, observation.vehicles, observation.signals).gap


def test_they_cost_nothing_unless_asked_for():
    program = (
        "import sys, cosim\n"
        "with cosim.Simulation('four-leg') as simulation:\n"
        "    simulation.step()\n"
        "    simulation.observation\n"
        "    print('numba' in sys.modules, 'stop_lanes' in vars(simulation.network))\n"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["False", "False"]

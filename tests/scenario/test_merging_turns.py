"""Turns into one road, under SUMO's check for collisions inside junctions."""

import xml.etree.ElementTree as ET

import pytest
from support import CASES, utdf
from support.built import PRETIMED, Simulated

import cosim

DOUBLE_RIGHT = (CASES / "double-right.csv").read_text()
SINGLE_RIGHT = DOUBLE_RIGHT.replace("Lanes,1,0,0,0,1,2,1,0,2,2,2,2,0", "Lanes,1,0,0,0,1,2,1,0,2,1,2,2,0")
DESCRIBED = """
[main]
lanes = 2
left_bay = 60
left_lanes = 2
left_turn = "protected"
pedestrians = 60
[cross]
lanes = 2
pedestrians = 60
[[intersection]]
name = "A"
counts = { EBT = 500, EBR = 150, WBT = 400, WBL = 300, NBT = 200, NBL = 50, SBT = 100 }
"""


def waiting_inside(config):
    """The movements that have a waiting place in a junction, by their edge and direction."""
    links = list(ET.parse(config.with_suffix(".net.xml")).iterfind("connection[@via]"))
    first_parts = {f"{link.get('from')}_{link.get('fromLane')}" for link in links}
    return {(link.get("from"), link.get("dir")) for link in links if link.get("via") in first_parts}


@pytest.mark.parametrize(("model", "seed"), [(DOUBLE_RIGHT, 4), (SINGLE_RIGHT, 1)], ids=["double", "single"])
def test_a_yielding_right_turn_neither_locks_nor_collides_with_a_double_left_turn(tmp_path, model, seed):
    (tmp_path / "model.csv").write_text(model)
    options = f"--seed {seed} --collision.check-junctions --tripinfo-output trips.xml"
    run = Simulated(tmp_path / "model.csv", tmp_path, 600, options)
    assert run.statistics.find("safety").get("collisions") == "0"
    assert run.statistics.find("teleports").get("total") == "0"
    assert int(run.statistics.find("vehicles").get("running")) < 60
    trips = ET.parse(run.config.with_name("trips.xml")).iter("tripinfo")
    assert max(float(trip.get("waitingTime")) for trip in trips) < 180  # two cycles


def test_nobody_yields_to_a_channelised_right_turn(tmp_path):
    config = cosim.build_network(CASES / "double-right.csv", tmp_path)
    net = ET.parse(config.with_suffix(".net.xml"))
    junction = net.find("junction[@id='1']")
    lanes = junction.get("intLanes").split()
    rights = [lanes.index(link.get("via")) for link in net.iterfind("connection[@from='5_to_1'][@dir='r']")]
    assert len(rights) == 2
    assert {request.get("response")[::-1][right] for request in junction.iter("request") for right in rights} == {"0"}


def test_only_a_left_turn_that_meets_oncoming_traffic_waits_inside_a_described_junction(tmp_path):
    (tmp_path / "road.toml").write_text(DESCRIBED)
    assert waiting_inside(cosim.build_network(tmp_path / "road.toml", tmp_path)) == {("A_NB", "l"), ("A_SB", "l")}


def test_lanes_that_must_merge_inside_a_junction_are_noted(tmp_path):
    tables = utdf.model(PRETIMED)
    tables["Nodes"][2]["X"] = 200
    utdf.put(tables, "Lanes", 1, "SBL", {"Lanes": 3})
    utdf.put(tables, "Lanes", 2, "EBL", {"Lanes": 0})
    config = cosim.build_network(utdf.saved(tables, tmp_path), tmp_path / "built")
    assert "1,geometry,the lanes of SBL merge inside the junction" in config.with_suffix(".notes.csv").read_text()


def test_a_right_turn_on_green_does_not_wait_for_a_left_turn_into_another_lane(tmp_path):
    """The right turn shares its lane, and yields to a few pedestrians. The oncoming left turn finds hardly a gap."""
    tables = utdf.model(PRETIMED)
    utdf.clear_volumes(tables, utdf.CLOCKWISE)
    utdf.put(tables, "Links", 6, "SB", {"Lanes": 2})
    utdf.put(tables, "Phases", 1, "D2", {"Walk": 5, "DontWalk": 12, "PedCalls": 5})
    for phase, place, start, green in ((5, 121, 10, 10), (6, 122, 25, 30)):  # both arrows lead
        utdf.put(tables, "Phases", 1, f"D{phase}", {"BRP": place, "Start": start, "Yield": start + green})
    for column, volume in (("EBR", 200), ("EBT", 1300), ("WBL", 300)):
        utdf.put(tables, "Lanes", 1, column, {"Volume": volume})
    utdf.put(tables, "Lanes", 1, "WBL", {"PermPhase1": 6})
    run = Simulated(utdf.saved(tables, tmp_path), tmp_path, 400, "--lanedata-output lanes.xml")
    lanes = {lane.get("id"): lane for lane in ET.parse(run.config.with_name("lanes.xml")).iter("lane")}
    kerb, inner = (int(lanes[name].get("left")) for name in ("3_to_1_1", "3_to_1_2"))
    assert kerb > 0.7 * inner
    right, left = run.letters("3_to_1", "r"), run.letters("2_to_1", "l")
    assert "s" in right and ("s", "G") not in zip(right, left, strict=True)
    assert "EBR does not turn on red while WBL has a green" in run.notes()

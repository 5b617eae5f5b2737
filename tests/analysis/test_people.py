"""Measures by person and by line, against SUMO's own outputs and figures worked by hand."""

import math
import xml.etree.ElementTree as ET

import pytest
from support.audit import run
from support.buses import line, street, sumo_trips
from support.junctions import CROSSINGS, junction

import cosim
from cosim.analysis.lines import _headway_variation
from cosim.model.transit import line_of
from cosim.model.trips import StopCall

STOPS = (
    '<additional><busStop id="a" lane="in0_1" startPos="40" endPos="60"/>'
    '<busStop id="b" lane="out2_1" startPos="100" endPos="120"/></additional>'
)
BUS = (
    '<vType id="bus" vClass="bus"/>'
    '<flow id="line9" type="bus" line="=9" begin="0" end="200" period="45" from="in0" to="out2">'
    '<stop busStop="a" duration="10" until="10"/><stop busStop="b" duration="10" until="40"/></flow>'
)
RIDERS = (
    '<personFlow id="rider" begin="0" end="120" period="20" departPos="45"><walk from="in0" busStop="a"/>'
    '<ride busStop="b" lines="=9"/></personFlow>'
)


def own_scenario(folder, routes):
    folder.mkdir()
    (folder / "stops.add.xml").write_text(STOPS)
    options = {"additional-files": "stops.add.xml"}
    return junction(folder, end=400, flow=200, netconvert=CROSSINGS, routes=routes, options=options)


def test_persons_are_the_vehicles_weighed_by_their_occupants(tmp_path):
    scenario = street(tmp_path, line(stop_side='"far"', riders=40) + line("8", direction='"WB"'))
    stored = run(
        scenario, "none", tmp_path / "run", settings={"car_occupancy": 1.5, "bus_occupancy": 10, "warmup": 100}
    )
    trips, summary = stored.trips.query("measured"), stored.summary
    persons = trips["vehicle_id"].map(lambda name: {"7_": 40, "8_": 10}.get(name[:2], 1.5))
    assert summary["people"]["count"] == persons.sum()
    assert summary["people"]["delay_s"] == pytest.approx((persons * trips["delay_s"]).sum() / persons.sum(), abs=0.01)
    own = [one for name, one in sumo_trips(stored).items() if name.startswith("7_") and float(one.get("depart")) >= 100]
    mean = {
        key: sum(float(one.get(key)) for one in own) / len(own)
        for key in ("duration", "departDelay", "waitingTime", "timeLoss")
    }
    figures = stored.lines.set_index("line").loc["7"]
    assert (figures["vehicles"], figures["riders"]) == (len(own), 40 * len(own))
    assert figures["running_time_s"] == pytest.approx(mean["duration"] + mean["departDelay"], abs=0.01)
    assert 0 < mean["waitingTime"] < figures["signal_delay_s"] < figures["delay_s"]
    assert summary["lines"]["8"]["lateness_s"] is None


def test_a_scenarios_own_riders_count_once_and_only_while_aboard(tmp_path):
    stored = run(own_scenario(tmp_path / "net", BUS + RIDERS), "none", tmp_path / "run")
    people, listed = stored.summary["people"], ET.parse(stored.path / "sumo" / "tripinfo.xml")
    rides = list(listed.iter("ride"))
    assert people["riders"]["count"] == people["pedestrians"]["count"] == len(rides) == 6
    assert people["count"] == pytest.approx(people["occupants"]["count"] + 6)
    assert people["riders"]["delay_s"] == pytest.approx(sum(float(one.get("timeLoss")) for one in rides) / 6, abs=4)
    assert people["riders"]["delay_s"] > 10
    assert stored.lines[["line", "vehicles", "riders"]].values.tolist() == [["=9", 5, 6]]
    assert "'=9" in (stored.path / "lines.csv").read_text()
    assert stored.summary["lines"]["=9"]["lateness_s"] > 0


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_a_bus_reports_its_stops_and_riders(tmp_path, backend):
    seen = []
    with cosim.Simulation(own_scenario(tmp_path / "net", BUS + RIDERS), backend=backend, duration=70) as simulation:
        while not simulation.done:
            transit = simulation.observation.transit
            seen += [transit.values_of(row) for row, name in enumerate(transit.id) if name == "line9.1"]
            simulation.step()
    first, standing = seen[0], [one for one in seen if one["dwelling"]]
    assert (first["line"], first["riders"], first["timetabled"]) == ("=9", 0, True)
    assert first["stop_distances"][0] == pytest.approx(48, abs=1)
    assert first["planned_dwells"][:3].tolist() == [10, 10, 0]
    assert first["held_until"][:3].tolist() == [55, 85, -math.inf]
    assert [one["dwelt"] for one in standing] == list(range(10))
    assert seen[-1]["riders"] > 0


def test_even_headways_do_not_vary_and_a_timetables_own_unevenness_is_no_fault():
    def calls(arrivals, timetable):
        return [StopCall("", "", arrival, due, None, 0) for arrival, due in zip(arrivals, timetable, strict=True)]

    assert _headway_variation(calls([0, 100, 400], [None] * 3)) == pytest.approx(math.sqrt(2) * 100 / 200)
    assert _headway_variation(calls([30, 130, 430], [0, 100, 400])) == 0
    assert _headway_variation(calls([0, 100], [None] * 2)) is None


def test_a_bus_without_a_line_is_named_by_its_id():
    names = ["bus_13_240", "164.0", "tram7", "42", "b.1.2"]
    assert [line_of(name, "") for name in names] == ["bus_13", "164", "tram", "42", "b.1"]

"""Delay by movement, by class and of pedestrians, in real runs."""

import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from support import cli
from support.audit import run
from support.junctions import CROSSINGS, junction
from support.processes import free_port, started
from support.starving import STARVED, crossing

import cosim
from cosim.bridge.tools import binary

PERSONS = (
    '<person id="free" depart="0" departPos="10"><walk edges="in0" arrivalPos="100"/></person>'
    '<person id="twice" depart="0" departPos="-20"><walk from="in0" to="out2" arrivalPos="5"/>'
    '<stop lane="out2_0" duration="40"/><walk from="out2" to="in0" arrivalPos="-5"/></person>'
    '<person id="resting" depart="0"><stop lane="in0_0" duration="500"/><walk from="in0" to="out2"/></person>'
    '<personFlow id="p" begin="0" end="150" period="10" departPos="-20">'
    '<walk from="in0" to="out2" arrivalPos="10"/></personFlow>'
)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    return run(junction(folder / "net", end=300), "none", folder / "run", settings={"warmup": 30})


@pytest.fixture(scope="module")
def walking(tmp_path_factory):
    return junction(tmp_path_factory.mktemp("walking"), flow=100, end=160, netconvert=CROSSINGS, routes=PERSONS)


def test_each_movement_has_the_vehicles_and_the_waits_of_its_flow(mixed):
    trips = mixed.trips.query("measured")
    leg, target = (trips.vehicle_id.str[place].astype(int) for place in (1, 2))
    turn = ((target - leg) % 4).map({1: "right", 2: "through", 3: "left"})
    flows = trips.groupby(["in" + leg.astype(str), turn])
    movements = mixed.movements.query("vehicles > 0").set_index(["approach", "turn"]).sort_index()
    assert len(movements) >= 10
    assert movements.vehicles.to_dict() == flows.size().to_dict()
    np.testing.assert_allclose(movements.longest_wait_s, flows.longest_wait_s.max())
    np.testing.assert_allclose(trips.longest_wait_s, trips.stop_delay_s + trips.depart_delay_s, atol=1.01)
    on_the_exit = flows.delay_s.mean().to_numpy() - movements.delay_s.to_numpy()
    assert on_the_exit.min() > -0.5 and on_the_exit.max() < 5


def test_classes_tails_and_figures_for_each_kilometre_are_those_of_the_trips(mixed):
    trips, summary = mixed.trips.query("measured"), mixed.summary
    assert list(summary["classes"]) == ["passenger", "truck"]
    lorries = trips.query("type == 'lorry'")
    for figures, own in ((summary["all"], trips), (summary["classes"]["truck"], lorries)):
        expected = [len(own), own.delay_s.mean(), own.delay_s.quantile(0.95), own.longest_wait_s.max()]
        found = [figures[key] for key in ("vehicles", "delay_s", "delay_p95_s", "longest_wait_s")]
        assert found == pytest.approx(expected, abs=1e-3)
    assert summary["all"]["co2_g_per_km"] == pytest.approx(1e3 * trips.co2_g.sum() / trips.distance_m.sum(), rel=1e-4)
    assert summary["pedestrians"]["count"] == len(mixed.pedestrians) == 0


def test_a_starved_movement_keeps_the_vehicles_that_never_got_in(tmp_path):
    stored = run(*crossing(tmp_path / "net"), tmp_path / "run", seed=1)
    movements = stored.movements.query("turn == 'through'").set_index("approach")
    for approach, flow in zip(STARVED, ("f02", "f20"), strict=True):
        trips = stored.trips[stored.trips.vehicle_id.str.startswith(flow)]
        assert movements.unserved[approach] > (trips.status == "undeparted").sum() > 10
        assert movements.vehicles[approach] == len(trips)
        assert movements.delay_s[approach] == pytest.approx(trips.delay_s.mean(), abs=1)


def test_on_a_corridor_each_signal_has_its_own_wait(tmp_path):
    stored = run("redwood", "none", tmp_path / "run", duration=300, seed=1)
    trips, movements = stored.trips, stored.movements
    crossed = (movements.vehicles - movements.unserved).groupby([movements.signal, movements.approach]).sum()
    assert crossed.to_dict() == stored.approaches.groupby(["signal", "approach"]).vehicles.sum().to_dict()
    assert (trips.longest_wait_s < trips.stop_delay_s - 20).any()
    assert 0.9 < (movements.delay_s * movements.vehicles).sum() / trips.delay_s.sum() < 1


def test_pedestrians_who_still_wait_count_and_dawdling_does_not(walking, tmp_path):
    done = cli("run", walking, "--set", "warmup=15", "--no-conflicts", "--out", tmp_path / "run")
    stored = cosim.open_run(tmp_path / "run")
    persons = stored.pedestrians.set_index("person_id")
    theirs = {one.get("id"): one for one in ET.parse(stored.path / "sumo" / "tripinfo.xml").iter("personinfo")}
    assert set(theirs) - set(persons.index) == {"resting"}
    assert persons.delay_s["free"] == 0 < float(theirs["free"].get("timeLoss"))
    stuck = persons.query("status == 'unfinished' and measured").delay_s.idxmax()
    assert persons.delay_s[stuck] > 10 and float(theirs[stuck].get("timeLoss")) == 0
    assert persons.delay_s["twice"] > persons.longest_wait_s["twice"] > 0

    waits = [float(theirs[f"p.{number}"].get("waitingTime")) for number in range(2, 15)]
    expected = {"count": 13, "delay_s": np.mean(waits), "delay_p95_s": np.percentile(waits, 95)}
    expected |= {"longest_wait_s": max(waits)}
    assert {key: stored.summary["pedestrians"][key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert ["pedestrians", "13", f"{np.mean(waits):.1f}"] in [line.split()[:3] for line in done.stdout.splitlines()]
    assert "13 pedestrians stood for" in (stored.path / "report.html").read_text()


@pytest.mark.parametrize("way", ["a file of their own", "attach"])
def test_pedestrians_are_found_wherever_sumo_reports_them(walking, tmp_path, way):
    expected = run(walking, "none", tmp_path / "own")
    if way == "attach":
        port = free_port()
        with started(binary("sumo"), "-c", walking, f"--remote-port={port}"):
            stored = cosim.attach(f"127.0.0.1:{port}", out=tmp_path / "run", conflicts=False, report=False)
    else:
        stored = run(walking, "none", tmp_path / "run", sumo_options=["--personinfo-output", str(tmp_path / "p.xml")])
    assert expected.summary["pedestrians"]["delay_s"] > 5
    pd.testing.assert_frame_equal(*(one.pedestrians.set_index("person_id").sort_index() for one in (stored, expected)))

"""Vehicles that SUMO discards or removes, counted against its own statistics."""

import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from support import cli
from support.audit import run
from support.processes import free_port, started
from support.starving import FLOWS, STARVED, crossing

import cosim
from cosim.bridge.tools import binary

REMOVING = ["--time-to-teleport=20", "--time-to-teleport.remove"]
OFF_STEP = '<flow id="f" type="lorry" from="in0" to="out2" begin="0.5" end="100" period="3"/>'
BAD_LANE = '<trip id="bad" depart="5" departLane="7" from="in0" to="out2"/>'
LISTED = "".join(f'<trip id="v{time}" depart="{time}" from="in0" to="out2"/>' for time in range(0, 100, 2))


def statistics(stored):
    root = ET.parse(stored.path / "sumo" / "statistics.xml")
    return {key: int(value) for key, value in root.find("vehicles").attrib.items()}


def discarded_by_sumo(stored):
    counts = statistics(stored)
    return counts["loaded"] - counts["inserted"] - counts["waiting"]


@pytest.mark.parametrize(
    ("routes", "options"),
    [
        (FLOWS, {"max_depart_delay": 5}),
        (FLOWS, {"max_depart_delay": 5, "max_num_vehicles": 4}),
        (FLOWS, {"max_depart_delay": 5, "scale": 1.5}),
        (OFF_STEP, {"max_depart_delay": 0}),
        (BAD_LANE, {"ignore_route_errors": "true"}),
    ],
    ids=["waited too long", "too many vehicles", "scaled up", "in the step of their loading", "invalid"],
)
def test_every_loaded_vehicle_has_a_row(tmp_path, routes, options):
    stored = run(*crossing(tmp_path / "net", routes, end=150, **options), tmp_path / "run", seed=1)
    discarded = stored.trips.query("status == 'discarded'")
    assert stored.summary["all"]["discarded"] == len(discarded) == discarded_by_sumo(stored) > 0
    assert stored.summary["all"]["vehicles"] == stored.trips.vehicle_id.nunique() == statistics(stored)["loaded"]
    assert stored.movements.vehicles.sum() == len(stored.trips)
    assert set(discarded.type) == {"lorry" if routes == OFF_STEP else "DEFAULT_VEHTYPE"}
    np.testing.assert_allclose(discarded.delay_s, 150 - discarded.intended_depart_s)


@pytest.mark.parametrize("routes", [FLOWS, LISTED], ids=["flows", "listed"])
def test_vehicles_that_scaling_drops_are_no_part_of_the_demand(tmp_path, routes):
    config, starve = crossing(tmp_path / "net", routes, end=150, scale=0.5)
    kept = run(config, starve, tmp_path / "kept", seed=1)
    cut = run(config, starve, tmp_path / "cut", seed=1, sumo_options=["--max-depart-delay=5"])
    assert discarded_by_sumo(kept) > kept.summary["all"]["discarded"] == 0
    assert cut.summary["all"]["discarded"] == discarded_by_sumo(cut) - discarded_by_sumo(kept) > 0
    assert set(cut.trips.vehicle_id) == set(kept.trips.vehicle_id)


def test_a_vehicle_that_is_not_due_yet_is_not_discarded(tmp_path):
    stored = run(*crossing(tmp_path / "net", LISTED, end=9, max_depart_delay=50), tmp_path / "run")
    assert statistics(stored)["loaded"] == 50
    assert sorted(stored.trips.intended_depart_s) == [0, 2, 4, 6, 8]


def test_a_controller_gains_nothing_by_discarding(tmp_path):
    config, starve = crossing(tmp_path / "net")
    kept = run(config, starve, tmp_path / "kept", seed=1)
    cut = run(config, starve, tmp_path / "cut", seed=1, sumo_options=["--max-depart-delay=5"])
    departures = [one.trips.set_index("vehicle_id").intended_depart_s.sort_index() for one in (kept, cut)]
    pd.testing.assert_series_equal(*departures)
    assert cut.summary["all"]["discarded"] > 30
    assert cut.summary["all"]["delay_s"] == pytest.approx(kept.summary["all"]["delay_s"], rel=0.03)


def test_removed_vehicles_wait_to_the_end_and_are_shown(tmp_path):
    config, starve = crossing(tmp_path / "net")
    done = cli("run", config, "--controller", starve, "--no-conflicts", "--out", tmp_path / "run", "--", *REMOVING)
    stored = cosim.open_run(tmp_path / "run")
    removed, count = stored.trips.query("status == 'removed'"), stored.summary["safety"]["teleports"]
    assert len(removed) == count > 5
    np.testing.assert_allclose(removed.travel_time_s, 300 - removed.intended_depart_s)
    assert ["removed", str(count), "0", str(count)] in [line.split() for line in done.stdout.splitlines()]
    assert f"removed {count} vehicles" in (stored.path / "report.html").read_text()
    starved = stored.movements[stored.movements.approach.isin(STARVED)]
    unserved = stored.trips[stored.trips.vehicle_id.str.match("f02|f20") & (stored.trips.distance_m < 48)]
    assert starved.unserved.sum() == len(unserved)


@pytest.mark.parametrize("way", ["traci", "attach"])
def test_the_socket_finds_the_same_vehicles(tmp_path, way):
    config, starve = crossing(tmp_path / "net", end=150, max_depart_delay=5, seed=1)
    settings = {"max_wait": 60}
    expected = run(config, starve, tmp_path / "own", settings=settings, sumo_options=REMOVING)
    if way == "traci":
        stored = run(config, starve, tmp_path / "run", settings=settings, sumo_options=REMOVING, backend="traci")
    else:
        port = free_port()
        with started(binary("sumo"), "-c", config, f"--remote-port={port}", *REMOVING):
            quick = {"conflicts": False, "report": False}
            stored = cosim.attach(f"127.0.0.1:{port}", starve, settings=settings, out=tmp_path / "run", **quick)
    assert min(expected.summary["all"][status] for status in ("arrived", "discarded", "removed")) > 0
    assert statistics(stored) == statistics(expected)
    trips = [one.trips.set_index("vehicle_id").sort_index()[["status", "delay_s"]] for one in (stored, expected)]
    pd.testing.assert_frame_equal(*trips, atol=0.1)
    pd.testing.assert_frame_equal(stored.movements, expected.movements, atol=0.1)

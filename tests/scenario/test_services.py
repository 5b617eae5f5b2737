"""Bus lines and emergency trips without XML, against what SUMO makes of them."""

import statistics
import xml.etree.ElementTree as ET

import pytest
import sumolib
from support import ROOT
from support.audit import plain_trips, run, trips_of
from support.buses import line, street, sumo_trips

import cosim
from cosim.bridge.transit_draws import draw_transit

MODEL = (ROOT / "examples" / "main-street.csv").as_posix()


def stops_made(scenario, folder, **options):
    stored = run(scenario, "none", folder, sumo_options=["--stop-output", f"{folder}.xml"], **options)
    return stored, [one.attrib for one in ET.parse(f"{folder}.xml").iter("stopinfo")]


def routes_of(scenario, folder):
    config = cosim.build_network(scenario, folder)
    vehicles = ET.parse(next(config.parent.glob("*.timed.rou.xml"))).iter("vehicle")
    return {one.get("id"): one.find("route").get("edges").split() for one in vehicles}


def test_stops_lie_where_they_are_stated_and_the_timetable_holds_a_bus_at_a_timepoint(tmp_path):
    stops = '[{ at = "oak ave", side = "Near" }, { at = "Elm Ave", distance = -120, dwell = 5, timepoint = true }, '
    stops += '{ at = "Elm Ave", side = "far", bay = true }]'
    scenario = street(tmp_path, line(headway=None, timetable="[300, 30]", stops=stops, riders=12, running_time=400))
    stored, made = stops_made(scenario, tmp_path / "run")
    net = sumolib.net.readNet(str(next(cosim.build_network(scenario, tmp_path / "net").parent.glob("*.net.xml"))))
    near, before, far = (one for one in made if one["id"] == "7_1")
    to_the_line = [net.getLane(one["lane"]).getLength() - float(one["pos"]) for one in (near, before)]
    assert [one["lane"] for one in (near, before, far)] == ["Oak-Ave_EB_0", "Elm-Ave_EB_0", "Elm-Ave_EB_exit_0"]
    assert [*to_the_line, float(far["pos"])] == pytest.approx([3, 120, 35], abs=1)
    assert float(near["ended"]) - float(near["started"]) == 20
    assert float(before["delay"]) == 0 < float(before["ended"]) - float(before["started"]) - 5
    assert (far["parking"], near["initialPersons"]) == ("1", "12")
    calls = stored.stop_calls.query("vehicle_id == '7_1'")
    for column, key in (("arrival_s", "started"), ("departure_s", "ended"), ("lateness_s", "arrivalDelay")):
        assert calls[column].tolist() == [float(one[key]) for one in (near, before, far)]


def test_a_seed_gives_every_controller_the_same_dwells_and_plain_sumo_the_same_run(tmp_path):
    scenario = street(tmp_path, line(stop_side='"far"', dwell_spread=8, lateness=30, lateness_spread=40))

    def drawn(controller, seed):
        stored = run(scenario, controller, tmp_path / f"{controller}{seed}", seed=seed)
        buses = {name: one for name, one in sumo_trips(stored).items() if name.startswith("7_")}
        departures = stored.trips.set_index("vehicle_id")["intended_depart_s"]
        return stored, {name: (departures[name], one.get("stopTime")) for name, one in buses.items()}

    stored, first = drawn("none", 1)
    assert first == drawn("actuated", 1)[1] != drawn("none", 2)[1]
    own = trips_of(stored)
    assert plain_trips(stored.path / "sumo" / "run.sumocfg") == own


def test_the_draws_have_the_stated_means_and_spreads():
    stop = '<stop duration="20"><param key="cosim.dwellSpread" value="8"/></stop>'
    spread = '<param key="cosim.latenessSpread" value="60"/>'
    vehicles = "".join(f'<vehicle id="b{number}" depart="1000">{stop}{spread}</vehicle>' for number in range(4000))
    routes = ET.fromstring(f'<routes><vType id="t"/>{vehicles}</routes>')
    assert draw_transit(routes, 3)
    departures = [float(one.get("depart")) for one in routes.iter("vehicle")]
    dwells = [float(one.get("duration")) for one in routes.iter("stop")]
    assert (routes[0].tag, departures) == ("vType", sorted(departures))
    assert (statistics.mean(departures), statistics.stdev(departures)) == pytest.approx((1000, 60), abs=3)
    assert (statistics.mean(dwells), statistics.stdev(dwells)) == pytest.approx((20, 8), abs=0.5)
    assert not draw_transit(routes, 3)


def test_routes_by_street_and_by_nodes(tmp_path):
    turning = line("turns", nodes='["Oak Ave", "Elm Ave"]', direction='"NB"', exit_direction='"nb"')
    more = (
        turning
        + line("across", street='"Elm Ave"', direction='"SB"')
        + line("back", nodes='["Elm Ave", "Oak Ave"]', direction=None)
    )
    routes = routes_of(street(tmp_path, more), tmp_path / "net")
    assert routes["turns_1"] == ["Oak-Ave_NB", "Elm-Ave_EB", "Elm-Ave_NB_exit"]
    assert routes["across_1"] == ["Elm-Ave_SB", "Elm-Ave_SB_exit"]
    assert routes["back_1"] == ["Elm-Ave_WB", "Oak-Ave_WB", "Oak-Ave_WB_exit"]


def test_a_synchro_model_takes_its_street_names_node_numbers_and_feet(tmp_path):
    stops = '[{ at = "Avenue 2 & Main Street", distance = -300 }, { at = 1, side = "far" }]'
    emergency = (
        '[[emergency]]\nname = "engine"\nnodes = [2, 1]\ndirection = "NB"\nexit_direction = "SB"\ntimetable = 50'
    )
    text = f'synchro = "{MODEL}"\nduration = 200\n' + line(street='"main street"', stops=stops) + emergency
    (tmp_path / "model.toml").write_text(text)
    stored, made = stops_made(tmp_path / "model.toml", tmp_path / "run")
    trips = stored.trips.set_index("vehicle_id")
    assert trips.loc[["7_1", "engine_1"], "destination"].tolist() == ["2_to_4", "1_to_6"]
    assert trips.loc["engine_1", ["vehicle_class", "status"]].tolist() == ["emergency", "arrived"]
    trace = stored.trajectories(["time", "vehicle_id", "distance"])
    at_the_stop = trace[(trace["vehicle_id"] == "7_1") & (trace["time"] == float(made[1]["started"]) + 2)]
    assert at_the_stop["distance"].item() == pytest.approx(300 * 0.3048, abs=5)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (line(headway=None), "bus_line '7': it needs either a headway or a timetable"),
        (line(direction=None), "bus_line '7': it needs a direction"),
        (line(hedway=60), "bus_line '7': unknown key 'hedway'. Did you mean 'headway'"),
        (line(headway=5), "headway = 5: input should be greater than or equal to 30"),
        (line(stops='[{ at = "Oak Ave" }]'), "bus_line '7': stop 1: it needs either side"),
        (line(stops='[{ at = "Oak Ave", sid = "far" }]'), "unknown key 'sid'. Did you mean 'side'"),
        (line(stops='[{ at = "Oka Ave", side = "far" }]'), "Did you mean 'Oak Ave'"),
        (line(stops='[{ at = "Elm Ave", distance = -900 }]'), "its stop at 'Elm Ave' is 900 m away, on a road of 3"),
        (line(street='"Oak Ave"', direction='"NB"', stops='[{ at = "Elm Ave", side = "far" }]'), "is not on its route"),
        (line(direction='"NE"'), "no traffic goes straight NE"),
        (line(nodes='["Elm Ave", "Oak Ave"]'), "no road leads on from 'Elm Ave' to 'Oak Ave'"),
        (line(first=1000), "none of its trips enters within the 900 s"),
        (line(running_time=20), "its running_time is below the"),
        (line() + line(direction='"WB"'), "another has the same name"),
    ],
)
def test_a_fault_gets_one_message(tmp_path, more, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.build_network(street(tmp_path, more), tmp_path / "net")

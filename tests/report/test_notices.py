"""What a comparison must say of itself before its figures."""

import xml.etree.ElementTree as ET

from support.audit import plain_trips, run, trips_of
from support.junctions import CROSSINGS, WALKERS, configure, junction

import cosim
from cosim.report.notices import notices

QUICK = {"seeds": 1, "conflicts": False, "jobs": 1, "keep_traces": False}


def drawing(folder, *routes):
    """A flow whose routes SUMO draws, beside pedestrians."""
    choices = "".join(f'<route id="r{number}" edges="{edges}"/>' for number, edges in enumerate(routes))
    flow = f'<routeDistribution id="d">{choices}</routeDistribution><flow id="w" route="d" end="200" period="5"/>'
    options = {"vehroute-output": "routes.xml", "vehroute-output.write-unfinished": "true"}
    return junction(folder, flow=0, end=200, netconvert=CROSSINGS, routes=flow + WALKERS, options=options)


def routes_of(stored):
    vehicles = ET.parse(stored.path / "sumo" / "routes.xml").iter("vehicle")
    return {vehicle.get("id"): vehicle.find("route").get("edges") for vehicle in vehicles}


def test_every_controller_gets_the_routes_that_sumo_draws_without_control(tmp_path):
    config = drawing(tmp_path / "net", "in0 out1", "in0 out2", "in0 out3")
    assert trips_of(run(config, "none", tmp_path / "plain")) == plain_trips(config)
    own, *others = (run(config, name, tmp_path / name, cav=0.5) for name in ("none", "actuated", "max-pressure"))
    assert len(set(routes_of(own).values())) == 3
    assert [routes_of(other) for other in others] == [routes_of(own)] * 2


def test_a_comparison_says_where_its_pairs_had_other_trips(tmp_path):
    config = drawing(tmp_path / "net", "in0 out2", "in1 out3")
    comparison = cosim.compare(config, ["none", "max-pressure"], out=tmp_path / "out", **QUICK)
    own, other = (routes_of(comparison.run(name)) for name in comparison.runs["run"])
    differing = sum(own[name] != other[name] for name in own)
    assert comparison.unpaired[["differing", "trips"]].values.tolist() == [[differing, 40]]
    page = (comparison.path / "report.html").read_text(encoding="utf-8")
    assert f"{differing} of 40 differ" in page
    assert "met the same trips" not in page
    assert any("baseline may be weak" in notice for notice in notices(comparison))


def test_a_share_is_labelled_as_it_was_run_and_no_retiming_is_asked_for_where_none_can_be(tmp_path):
    config = junction(tmp_path / "net", end=100)
    settings = {"cav_types": "car", "signals": []}
    comparison = cosim.compare(config, ["none", "glosa"], cav=0.1, settings=settings, out=tmp_path / "out", **QUICK)
    types = comparison.run(comparison.runs["run"][0]).trips["type"]
    assert set(comparison.table["cav"]) == set(comparison.movements["cav"]) == {round((types == "car").mean(), 2)}
    assert not any("baseline may be weak" in notice for notice in notices(comparison))
    assert "10% CAVs" not in (comparison.path / "report.html").read_text(encoding="utf-8")


def test_there_is_no_verdict_against_a_baseline_that_locked_up(tmp_path):
    junction(tmp_path, lanes=1, end=400)
    phases = (("GGgrrrGGgrrr", 390), ("yyyrrryyyrrr", 3), ("rrrGGgrrrGGg", 30), ("rrryyyrrryyy", 3))
    rows = "".join(f'<phase state="{state}" duration="{time}"/>' for state, time in phases)
    (tmp_path / "p.add.xml").write_text(f'<tlLogic id="c" programID="p" type="static">{rows}</tlLogic>')
    config = configure(tmp_path, {"additional-files": "p.add.xml", "end": 400})
    options = QUICK | {"seeds": 2, "baseline": "none"}
    comparison = cosim.compare(config, ["none", "actuated"], out=tmp_path / "out", **options)
    ours = comparison.table.query("controller == 'actuated' and measure in ('delay_s', 'stops', 'fuel_sumo_g')")
    assert set(ours["verdict"]) == {"baseline locked up"}
    assert next(notices(comparison)).startswith("none, in 2 of 2 runs: Traffic locked up")
    assert "That gets no verdict: none locked up." in (comparison.path / "report.html").read_text(encoding="utf-8")


def test_a_comparison_in_which_no_vehicle_set_out_gets_its_report(tmp_path):
    options = QUICK | {"keep_traces": True, "duration": 2, "warmup": 0}
    comparison = cosim.compare("approach:500", ["none"], out=tmp_path, **options)
    assert comparison.runs["vehicles"].tolist() == [0]
    assert "<h1>Controllers compared at " in (tmp_path / "report.html").read_text(encoding="utf-8")

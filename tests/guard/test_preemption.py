"""Preemption under every kind of program and controller, by SUMO's own signal log and trip information."""

import random
import runpy
import xml.etree.ElementTree as ET

import pandas as pd
import pytest
from support import SHARED
from support.audit import logged_run, run, trips_of
from support.buses import mean_wait, street
from support.junctions import CROSSINGS, junction
from support.programs import generated

import cosim

ON = {"preemption": True}
TRIPS = ((70, 0, 2), (200, 1, 3), (215, 2, 0), (360, 1, 0), (500, 3, 1))  # a time and two legs. Two of them conflict
ENGINES = '<vType id="engine" vClass="emergency"/>' + "".join(
    f'<vehicle id="engine{time}" type="engine" depart="{time}" departLane="best" departSpeed="max">'
    f'<route edges="in{start} out{end}"/></vehicle>'
    for time, start, end in TRIPS
)
ACROSS = (
    '\n[[emergency]]\nname = "engine"\nnodes = ["Oak Ave", "Elm Ave"]\ndirection = "NB"\nheadway = 250\nfirst = 120\n'
)


class Crawling(cosim.Controller):
    def step(self, observation):
        vehicles = observation.vehicles
        return cosim.Commands(speeds=dict.fromkeys(vehicles.id[vehicles.cav & (vehicles.distance > 40)], 4.0))


def with_engines(folder, engines=ENGINES, **shape):
    options = {"route-files": "n.rou.xml,engines.rou.xml"}
    config = junction(folder, **{"end": 700, "length": 300, "options": options, **shape})
    (folder / "engines.rou.xml").write_text(f"<routes>{engines}</routes>")
    return config


def signal_delay(stored):
    return stored.summary["classes"]["emergency"]["signal_delay_s"]


@pytest.mark.parametrize("controller", ["none", "actuated", "max-pressure", "corridor"])
def test_engines_get_through_and_the_lights_stay_legal(tmp_path, controller):
    config = with_engines(tmp_path / "net")
    without = run(config, controller, tmp_path / "without", seed=1)
    stored, audit = logged_run(config, controller, tmp_path / "run", seed=1, settings=ON)
    assert audit.incompatible_greens() == audit.short_periods() == []
    assert stored.summary["safety"]["red_crossings"] == stored.summary["safety"]["collisions"] == 0
    assert "monitor_tripped" not in stored.summary["guard"]
    alone = stored.trips[stored.trips["vehicle_id"].isin(["engine70", "engine200", "engine360", "engine500"])]
    assert alone["stop_delay_s"].tolist() == [0, 0, 0, 0]
    assert signal_delay(stored) < max(signal_delay(without), 1)
    assert (stored.summary["preemption"]["count"], stored.summary["preemption"]["unrecovered"]) == (4, 0)


def test_a_fixed_plan_is_back_at_its_offset(tmp_path):
    config = with_engines(tmp_path / "net")
    _, own = logged_run(config, "none", tmp_path / "without")
    stored, audit = logged_run(config, "none", tmp_path / "run", settings=ON)
    events = stored.priority
    calls, back = (events["time"][events["event"] == name].tolist() for name in ("preemption call", "back on plan"))
    differing = [time for time, state in audit.states.items() if state != own.states[time]]
    assert len(back) == 4
    assert differing
    for time in differing:
        assert max(call for call in calls if call <= time) > max((one for one in back if one <= time), default=0)


def test_a_turner_gets_its_green_beside_an_oncoming_one_that_has_no_rival_to_end_for(tmp_path):
    class OneWay(cosim.Controller):
        def step(self, observation):
            network = self.network
            oncoming = {link.group for link in network.links if network.lanes[link.from_lane].edge == "in2"}
            plan = cosim.plan_stages(network, observation, network.signals[0], [(oncoming, observation.time + 60)])
            return cosim.Commands(plans={"c": plan})

    engine = (
        '<vType id="e" vClass="emergency"/><vehicle id="e" type="e" depart="80"><route edges="in0 out3"/></vehicle>'
    )
    stored = run(
        with_engines(tmp_path / "net", engine, lanes=1, flow=0, end=200), OneWay, tmp_path / "run", settings=ON
    )
    assert stored.trips["stop_delay_s"].tolist() == [0]


def test_without_an_emergency_vehicle_it_changes_nothing(tmp_path):
    config = junction(tmp_path / "net", end=150)
    stored = run(config, "none", tmp_path / "run", settings=ON)
    assert trips_of(stored) == trips_of(run(config, "none", tmp_path / "without"))
    assert stored.summary["preemption"]["count"] == 0


def test_cavs_do_not_hold_it_up(tmp_path):
    config = with_engines(
        tmp_path / "net", ENGINES[: ENGINES.index('<vehicle id="engine200"')], lanes=1, end=200, flow=200
    )
    stored = run(config, Crawling, tmp_path / "run", cav=1, settings=ON)
    assert stored.trips.set_index("vehicle_id").loc["engine70", "delay_s"] < 8
    assert stored.summary["classes"]["passenger"]["delay_s"] > 25


@pytest.mark.parametrize(("setting", "clearance"), [({}, 8), ({"preemption_pedestrian_clearance": 2}, 2)])
def test_a_walk_is_cut_and_its_clearance_is_kept_unless_that_is_set(tmp_path, setting, clearance):
    engine = (
        '<vType id="e" vClass="emergency"/><vehicle id="e" type="e" depart="93"><route edges="in0 out2"/></vehicle>'
    )
    config = with_engines(tmp_path / "net", engine, netconvert=CROSSINGS, flow=0, length=100, end=200)
    settings = ON | setting | {"preemption_notice": 0, "rule_pedestrian_clearance": 20 if clearance == 8 else 30}
    stored, audit = logged_run(config, "none", tmp_path / "run", settings=settings | {"rule_walk": 15})
    network = stored.network
    own = next(link for link in network.links if network.lanes[link.from_lane].edge == "in0" and link.direction == "s")
    signal = network.signals[0]
    walks = [
        network.links[group.links[0]].index
        for number, group in enumerate(network.groups)
        if group.kind == "crossing" and not signal.compatible[number][own.group]
    ]
    walking = [
        time for time, state in audit.states.items() if 80 < time < 110 and any(state[one] == "G" for one in walks)
    ]
    green = min(time for time, state in audit.states.items() if time > 93 and state[own.index] == "G")
    assert (min(walking), max(walking)) == (90, 92)
    assert green - 93 == 20 if clearance == 8 else 2 <= green - 93 < 12


def test_a_signal_gives_up_a_vehicle_that_does_not_come(tmp_path):
    slow = '<vType id="e" vClass="emergency"/><vType id="cart" maxSpeed="1"/>'
    slow += '<vehicle id="cart" type="cart" depart="0" departPos="40"><route edges="in0 out2"/></vehicle>'
    slow += '<vehicle id="e" type="e" depart="5"><route edges="in0 out2"/></vehicle>'
    config = with_engines(tmp_path / "net", slow, lanes=1, flow=0, end=100)
    stored = run(config, "none", tmp_path / "run", settings=ON | {"preemption_max_presence": 30})
    assert stored.preemptions["duration_s"].iloc[0] == 30
    assert "preemption max presence" in set(stored.priority["event"])


@pytest.mark.external
@pytest.mark.parametrize("seed", [1, 4])
def test_generated_programs_of_every_kind_pass_the_outside_check_and_are_rejoined(tmp_path, seed):
    config, sites = generated(tmp_path / "net", seed, 6, 1200)
    chance, flows = random.Random(seed), ET.parse(config.with_name("n.rou.xml")).iter("flow")
    ways = [f"{one.get('from')} {one.get('to')}" for one in flows]
    trips = sorted((chance.randrange(60, 800), chance.choice(ways)) for _ in range(24))
    vehicles = (
        f'<vehicle id="e{n}" type="e" depart="{time}" departLane="best"><route edges="{way}"/></vehicle>'
        for n, (time, way) in enumerate(trips)
    )
    config.with_name("e.rou.xml").write_text(f'<routes><vType id="e" vClass="emergency"/>{"".join(vehicles)}</routes>')
    config.write_text(config.read_text().replace("n.rou.xml", "n.rou.xml,e.rou.xml"))
    own, stored = (run(config, "none", tmp_path / str(on), seed=1, settings={"preemption": on}) for on in (False, True))
    faults = runpy.run_path(str(SHARED / "tools" / "check_signals.py"))["faults"](stored.path, own.path)
    walks = {
        (name, place)
        for name, site in sites.items()
        for key, places in site.places.items()
        if key[0] == "X"
        for place in places
    }
    assert [one for one in faults if not (one[0].endswith("green") and one[1:3] in walks)] == []
    assert stored.preemptions["back_on_plan_s"].max(skipna=False) < 240
    assert signal_delay(stored) < 0.2 * signal_delay(own)


def test_a_comparison_pairs_preemption_with_its_absence_and_the_log_has_its_codes(tmp_path):
    scenario = street(tmp_path, ACROSS)
    scenario.write_text('control = "coordinated"\n' + scenario.read_text())
    compared = cosim.compare(scenario, ["none"], seeds=2, settings=ON, conflicts=False, jobs=1, out=tmp_path / "out")
    runs = {key: compared.run(name) for key, name in compared.runs.set_index(["controller", "seed"])["run"].items()}
    stored, without = runs["none", 1], runs["none (no preemption)", 1]
    assert compared.info["baselines"] == ["none"]
    assert mean_wait(stored, "engine") < 0.2 * mean_wait(without, "engine")
    assert stored.summary["preemption"]["unrecovered"] == 0
    assert "What preemption gains and costs" in (compared.path / "report.html").read_text(encoding="utf-8")
    assert "to recover on average" in cosim.write_report(stored).read_text(encoding="utf-8")
    cosim.export(stored.path, tmp_path / "events.csv")
    events = pd.read_csv(tmp_path / "events.csv").query("DeviceId == 'Oak-Ave' and EventId > 100")
    assert events.drop_duplicates("EventId")["EventId"].tolist() == [102, 105, 107, 104, 111]
    assert events["EventId"].value_counts().eq(4).all()

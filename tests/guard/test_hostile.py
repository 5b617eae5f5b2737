"""Whatever a controller asks for, SUMO's own signal log and trace stay legal."""

import math
import re

import numpy as np
import pytest
from support.audit import logged_run, run
from support.junctions import CROSSINGS, WALKERS, junction

import cosim
from cosim import Commands, Green, SignalPlan


class Hostile(cosim.Controller):
    def __init__(self, seed):
        super().__init__()
        self.random = np.random.default_rng(seed)

    def step(self, observation):
        random, now, signal = self.random, observation.time, self.network.signals[0]
        speeds = {
            name: random.choice([math.nan, -5, 0, 99, 99, 99, random.uniform(0, 15)])
            for name in observation.vehicles.id
        }
        lanes = {name: int(random.integers(-2, 4)) for name in observation.vehicles.id if random.random() < 0.05}
        starts = now + random.uniform(-5, 15, 6)
        greens = [Green(int(random.choice(signal.groups)), start, start + random.uniform(0, 12)) for start in starts]
        greens += [Green(999, now, math.nan)] if random.random() < 0.1 else []
        plans = {signal.id: SignalPlan(tuple(greens), now + random.uniform(-20, 15)), "nowhere": SignalPlan(())}
        return Commands(speeds | {"ghost": 3.0}, lanes, plans if random.random() < 0.5 * self.network.step else {})


@pytest.mark.parametrize(
    ("seed", "shape", "options"),
    [
        (0, {"netconvert": ["--tls.layout", "incoming"]}, {}),
        (1, {"end": 700}, {}),
        (2, {"legs": 3, "netconvert": ["--lefthand"]}, {"step-length": 0.5, "step-method.ballistic": "true"}),
        (3, {"netconvert": CROSSINGS, "routes": WALKERS}, {}),
        (4, {"legs": 5, "lanes": 1, "flow": 150, "end": 120}, {"step-length": 0.1}),
    ],
)
def test_a_hostile_controller_cannot_make_sumo_unsafe(tmp_path, seed, shape, options):
    config = junction(tmp_path / "net", **{"end": 500, "options": options, **shape})
    # With permissive turns, SUMO's check inside junctions also fires among human drivers under the net's own program.
    stored, audit = logged_run(config, Hostile(seed), tmp_path / "run", check_junctions=seed == 0, cav=0.7, seed=seed)
    assert len(set(audit.states.values())) > (8 if seed == 0 else 10)  # four protected stages allow only nine
    assert len(audit.crossings()) > 3
    assert audit.incompatible_greens() == []
    assert audit.short_periods() == []
    assert audit.red_crossings() == []
    assert stored.summary["safety"]["collisions"] == 0
    refused = {"invalid_speed", "unknown_vehicle", "not_a_cav", "unknown_signal", "invalid_lane", "plan_corrected"}
    assert refused <= set(stored.summary["guard"])


@pytest.mark.parametrize(
    "fleet",
    [
        {"fleet": "realistic", "advised": 0.5},
        {"cav_lag": 3, "cav_jerk": 0.5, "cav_tracking_error": 1.5, "step": 0.5},
        {"cav_model": "cacc", "human_model": "idm", "cav_lag": 1},
        {"human_model": "w99", "advised": 1, "compliance": 1},
    ],
)
def test_nor_can_it_with_any_fleet(tmp_path, fleet):
    config = junction(tmp_path / "net", end=200)
    stored, audit = logged_run(config, Hostile(5), tmp_path / "run", cav=0.6, seed=5, settings=fleet)
    assert len(audit.crossings()) > 10
    assert audit.red_crossings() == []
    assert stored.summary["safety"]["collisions"] == 0


def test_the_audit_and_the_summary_both_see_a_red_runner(tmp_path):
    reckless = (
        '<vType id="r" jmDriveAfterRedTime="99"/><flow id="f02r" type="r" from="in0" to="out2" end="90" period="9"/>'
    )
    stored, audit = logged_run(junction(tmp_path / "net", flow=0, end=120, routes=reckless), "none", tmp_path / "run")
    assert stored.summary["safety"]["red_crossings"] == len(audit.red_crossings()) > 0


class OneStage(cosim.Controller):
    def step(self, observation):
        signal, now = self.network.signals[0], observation.time
        return Commands(
            plans={signal.id: cosim.plan_stages(self.network, observation, signal, [(0, now + 999)], math.inf)}
        )


def test_nobody_waits_beyond_the_maximum_not_even_on_foot(tmp_path):
    config = junction(tmp_path / "net", end=400, netconvert=CROSSINGS, routes=WALKERS)
    stored = run(config, OneStage(), tmp_path / "run", settings={"max_wait": 60})
    trace = stored.trajectories(["vehicle_id", "speed", "distance"])
    at_the_line = trace[(trace.speed < 0.1) & (trace.distance < 3)].groupby("vehicle_id", observed=True).size()
    assert stored.summary["guard"]["max_wait"] >= 4
    assert 30 < at_the_line.max() <= 60
    assert (stored.path / "sumo" / "tripinfo.xml").read_text().count("<walk depart") >= 8


@pytest.mark.parametrize("seed", [1, 2])
def test_no_red_outlasts_the_maximum_for_a_turner_or_for_a_walk_that_a_plan_slips_in(tmp_path, seed):
    config = junction(tmp_path / "net", end=400, netconvert=CROSSINGS, routes=WALKERS)
    stored = run(config, OneStage(), tmp_path / "run", seed=seed, settings={"max_wait": 60})
    halted = stored.trajectories(["time", "vehicle_id", "lane", "speed", "distance"]).query(
        "speed < 0.1 & distance < 3"
    )
    states = stored.signals.set_index("time").state.asof(halted.time.tolist())
    places = halted.lane.astype(str).str[:3].map({"in1": 1, "in0": 5, "in3": 9, "in2": 13})
    is_held = [state[place] not in "Gg" for state, place in zip(states, places, strict=True)]
    assert 30 < halted[is_held].groupby("vehicle_id", observed=True).size().max() <= 60


class Fickle(cosim.Controller):
    """Commits to the second stage, and then asks for the first for ever."""

    def step(self, observation):
        signal, now = self.network.signals[0], observation.time
        sequence, commit = ([(0, 10), (1, 40)], 25) if now < 1 else ([(0, 999)], -math.inf)
        return Commands(plans={signal.id: cosim.plan_stages(self.network, observation, signal, sequence, commit)})


def test_a_committed_green_cannot_be_withdrawn(tmp_path):
    stored, audit = logged_run(junction(tmp_path / "net", flow=0, end=60), Fickle(), tmp_path / "run")
    network = stored.network
    group = network.groups[network.signals[0].stages[1].groups[0]]
    index = network.links[group.links[0]].index
    green = [time for time, state in audit.states.items() if state[index] in "Gg"]
    assert (green[0] <= 15, green[-1]) == (True, 24)


class Crawl(cosim.Controller):
    def step(self, observation):
        return Commands(speeds=dict.fromkeys(observation.vehicles.id, 3.0) if observation.time < 10 else {})


def test_a_released_vehicle_drives_itself_again(tmp_path):
    one = '<trip id="f02" from="in0" to="out2" depart="0" departSpeed="max"/>'
    stored = run(junction(tmp_path / "net", flow=0, end=120, routes=one), Crawl(), tmp_path / "run", cav=1)
    trace = stored.trajectories().set_index("time")
    assert trace.speed[9] == trace.commanded_speed[9] == 3
    assert trace.commanded_speed[10:].isna().all()
    assert trace.speed[10:].max() > 11
    assert stored.summary["safety"]["red_crossings"] == 0


class Raises(OneStage):
    def step(self, observation):
        if observation.time == 20:
            raise ZeroDivisionError("a fault of the user's")
        return super().step(observation)


def test_a_controller_that_raises_hands_back_safely_and_leaves_a_readable_folder(tmp_path):
    with pytest.raises(ZeroDivisionError):
        run(junction(tmp_path / "net"), Raises(), tmp_path / "run")
    stored = cosim.open_run(tmp_path / "run")
    assert stored.info["status"] == "failed"
    assert stored.trajectories().time.max() > 10
    assert any("y" in state for state in stored.signals.state[-4:])


class KeepLeft(cosim.Controller):
    def step(self, observation):
        ids = observation.vehicles.id
        return Commands(dict.fromkeys(ids, 4.0), dict.fromkeys(ids, 1))


def test_a_bus_keeps_its_command_and_still_reaches_its_stop(tmp_path):
    bus = (
        '<vType id="bus" vClass="bus"/><vehicle id="f02" type="bus" depart="0" departLane="1"><route edges="in0 out2"/>'
        '<stop lane="out2_0" endPos="120" duration="5"/></vehicle>'
    )
    stored = run(junction(tmp_path / "net", flow=0, end=300, routes=bus), KeepLeft(), tmp_path / "run", cav=1)
    trace = stored.trajectories().dropna(subset="commanded_speed")
    assert len(trace) > 50
    assert (trace.speed <= trace.commanded_speed + 1e-3).all()
    assert list(stored.trips.status) == ["arrived"]


def test_one_of_two_lanes_that_merge_under_the_same_green_yields(tmp_path):
    merge = "".join(f'<connection from="in0" to="out2" fromLane="{lane}" toLane="0"/>' for lane in (0, 1))
    (tmp_path / "merge.con.xml").write_text(f"<connections>{merge}</connections>")
    config = junction(tmp_path / "net", flow=0, end=20, netconvert=["-x", str(tmp_path / "merge.con.xml")])
    net = config.with_name("n.net.xml")
    net.write_text(re.sub(r'(?<= state=")\w{4,}', lambda state: state[0].replace("g", "G"), net.read_text()))
    stored = run(config, OneStage(), tmp_path / "run")
    lanes = stored.network.lanes
    places = [link.index for link in stored.network.links if lanes[link.from_lane].edge == "in0"]
    assert sorted(stored.network.signals[0].protected[place] for place in places) == ["G", "g"]

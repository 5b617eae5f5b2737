"""The estimate: that nothing leaks into it, how near it is to the truth, and control by it."""

from dataclasses import fields

import numpy as np
import pytest
from support import cli
from support.audit import logged_run, run, trips_of
from support.junctions import junction
from support.keeping import Keeper
from support.streets import STREET

import cosim
from cosim.envs import SignalEnv


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return junction(tmp_path_factory.mktemp("net"), end=400)


def views(config, duration, **settings):
    with cosim.Simulation(config, seed=1, duration=duration, settings=settings) as simulation:
        seen = []
        while not simulation.done:
            seen.append(simulation.observation)
            simulation.step()
    return seen


def differences(one, other):
    """The names of the columns in which two records differ, at any depth."""
    if not hasattr(one, "__dataclass_fields__"):
        return [] if np.array_equal(one, other) else [""]
    return [
        f"{field.name} {name}"
        for field in fields(one)
        for name in differences(getattr(one, field.name), getattr(other, field.name))
    ]


def test_two_worlds_that_differ_only_in_what_is_unseen_give_the_same_view(tmp_path):
    """In the second, more vehicles wait at the far end of one road and leave by another, and one is a longer car."""
    known = '<vType id="robot"/><vType id="plain" sigma="0" speedDev="0" {}/>'
    known += '<flow id="cav" type="robot" from="in0" to="out2" begin="0" end="90" period="7" departSpeed="max"/>'
    known += '<flow id="counted" type="plain" from="in2" to="out0" begin="0" end="90" period="9" departLane="0"/>'
    hidden = '<flow id="leaving" type="plain" from="out1" to="out1" begin="0" end="90" period="3"/>'
    hidden += '<trip id="parked" type="plain" depart="5" from="in3" to="out1"><stop lane="in3_0" endPos="30" '
    hidden += 'duration="200"/></trip>'
    steady = known.replace('"robot"/>', '"robot" speedDev="0"/>')
    worlds = [
        junction(tmp_path / "one", flow=0, routes=steady.format('emissionClass="HBEFA4/PC_diesel_Euro-4"')),
        junction(tmp_path / "two", flow=0, routes=steady.format('maxSpeed="40"') + hidden),
    ]
    sensing = {"cav_types": "robot", "detectors": "advance", "latency": 1, "loss": 0.2, "position_error": 2}
    first, second = (views(world, 100, **sensing) for world in worlds)
    assert [found for pair in zip(first, second, strict=True) for found in differences(*pair)] == []
    assert any(one.vehicles.seen.any() and not one.vehicles.seen.all() for one in first)
    assert differences(*(views(world, 100, cav_types="robot")[-1] for world in worlds))


def test_more_sensing_gives_a_better_estimate(config, tmp_path):
    def error(**settings):
        sensing = run(config, Keeper(), tmp_path, overwrite=True, seed=1, settings=settings).summary["sensing"]
        return sensing["near_error"] / sensing["near"]

    nothing, probes, loops = error(connected=0), error(connected=0.5), error(detectors="advance")
    assert error(connected=1) < 0.02
    assert error(detectors="camera", detector_distance=110) < loops < 0.6 * nothing
    assert probes < 0.75 * nothing


def test_the_reported_error_is_that_against_sumos_own_vehicles(config, tmp_path):
    with cosim.Simulation(config, seed=1, duration=120, settings=STREET, out=tmp_path, conflicts=False) as simulation:
        real, shown = {}, {}
        while not simulation.done:
            lights = [simulation.traci.vehicle.getNextTLS(name) for name in simulation.traci.vehicle.getIDList()]
            real[simulation.time] = sum(bool(ahead) and ahead[0][2] <= 100 for ahead in lights)
            shown[simulation.time] = (simulation.observation.vehicles.distance <= 100).sum()
            simulation.step()
    table = simulation.result.sensing.set_index("time")
    assert len(table) == 24
    assert table["near"].tolist() == [real[time] for time in table.index]
    assert table["estimated_near"].tolist() == [shown[time] for time in table.index]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "reports from 10% of vehicles" in page
    assert "Errors are taken for each signal group" in page


def test_the_default_is_the_perfect_view_and_the_run_says_so(config, tmp_path):
    result = cli("run", config, "--controller", "max-pressure", "--duration", 30, "--no-conflicts", "--out", tmp_path)
    assert "had the perfect view" in result.stdout
    assert "had the perfect view" in (tmp_path / "report.html").read_text(encoding="utf-8")
    last = views(config, 30)[-1]
    assert last.reports is None
    assert last.vehicles.seen.all()


@pytest.mark.parametrize(
    ("controller", "sensing"),
    [
        ("corridor", STREET),
        ("corridor", {"detectors": "camera", "latency": 1.5, "loss": 0.5, "position_error": 8}),
        ("corridor", {"detectors": "advance", "detector_stuck_on": 0.3, "detector_stuck_off": 0.3}),
        ("lagrangian", {"latency": 2, "loss": 0.3, "position_error": 5}),
        ("dp-sh", STREET),
    ],
)
def test_no_sensing_adds_a_collision_a_red_crossing_or_a_signal_fault(tmp_path, controller, sensing):
    config = junction(tmp_path / "net", end=250)
    stored, audit = logged_run(config, controller, tmp_path / "run", check_junctions=True, cav=0.4, settings=sensing)
    assert audit.incompatible_greens() + audit.short_periods() + audit.red_crossings() == []
    assert stored.summary["safety"]["collisions"] == stored.summary["safety"]["emergency_braking"] == 0
    assert stored.summary["plans"] > 10
    assert not any("unknown" in cause for cause in stored.summary["guard"])


@pytest.mark.parametrize(
    "sensing", [{"connected": 0}, {"connected": 0.05}, STREET | {"detector_stuck_on": 0.5, "detector_stuck_off": 0.5}]
)
def test_with_too_little_to_go_on_corridor_leaves_the_signal_its_own_program(config, tmp_path, sensing):
    blind = run(config, "corridor", tmp_path / "blind", seed=1, settings=sensing)
    assert trips_of(blind) == trips_of(run(config, "none", tmp_path / "own", seed=1))


@pytest.mark.parametrize(("fault", "least_found"), [("detector_stuck_on", 8), ("detector_stuck_off", 4)])
def test_stuck_detectors_are_found_out_and_starve_nobody(tmp_path, fault, least_found):
    """There are eight. A silent one takes longer to find, since its lane may be empty."""
    config = junction(tmp_path / "net", end=700)
    own = run(config, "none", tmp_path / "own", seed=1).summary["all"]
    summary = run(config, "corridor", tmp_path / "run", seed=1, settings={"detectors": "stop-bar", fault: 1}).summary
    assert len(summary["sensing"]["detectors_taken_for_faulty"]) >= least_found
    assert summary["all"]["longest_wait_s"] <= 180
    assert summary["all"]["delay_s"] < 1.5 * own["delay_s"]


def test_a_few_loops_stuck_on_do_not_undo_the_gain_where_turns_yield(tmp_path):
    config = junction(tmp_path / "net", end=700)
    own = run(config, "none", tmp_path / "own", seed=1).summary["all"]
    summary = run(config, "corridor", tmp_path / "run", seed=1, settings=STREET | {"detector_stuck_on": 0.3}).summary
    assert summary["sensing"]["detectors_taken_for_faulty"]
    assert summary["all"]["delay_s"] < own["delay_s"]


def test_a_vehicle_that_nobody_sensed_gets_its_green_within_the_maximum_wait(tmp_path):
    routes = '<vType id="robot"/><flow id="cav" type="robot" from="in0" to="out2" begin="0" end="200" period="3"/>'
    config = junction(tmp_path, flow=0, routes=routes + '<trip id="unseen" depart="20" from="in1" to="out3"/>')

    class ForReportersOnly(cosim.Controller):
        def step(self, observation):
            groups = set(observation.vehicles.group[observation.vehicles.seen].tolist()) - {-1}
            greens = tuple(cosim.Green(group, observation.time, observation.time + 30) for group in groups)
            return cosim.Commands(plans={"c": cosim.SignalPlan(greens)} if greens else {})

    settings = {"cav_types": "robot", "connected": 0, "max_wait": 60}
    stored = run(config, ForReportersOnly(), tmp_path / "run", settings=settings)
    assert 40 < float(trips_of(stored)["unseen"][3]) <= 60


def test_a_learning_environment_shows_the_sensed_view(config):
    def observed(**settings):
        with SignalEnv(config, duration=60, settings=settings) as env:
            env.reset(seed=1)
            return np.array([env.step(0)[0] for _ in range(8)])

    perfect = observed()
    assert np.abs(observed(connected=1) - perfect).sum() < np.abs(observed(connected=0.2) - perfect).sum()


def test_turners_whom_the_advance_loop_counted_are_found_in_their_bay(tmp_path, monkeypatch):
    """The loop lies before the bay. Without another in it, a turn shows only when they fail to come straight on."""
    (tmp_path / "bay.toml").write_text(
        'format = 1\nduration = 300\ncycle = 150\n[main]\nlanes = 1\nleft_turn = "protected"\nleft_bay = 100\n'
        '[[intersection]]\nname = "A"\ncounts = { EBL = 250, EBT = 60, WBT = 700, NBT = 200, SBT = 200 }\n'
    )
    network = cosim.inspect(tmp_path / "bay.toml")
    left = next(
        link.group for link in network.links if link.direction == "l" and network.approaches[link.approach].id == "A_EB"
    )

    def queues(**sensing):
        seen = views(tmp_path / "bay.toml", 300, **sensing)
        return np.array([np.count_nonzero((one.vehicles.group == left) & (one.vehicles.speed < 1)) for one in seen])

    truth, counted = queues(), queues(detectors="advance")
    monkeypatch.setattr("cosim.derive.detectors._SHORTEST_BAY", np.inf)
    inferred = queues(detectors="advance")
    assert inferred.mean() == pytest.approx(truth.mean(), rel=0.25)
    assert np.abs(counted - truth).mean() < np.abs(inferred - truth).mean()


@pytest.fixture(scope="module")
def redwood():
    """The truth and the estimate, once the street has been watched for a while."""
    return [views("redwood", 420, **sensing)[200:] for sensing in ({}, STREET)]


def test_the_estimator_learns_how_fast_human_drivers_speed_up(redwood):
    real, estimated = (np.median(seen[-1].vehicles.max_acceleration) for seen in redwood)
    assert estimated == pytest.approx(real, rel=0.15)


def test_where_only_cavs_report_human_drivers_are_taken_to_speed_up_as_those_do():
    """Redwood Road's cars have 1.18 m/s², and SUMO's default car 2.6."""
    vehicles = views("redwood", 90, cav=0.35, **STREET)[-1].vehicles
    assert not vehicles.seen[~vehicles.cav].any()
    assert np.median(vehicles.max_acceleration[~vehicles.cav]) == pytest.approx(1.18, rel=0.15)


@pytest.mark.parametrize(("approach", "near", "far"), [("4700-South_NB", 70, 110), ("4610-South_NB", 150, 250)])
def test_estimated_vehicles_have_their_speed_past_a_loop_and_past_a_junction(redwood, approach, near, far):
    network = cosim.inspect("redwood")
    number = [one.id for one in network.approaches].index(approach)

    def speeds(seen):
        for vehicles in (observation.vehicles for observation in seen):
            there = (network.link_approach[vehicles.link] == number) & (near < vehicles.distance)
            yield from vehicles.speed[there & (vehicles.distance < far) & (vehicles.speed > 1)]

    real, estimated = (np.mean(list(speeds(seen))) for seen in redwood)
    assert estimated == pytest.approx(real, rel=0.12)

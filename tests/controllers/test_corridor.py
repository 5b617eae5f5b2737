"""`corridor` in SUMO: what its model predicts against what happens, and what it gains."""

from collections import defaultdict

import numpy as np
import pytest
from cosim_controllers.corridor import Corridor
from cosim_controllers.corridor.estimate.capacity import Saturation
from cosim_controllers.corridor.estimate.drivers import speeds_of, usual_drivers
from cosim_controllers.corridor.estimate.survey import sorting_distances
from cosim_controllers.corridor.layout import Layout
from cosim_controllers.corridor.planner import Planner
from cosim_controllers.traffic.approaching import PLANNED_RUN_UP, SHORT_RUN_UP
from support.audit import logged_run, run
from support.junctions import CROSSINGS, WALKERS, junction

import cosim


def watch(scenario, out, **options):
    """The network of a run, and its observation, decision and prices in each second."""
    seen, decide = [], Planner.decide

    def noting(self, observation, scene, due):
        seen.append((observation, decide(self, observation, scene, due), self._prices.by_second.copy()))
        return seen[-1][1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Planner, "decide", noting)
        stored = run(scenario, Corridor(review=0), out, **options)
    return stored.network, seen


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """Redwood Road with human drivers."""
    return watch("redwood", tmp_path_factory.mktemp("watched") / "run", seed=21, duration=330)


def crossing_times(network, seen):
    """By vehicle and approach, the middle of the step in which SUMO took it over the line, and its speed."""
    last = {}
    for observation, *_ in seen:
        approaches = network.link_approach[observation.vehicles.link]
        for name, approach, speed in zip(observation.vehicles.id, approaches, observation.vehicles.speed, strict=True):
            last[name, approach] = observation.time + 0.5, speed
    return {key: crossing for key, crossing in last.items() if crossing[0] < seen[-1][0].time}


def test_vehicles_cross_in_sumo_when_the_model_says(watched):
    """The model has everybody cross at full speed, so its time includes what a slow vehicle loses beyond the line."""
    network, seen = watched
    crossed, errors = crossing_times(network, seen), defaultdict(list)
    for observation, decision, _ in seen[100:-40:3]:
        vehicles = observation.vehicles
        for passage, predicted in zip(decision.passages, decision.crossings, strict=True):
            row, motion = passage["route"]["row"], passage["motion"]
            key = vehicles.id[row], network.link_approach[vehicles.link[row]]
            if row >= 0 and 5 < predicted < 20 and not motion["yields"] and key in crossed:
                time, speed = crossed[key]
                beyond = max(motion["speed"] - speed, 0) ** 2 / (2 * motion["acceleration"] * motion["speed"])
                errors[predicted > passage["due"] + 3].append(observation.time + predicted - time - beyond)
    for queued, tolerance in ((False, 1.0), (True, 1.5)):
        assert len(errors[queued]) > 300
        assert np.median(np.abs(errors[queued])) < tolerance


def test_queues_in_sumo_are_those_that_the_model_expects(watched):
    network, seen = watched
    ahead, expected, found = 15, [], []
    for (observation, decision, _), (later, *_) in zip(seen[100::5], seen[100 + ahead :: 5], strict=False):
        first = decision.passages["route"]["row"] >= 0
        waiting = first & (decision.passages["due"] < ahead) & (decision.crossings > ahead + 3)
        groups = observation.vehicles.group[decision.passages["route"]["row"][waiting]]
        expected.append(np.bincount(groups, minlength=len(network.groups)))
        slow = (later.vehicles.speed < 5) & (later.vehicles.distance < 250)
        found.append(np.bincount(later.vehicles.group[slow], minlength=len(network.groups)))
    assert np.corrcoef(np.ravel(expected), np.ravel(found))[0, 1] > 0.85
    assert np.sum(expected) == pytest.approx(np.sum(found), rel=0.3)


def test_noise_in_speeds_does_not_shorten_the_measured_headway(watched):
    layout, random = Layout(watched[0]), np.random.default_rng(1)
    link = next(number for number, one in enumerate(layout.network.links) if one.direction == "s")
    drivers, places, reaction = usual_drivers(12), np.arange(12), 1.3
    drivers["acceleration"] = 1.0
    full = speeds_of(drivers[0], layout.movements[layout.link_movement[link]])[1]
    speeds = np.sqrt(2 * (1 + 7.5 * places))
    saturation = Saturation(layout)
    for start in range(0, 10_000, 100):
        noisy = speeds * random.uniform(0.7, 1.3, 12)
        saturation.count(drivers, np.full(12, link), start + reaction * places + speeds, noisy, np.full(12, 30.0))
    stretch = (reaction + 7.5 / full) / (1 + 7.5 / full)
    assert saturation.factors()[
        layout.movements[layout.link_movement[link]]["first_lane"] + layout.link_lane[link], 0
    ] == pytest.approx(stretch, rel=0.05)


def test_a_price_is_high_for_those_who_then_wait_long_in_sumo(watched, tmp_path):
    """The correlation differs by about 0.05 from seed to seed."""
    others = [watch("redwood", tmp_path / str(seed), seed=seed, duration=330) for seed in (22, 23)]
    assert np.mean([price_against_wait(*one) for one in (watched, *others)]) > 0.6


def price_against_wait(network, seen):
    crossed, prices, waits = crossing_times(network, seen), [], []
    for observation, decision, by_second in seen[100:-100:5]:
        for passage in decision.passages[decision.passages["route"]["row"] >= 0]:
            route = passage["route"]
            key = observation.vehicles.id[route["row"]], network.movements[route["movement"]].approach
            if 10 < passage["due"] < 25 and key in crossed and not passage["motion"]["yields"]:
                prices.append(by_second[route["movement"], int(passage["due"])])
                waits.append(crossed[key][0] - observation.time - passage["due"])
    assert len(waits) > 300
    return np.corrcoef(prices, waits)[0, 1]


def test_it_has_less_delay_and_fewer_stops_than_a_coordinated_plan(tmp_path):
    counts = "counts = { NBL = 60, NBT = 550, NBR = 40, SBL = 50, SBT = 450, SBR = 40, EBT = 160, EBR = 40, WBT = 140 }"
    street = tmp_path / "street.toml"
    street.write_text(
        f'format = 1\nduration = 600\n[main]\nlanes = 1\nleft_bay = 60\n[[intersection]]\nname = "A"\n{counts}\n'
        f'[[intersection]]\nname = "B"\nspacing = 350\n{counts}\n'
    )
    ours = run(street, "corridor", tmp_path / "ours", cav=0.35).summary["all"]
    plan = run(street, "coordinated", tmp_path / "plan", cav=0.35, settings={"trial_seeds": 1}).summary["all"]
    assert ours["delay_s"] < 0.95 * plan["delay_s"]
    assert ours["stops"] < 0.8 * plan["stops"]


@pytest.mark.parametrize("distance", [80, 120, 180])
def test_a_lane_tells_the_turn_from_wherever_the_advance_loops_lie(distance):
    network = cosim.inspect("four-leg", settings={"detectors": "advance", "detector_distance": distance})
    assert sorting_distances(network)[:-1] == pytest.approx(distance, abs=2)


def test_a_signal_plans_again_only_when_it_has_a_reason(tmp_path, monkeypatch):
    """But always in the second before it ends a green."""
    times, decide = [], Planner.decide

    def noting(self, observation, scene, due):
        times.append(observation.time)
        return decide(self, observation, scene, due)

    monkeypatch.setattr(Planner, "decide", noting)
    signals = run(junction(tmp_path / "net", flow=200), Corridor(review=3), tmp_path / "run").signals
    yellow = signals.state.str.contains("y")
    assert 100 <= len(times) < 220
    assert set(signals.time[yellow & ~yellow.shift(fill_value=False)]) <= set(times)


@pytest.mark.parametrize(
    "shape",
    [{"legs": 3}, {"legs": 5, "flow": 250}, {"options": {"step-length": 0.4, "step-method.ballistic": "true"}}],
)
def test_it_beats_the_fixed_plan_legally_on_delay_stops_and_fuel(tmp_path, shape):
    config = junction(tmp_path / "net", **shape)
    stored, audit = logged_run(config, "corridor", tmp_path / "run", check_junctions=True, cav=0.5)
    fixed = run(config, "none", tmp_path / "none", cav=0.5).summary["all"]
    assert audit.incompatible_greens() + audit.short_periods() + audit.red_crossings() == []
    assert stored.summary["safety"]["collisions"] == 0
    assert stored.summary["guard"].get("plan_corrected", 0) == 0
    for measure, share in (("delay_s", 0.8), ("stops", 0.9), ("fuel_sumo_g", 1.0)):
        assert stored.summary["all"][measure] < share * fixed[measure]


def test_pedestrians_wait_no_longer_than_under_the_fixed_plan(tmp_path):
    config = junction(tmp_path / "net", netconvert=CROSSINGS, routes=WALKERS, flow=600)
    _, audit = logged_run(config, "corridor", tmp_path / "run", cav=0.5)
    assert audit.incompatible_greens() + audit.short_periods() + audit.red_crossings() == []

    def mean_delay(name):
        """Over four seeds, since each has only eight pedestrians."""
        runs = [run(config, name, tmp_path / f"{name}{seed}", cav=0.5, seed=seed) for seed in range(1, 5)]
        return np.mean([one.summary["pedestrians"]["delay_s"] for one in runs])

    assert mean_delay("corridor") <= mean_delay("none")


def test_a_bus_with_weight_is_served_sooner(tmp_path):
    routes = (
        '<vType id="bus" vClass="bus"/><flow id="bus" type="bus" from="in1" to="out3" end="360" period="45"/>'
        '<flow id="f02" from="in0" to="out2" end="400" period="2" departLane="best" departSpeed="max"/>'
    )
    config = junction(tmp_path / "net", flow=0, end=400, routes=routes)
    plain, weighted = (
        run(config, "corridor", tmp_path / str(weight), settings={"bus_weight": weight}).trips for weight in (1, 40)
    )
    buses = plain.vehicle_id.str.startswith("bus"), weighted.vehicle_id.str.startswith("bus")
    assert weighted.delay_s[buses[1]].mean() < 0.5 * plain.delay_s[buses[0]].mean()


def test_guidance_saves_stops_and_can_be_switched_off(tmp_path):
    config = junction(tmp_path / "net", length=400)
    guided = run(config, "corridor", tmp_path / "guided", cav=1)
    alone = run(config, Corridor(guide_cavs=False), tmp_path / "alone", cav=1)
    assert alone.trajectories(["commanded_speed"]).commanded_speed.isna().all()
    assert guided.summary["all"]["stops"] < 0.5 * alone.summary["all"]["stops"]


@pytest.mark.parametrize(("lanes", "cav", "long"), [(2, 0.3, False), (2, 1, True), (1, 0.3, True)])
def test_a_cav_keeps_a_long_run_up_only_where_nobody_can_cut_in(tmp_path, lanes, cav, long):
    config = junction(tmp_path / "net", lanes=lanes, length=400, end=150)
    network, seen = watch(config, tmp_path / "run", cav=cav)
    straight = np.array([link.direction == "s" for link in network.links])
    run_ups = np.concatenate(
        [decision.targets["run_up"][straight[one.vehicles.link]] for one, decision, _ in seen[60:]]
    )
    assert (run_ups == PLANNED_RUN_UP).any()
    assert (run_ups == SHORT_RUN_UP).any() != long


def test_a_cav_at_the_head_of_a_queue_of_human_drivers_keeps_its_place_and_starts_at_speed(tmp_path):
    stored = run("redwood", "corridor", tmp_path / "run", cav=0.35, seed=21, duration=400)
    network, rows = stored.network, stored.trajectories()
    signals = stored.signals[stored.signals.signal == "4700-South"]
    speeds = []
    for number, link in enumerate(network.links):
        if link.direction == "s" and network.signals[link.signal].id == "4700-South":
            green = signals.state.str[link.index] == "G"
            starts = signals.time[green & ~green.shift(fill_value=True)]
            at_the_line = rows[(rows.link == number) & (rows.distance < 6) & rows.time.isin(starts - 1)]
            speeds += list(at_the_line.speed)
    assert len(speeds) > 15
    assert np.mean(np.array(speeds) > 1.5) > 0.15  # a human driver stands there


def test_an_empty_side_street_gets_no_green(tmp_path):
    """Its short approach could bring someone at any time, who would then be served on demand."""
    routes = '<flow id="f" from="in0" to="out2" begin="0" end="300" period="25"/>'
    config = junction(tmp_path / "net", flow=0, length=80, end=300, routes=routes)
    stored = run(config, "corridor", tmp_path / "run")
    assert np.count_nonzero(stored.signals.time > 100) <= 2


@pytest.mark.parametrize("place", [40, 195])  # far from the line, and at it
def test_a_broken_down_vehicle_does_not_hold_the_green(tmp_path, place):
    routes = (
        f'<vType id="broken" maxSpeed="0.01"/><trip id="b" type="broken" from="in0" to="out2" depart="0" '
        f'departPos="{place - 15}"/><flow id="f13" from="in1" to="out3" begin="40" end="160" period="12"/>'
    )
    config = junction(tmp_path / "net", lanes=1, flow=0, end=200, routes=routes)
    trips = run(config, "corridor", tmp_path / "run").trips
    crossing = trips[trips.vehicle_id.str.startswith("f13")]
    assert crossing.stop_delay_s.mean() < 3  # it gets a short green now and then, in case it can move again


def test_a_net_without_signals_is_left_alone(tmp_path):
    config = junction(tmp_path / "net", netconvert=["--tls.unset", "c"], end=40)
    stored = run(config, "corridor", tmp_path / "run", cav=1)
    assert stored.summary["plans"] == 0
    assert stored.trajectories(["commanded_speed"]).commanded_speed.isna().all()

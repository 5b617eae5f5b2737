"""`corridor`: its model and search against independent answers, and the controller in SUMO.

The tests share one file so that one process compiles the kernels.
"""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from cosim_controllers.corridor import Corridor, CorridorSettings
from cosim_controllers.corridor.arrivals import ARRIVAL
from cosim_controllers.corridor.capacity import Saturation
from cosim_controllers.corridor.drivers import speeds_of, usual_drivers
from cosim_controllers.corridor.gates import GATE, RUN_UP, SHORT_RUN_UP
from cosim_controllers.corridor.greens import BOUND, MOST_STAGES, PLAN, START
from cosim_controllers.corridor.guidance import next_speed
from cosim_controllers.corridor.layout import Layout
from cosim_controllers.corridor.planner import Planner
from cosim_controllers.corridor.queues import EXPECTED, LANE_COLUMNS, Scratch
from cosim_controllers.corridor.search.annealing import Problem, improve, judge
from cosim_controllers.corridor.stages import RULE, catalogue_of, intergreens, members, rules_of
from support.audit import logged_run, run
from support.junctions import CROSSINGS, WALKERS, junction

import cosim

HEADWAY, INTERGREEN, MIN_GREEN, CHANGE_COST = 2.0, 5.0, 6.0, 30.0  # s


def problem_of(arrivals, rules, apart, bounds):
    groups = len(rules)
    scratch = Scratch(np.empty((len(arrivals), 3)), np.empty((groups, LANE_COLUMNS)))
    greens, last = np.empty((groups, MOST_STAGES + 1, 4)), np.empty(groups, dtype=np.int64)
    waits, prices = np.zeros((groups, 2, 1)), np.zeros((1, 1))
    return Problem(arrivals, rules, apart, bounds, waits, prices, greens, last, scratch, CHANGE_COST)


def two_streets(*due_times):
    """Two one-way streets with a lane each. The first has had its green for long."""
    rules = np.zeros(2, dtype=RULE)
    rules["rivals"], rules["cleared"], rules["min_green"], rules["switched"] = (2, 1), 3, MIN_GREEN, True
    bounds = np.zeros(2, dtype=BOUND)
    bounds["start"], bounds["end"], bounds["open"] = (-30, -np.inf), (0, -35), (True, False)
    bounds["arrow"], bounds["wanted"] = np.inf, True
    arrivals = np.zeros(sum(map(len, due_times)), dtype=ARRIVAL)
    arrivals["due"] = np.concatenate(due_times)
    arrivals["lane"] = arrivals["group"] = np.repeat([0, 1], list(map(len, due_times)))
    arrivals["work"], arrivals["loss"], arrivals["doubt"], arrivals["impatient"] = HEADWAY, HEADWAY / 2, 0.01, 1e9
    arrivals["notice"], arrivals["halt"], arrivals["longest_wait"] = arrivals["loss"], 6.0, np.inf
    arrivals["mass"] = arrivals["weight"] = arrivals["blocks"] = 1
    arrivals["blocker"] = arrivals["holder"] = -1
    return problem_of(np.sort(arrivals, order="due"), rules, np.full((2, 2), INTERGREEN), bounds)


def plan_of(stages, ends):
    plans = np.zeros(1, dtype=PLAN)
    plans["count"], plans["stages"][0, : len(stages)], plans["ends"][0, : len(ends)] = len(stages), stages, ends
    return plans


@pytest.mark.parametrize(("cycle", "green", "spacing"), [(60, 30, 6.1), (90, 60, 4.3), (80, 25, 9.7)])
def test_steady_arrivals_have_websters_uniform_delay(cycle, green, spacing):
    delays = []
    ends = [end for number in range(5) for end in (number * cycle + cycle - green - 5, number * cycle + cycle)]
    for phase in np.linspace(0, spacing, 20, endpoint=False):
        problem = two_streets(np.arange(phase, 4 * cycle, spacing), [])
        judge(problem, plan_of([2, 1] * 5, ends)[0], np.inf)
        delays += list(problem.scratch.times[:, EXPECTED] - problem.arrivals["due"])
    webster = cycle * (1 - green / cycle) ** 2 / (2 * (1 - HEADWAY / spacing))
    assert np.mean(delays) == pytest.approx(webster, rel=0.03)


@pytest.mark.parametrize("acceleration", [1.0, 2.6])
def test_a_short_green_serves_as_many_as_can_reach_the_line_in_it(acceleration):
    """Each starts a reaction time after the one ahead, from a car's place further back."""
    speed, spacing, reaction, green = 18.0, 7.5, 1.2, 10.0
    places = np.arange(10)
    problem = two_streets([], places * 1e-3)
    queue = problem.arrivals
    queue["speed"], queue["acceleration"], queue["deceleration"], queue["spacing"] = speed, acceleration, 1e9, spacing
    queue["work"], queue["loss"], queue["free_run_up"] = reaction + spacing / speed, speed / (2 * acceleration), np.inf
    queue["notice"] = queue["loss"]
    judge(problem, plan_of([2, 1], [INTERGREEN + green])[0], np.inf)
    crossings = reaction * places + np.sqrt(2 * spacing * places / acceleration)
    assert np.count_nonzero(problem.scratch.times[:, EXPECTED] < 100) == np.count_nonzero(crossings < green)


@pytest.mark.parametrize("due", [-8.0, -1.0, 0.0, 1.0, 3.0])
def test_the_first_of_a_green_loses_what_braking_for_the_red_and_speeding_up_cost(due):
    speed, gain, braking, opening, tick = 18.0, 1.0, 4.5, 20.0, 1e-3
    problem = two_streets([], [opening + due])
    first = problem.arrivals
    first["loss"], first["braking"], first["notice"] = speed / (2 * gain), speed / braking, speed / (2 * braking)
    judge(problem, plan_of([1, 2], [opening - INTERGREEN])[0], np.inf)
    distance, present = speed * (opening + due), speed
    for time in np.arange(0, 60, tick):
        stopping = np.sqrt(2 * braking * max(distance, 0)) if time < opening else np.inf
        present = min(present + gain * tick, speed, stopping)
        distance -= present * tick
    assert problem.scratch.times[0, EXPECTED] == pytest.approx(60 + distance / speed, abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_does_as_well_as_enumeration(seed):
    random = np.random.default_rng(seed)
    problem = two_streets(random.uniform(0, 40, 9), random.uniform(0, 40, 6))
    least = min(
        judge(problem, plan_of([1, 2, 1, 2][: changes + 1], ends)[0], np.inf)
        for changes in range(4)
        for ends in itertools.combinations(range(0, 60), changes)
    )
    plans, state = plan_of([1, 2], [50]), np.array([seed + 1])
    settings = CorridorSettings()
    for _ in range(int(settings.horizon)):  # the decisions that a plan gets on its way from the horizon
        found = improve(problem, plans, np.array([1, 2]), 100.0, settings.effort, state)
    assert found == pytest.approx(judge(problem, plans[0], np.inf))
    assert found <= least * 1.02


def test_a_leading_cav_crosses_just_after_its_green_starts_and_at_speed():
    random = np.random.default_rng(1)
    for _ in range(200):
        desired, gain, step = random.uniform(11, 20), random.uniform(1.5, 2.6), random.choice([0.2, 0.5, 1.0])
        distance, speed, time = random.uniform(150, 400), desired, 0.0
        opening = float(np.ceil(distance / desired) + random.integers(1, 50))
        gate = np.array([(opening, RUN_UP, 0.0, opening, RUN_UP, np.inf)], dtype=GATE)[0]
        while distance > 0:
            asked = next_speed(gate, distance, speed, desired, gain, 4.5, time, step) if time < opening else np.nan
            assert not asked < speed - 4.5 * step - 1e-9
            speed = np.fmin(asked, min(speed + gain * step, desired))
            distance, time = distance - speed * step, time + step
        assert opening < time <= opening + 1.5
        assert speed > 0.7 * min(np.sqrt(2 * gain * RUN_UP), desired)


@pytest.mark.parametrize("distance", [4.0, 8.0, 15.0])
def test_a_cav_that_stands_short_of_its_run_up_still_uses_all_that_it_has(distance):
    gain, step, opening, speed, left = 1.2, 0.5, 20.0, 0.0, distance
    gate = np.array([(opening, distance, 0.0, opening, RUN_UP, np.inf)], dtype=GATE)[0]
    for time in np.arange(0, opening, step):
        speed = next_speed(gate, left, speed, 18.0, gain, 4.5, time, step)
        left -= speed * step
    assert 0 < left < 1
    assert speed > 0.8 * np.sqrt(2 * gain * distance)


def test_a_near_miss_takes_a_driver_who_halts_just_as_the_queue_starts():
    def risk(due):
        costs = []
        for price in (0, 100):
            problem = two_streets([], [0.0, due])
            problem.arrivals["near_miss_cost"], problem.arrivals["unguided"] = price, 1
            costs.append(judge(problem, plan_of([1, 2], [40 - INTERGREEN])[0], np.inf))
        return (costs[1] - costs[0]) / 100

    leaves = 40 + 1.5 * HEADWAY
    assert risk(leaves - 7) > 0.9
    assert risk(leaves - 20) == risk(leaves - 1) == 0


def watch(scenario, out, **options):
    """The network of a run, and each of its observations and decisions."""
    seen, decide = [], Planner.decide

    def noting(self, observation, scene):
        seen.append((observation, decide(self, observation, scene)))
        return seen[-1][1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Planner, "decide", noting)
        stored = run(scenario, "corridor", out, **options)
    return stored.network, seen


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """Redwood Road with human drivers."""
    return watch("redwood", tmp_path_factory.mktemp("watched") / "run", seed=21, duration=330)


def crossing_times(network, seen):
    """By vehicle and approach, the middle of the step in which SUMO took it over the line, and its speed."""
    last = {}
    for observation, _ in seen:
        approaches = network.link_approach[observation.vehicles.link]
        for name, approach, speed in zip(observation.vehicles.id, approaches, observation.vehicles.speed, strict=True):
            last[name, approach] = observation.time + 0.5, speed
    return {key: crossing for key, crossing in last.items() if crossing[0] < seen[-1][0].time}


def test_vehicles_cross_in_sumo_when_the_model_says(watched):
    """The model has everybody cross at full speed, so its time includes what a slow vehicle loses beyond the line."""
    network, seen = watched
    crossed, errors = crossing_times(network, seen), defaultdict(list)
    for observation, decision in seen[100:-40:3]:
        vehicles = observation.vehicles
        for passage, predicted in zip(decision.passages, decision.crossings, strict=True):
            row = passage["row"]
            key = vehicles.id[row], network.link_approach[vehicles.link[row]]
            if row >= 0 and 5 < predicted < 20 and not passage["yields"] and key in crossed:
                time, speed = crossed[key]
                beyond = max(passage["speed"] - speed, 0) ** 2 / (2 * passage["acceleration"] * passage["speed"])
                errors[predicted > passage["due"] + 3].append(observation.time + predicted - time - beyond)
    for queued, tolerance in ((False, 1.0), (True, 1.5)):
        assert len(errors[queued]) > 300
        assert np.median(np.abs(errors[queued])) < tolerance


def test_queues_in_sumo_are_those_that_the_model_expects(watched):
    network, seen = watched
    ahead, expected, found = 15, [], []
    for (observation, decision), (later, _) in zip(seen[100::5], seen[100 + ahead :: 5], strict=False):
        first = decision.passages["row"] >= 0
        waiting = first & (decision.passages["due"] < ahead) & (decision.crossings > ahead + 3)
        groups = observation.vehicles.group[decision.passages["row"][waiting]]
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
    assert saturation.factors()[layout.link_lane[link], 0] == pytest.approx(stretch, rel=0.05)


def test_the_search_sees_the_greens_that_the_signal_rules_give(watched):
    network, seen = watched
    random, first, compared = np.random.default_rng(1), 0, 0
    for place in Layout(network).junctions:
        rules, catalogue = rules_of(network, place), catalogue_of(place)
        for observation, decision in seen[60::8]:
            bounds = decision.bounds[first : first + len(rules)]
            problem = problem_of(np.zeros(0, dtype=ARRIVAL), rules, intergreens(place, network.step), bounds)
            stages, ends = random.choice(catalogue, 3), np.cumsum(random.integers(25, 40, 3)).astype(float)
            judge(problem, plan_of(stages, ends)[0], np.inf)
            groups = [[place.first + own for own in members(int(stage))] for stage in stages]
            sequence = zip(groups, observation.time + ends, strict=True)
            legal = cosim.plan_stages(network, observation, place.signal, sequence, waits_for_turners=False)
            for own, last in enumerate(problem.last):
                starts = [green.start - observation.time for green in legal.greens if green.group == place.first + own]
                assert set(problem.greens[own, 1 : last + 1, START]) <= set(starts)
                compared += last
        first += len(rules)
    assert compared > 500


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
    stored, audit = logged_run(config, "corridor", tmp_path / "run", cav=0.5)
    fixed = run(config, "none", tmp_path / "none", cav=0.5)
    assert audit.incompatible_greens() + audit.short_periods() + audit.red_crossings() == []
    assert stored.summary["pedestrians"]["delay_s"] <= fixed.summary["pedestrians"]["delay_s"]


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
    run_ups = np.concatenate([decision.gates["run_up"][straight[one.vehicles.link]] for one, decision in seen[60:]])
    assert (run_ups == RUN_UP).any()
    assert (run_ups == SHORT_RUN_UP).any() != long


def test_a_cav_at_the_head_of_a_queue_of_people_keeps_its_place_and_starts_at_speed(tmp_path):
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
    assert np.mean(np.array(speeds) > 1.5) > 0.15  # a person stands there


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

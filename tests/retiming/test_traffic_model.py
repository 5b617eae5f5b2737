"""The traffic model and its search, against closed forms, enumeration and a queue that is played through."""

from itertools import product

import numpy as np
import pytest
from support.audit import run
from support.junctions import junction

import cosim
from cosim.bridge.config import read_config
from cosim.bridge.survey import Journey, Trial, list_departures
from cosim.model.signalling.cycles import stage_cycle
from cosim.retiming.calibration import Calibrator
from cosim.retiming.climbing import Pattern, climb, paint, scan_offsets
from cosim.retiming.demand import Demand, design_demand
from cosim.retiming.movements import Movements
from cosim.retiming.patterns import exact_pattern
from cosim.retiming.profiles import END_GAIN, STOP_LOSS, Traffic, cost_of_lanes, even_profiles, overflow_queue
from cosim.retiming.stages import Orders
from cosim.retiming.traffic import StopLanes

SATURATION, HOUR = 0.5, 3600.0


def lanes(*flows, feeder=None, lag=0):
    """Lane i has group i to itself. With a `feeder`, the last lane gets all of that lane's traffic after `lag` s."""
    count = len(flows)
    none, ones = np.full((count, 1), -1), np.ones((count, 1))
    feeders = none.copy()
    feeders[-1] = -1 if feeder is None else feeder
    return Traffic(
        weight=np.ones(count),
        flow=np.array(flows),
        storage=np.full(count, 1e9),
        pooled=np.ones(count),
        smoothing=np.ones(count),
        feeder=feeders,
        feeder_share=ones,
        feeder_lag=np.full((count, 1), lag),
        group=np.arange(count)[:, None].copy(),
        share=ones,
        saturation=SATURATION * ones,
        red_flow=0 * ones,
        oncoming=none,
        opposing=np.full((count, 1, 1), -1),
        opposing_share=np.zeros((count, 1, 1)),
        duration=HOUR,
    )


def stages(*groups, intergreen=5):
    """A stage for each group in turn, of at least 10 s."""
    places = np.arange(len(groups))
    lags = np.full(len(groups), intergreen)
    return Pattern(10 + 0 * places, np.array(groups), places, lags, np.roll(places, -1), 0 * places)


def cost(traffic, pattern, changes, cycle):
    profiles = even_profiles(traffic, len(traffic.flow), cycle)
    paint(profiles.green, pattern, np.array(changes), cycle)
    return cost_of_lanes(traffic, profiles, np.arange(len(traffic.flow)))


def test_a_green_serves_less_where_sumos_cars_start_slowly(tmp_path):
    """What SUMO serves of a standing queue in greens of 8 s, with slow cars as a share of that with its default one."""

    def served_and_modelled(acceleration):
        routes = f'<vType id="one" accel="{acceleration}"/>'
        routes += '<flow id="f" type="one" from="in0" to="out2" end="900" period="2" departSpeed="max"/>'
        options = ["--tls.green.time", "8", "--tls.left-green.time", "0"]
        config = junction(tmp_path / str(acceleration), lanes=1, flow=0, end=900, routes=routes, netconvert=options)
        stored = run(config, "none", tmp_path / f"run {acceleration}")
        departures = list_departures(read_config(config), 1, 900, socket=False)
        traffic = lanes(1.0)._replace(start_loss=design_demand([departures], Movements(stored.network)).start_loss)
        profiles = even_profiles(traffic, 1, 22)
        profiles.green[0, : 8 + END_GAIN] = 1
        cost_of_lanes(traffic, profiles, np.array([0]))
        return np.array([stored.summary["all"]["arrived"], profiles.capacity.sum()])

    in_sumo, in_the_model = served_and_modelled(1.2) / served_and_modelled(2.6)
    assert in_sumo < 0.85
    assert 0.5 < (1 - in_the_model) / (1 - in_sumo) <= 1  # the rest is their saturation flow, which trials measure


@pytest.mark.parametrize(("flow", "green"), [(0.05, 30), (0.15, 50), (0.25, 70)])
def test_even_arrivals_wait_as_long_as_websters_first_term_says(flow, green):
    traffic, cycle = lanes(flow), 100
    profiles = even_profiles(traffic, 1, cycle)
    profiles.green[0, :green] = 1
    waiting = cost_of_lanes(traffic, profiles, np.array([0]))
    waiting -= overflow_queue(flow, SATURATION * green / cycle, cycle, 1.0, HOUR)
    stopped = (1 - green / cycle) / (1 - flow / SATURATION)
    assert waiting / flow == pytest.approx(stopped * ((cycle - green) / 2 + STOP_LOSS), rel=0.01)


@pytest.mark.parametrize("load", [0.8, 0.9, 1.2])
def test_the_overflow_is_that_of_poisson_arrivals_played_through(load):
    served, cycle = 20, 90
    arrivals = np.random.default_rng(1).poisson(load * served, (int(HOUR / cycle), 4000))
    queue, left_over = np.zeros(4000), []
    for arriving in arrivals:
        queue = np.maximum(queue + arriving - served, 0)
        left_over.append(queue.mean())
    modelled = overflow_queue(load * served / cycle, served / cycle, cycle, 1.0, HOUR)
    assert modelled == pytest.approx(np.mean(left_over), rel=0.2)


def test_the_climb_finds_the_splits_that_enumeration_finds():
    traffic, pattern, cycle = lanes(0.04, 0.17, 0.09), stages(0, 1, 2), 80
    splits = [(0, first, second) for first, second in product(range(10, 71), repeat=2) if second - first >= 10]
    least = min(cost(traffic, pattern, changes, cycle) for changes in splits)
    changes, profiles = np.array([0, 27, 54]), even_profiles(traffic, 3, cycle)
    climb(traffic, profiles, np.arange(3), pattern, changes, cycle, np.array([12, 4, 1]))
    assert cost(traffic, pattern, changes, cycle) == pytest.approx(least)


def test_the_best_offset_on_a_one_way_street_is_the_travel_time():
    traffic, cycle = lanes(0.1, 0.1, feeder=0, lag=23), 60
    profiles = even_profiles(traffic, 3, cycle)
    profiles.green[0, : 25 + END_GAIN] = 1
    changes = np.array([0, 30])
    scan_offsets(traffic, profiles, np.arange(2), stages(1, 2, intergreen=5), changes, cycle, 1)
    assert changes[0] + 5 == 23


def test_the_model_counts_on_no_green_that_the_program_does_not_show(tmp_path):
    """In any order, with stages at or near their least times. Walks across a wide street take long to clear."""
    street = tmp_path / "street.toml"
    street.write_text(
        'main = { lanes = 3, left_bay = 50, left_turn = "protected-permissive", pedestrians = 30 }\n'
        "cross = { pedestrians = 30 }\n"
        '[[intersection]]\nname = "A"\ncounts = { EBL = 60, EBT = 500, WBL = 60, WBT = 300, NBT = 150, SBT = 100 }'
    )
    network, random = cosim.inspect(street), np.random.default_rng(1)
    signal = network.signals[0]
    driven = [group for group in signal.groups if network.groups[group].kind != "crossing"]
    orders = Orders(network, signal, np.ones(len(network.groups)))
    for order in orders.neighbours(orders.own)[::3]:
        pattern = exact_pattern(network, signal, order)
        times = pattern.least + random.choice([0, 0, 3, 20], len(order))
        cycle = stage_cycle(network, signal, list(zip(order, times.tolist(), strict=True)))
        modelled, shown = np.zeros((2, len(network.groups), times.sum()))
        paint(modelled, pattern, np.cumsum(times) - times, times.sum())
        for green in cycle.greens:
            shown[green.group, np.arange(int(green.start), int(green.end) + END_GAIN) % times.sum()] = 1
        assert cycle.length == times.sum()
        assert (modelled <= shown)[driven].all()


@pytest.mark.parametrize(("turn", "counts_as_queue"), [("s", True), ("l", False)])
def test_a_wait_for_a_gap_at_one_signal_is_no_queue_at_the_next(tmp_path, turn, counts_as_queue):
    """Each is a minute late at the second stop line. A turner may have spent that inside the first junction."""
    street = tmp_path / "street.toml"
    counts = "counts = { EBT = 500, WBT = 300, NBT = 150, SBT = 100, SBL = 50 }"
    street.write_text(
        f'driveways = false\nmain = {{ lanes = 1 }}\n[[intersection]]\nname = "A"\n{counts}\n'
        f'[[intersection]]\nname = "B"\nspacing = 300\n{counts}\n'
    )
    network = cosim.inspect(street)
    edge, movements = [lane.edge for lane in network.lanes], Movements(network)
    edges = next(
        (edge[first.from_lane], edge[second.from_lane], edge[second.to_lane])
        for first, second in product(network.links, repeat=2)
        if first.direction + second.direction == turn + "s" and first.to_lane == second.from_lane
    )
    passages = movements.along(edges, "passenger")
    demand = Demand({passage.movement: 0.01 for passage in passages}, {}, {}, HOUR, 0)
    stop_lanes = StopLanes(network, demand)
    journeys = tuple(Journey("car", edges, (time, time + 5, time + 95), False) for time in range(0, 900, 100))
    calibrator = Calibrator(movements, demand, stop_lanes)
    calibrator.add(Trial(0.0, journeys, (0, 0)), (0, 1000), np.full((2, 60), SATURATION))
    assert (min(calibrator.calibration.saturation.values()) < 1) == counts_as_queue

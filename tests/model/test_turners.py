"""The clearance that turners need who wait inside a junction."""

from dataclasses import replace

import numpy as np
import pytest
from support.junctions import junction

import cosim
from cosim.model.signalling.turners import Turners


@pytest.fixture(scope="module")
def needed(tmp_path_factory):
    """The clearance for that many left-turners at the start of the junction, and what one needs from rest."""
    with cosim.Simulation(junction(tmp_path_factory.mktemp("net"), end=60), seed=1) as simulation:
        while len(simulation.observation.vehicles) < 3:
            simulation.step()
        network, observation = simulation.network, simulation.observation
    turn = next(link for link in network.links if link.direction == "l" and len(link.via) > 1)
    other = next(link for link in network.links if link.direction == "s" and link.approach != turn.approach)
    yielded_to = network.yielding[network.yielding[:, 0] == turn.group, 1]
    opposing = next(link for link in network.links if link.direction == "s" and link.group in yielded_to)
    count = len(observation.vehicles)

    def clearance(turners, speed=0.0, oncoming=False, starting=False):
        lanes = np.where(np.arange(count) < turners, turn.via[0], turn.to_lane)
        if oncoming:
            lanes[-1] = other.via[0]
        if starting:
            lanes[-1] = opposing.via[0]
        alike = {"speed": speed, "position": 0.0, "length": 5.0, "max_acceleration": 1.0}
        columns = {name: np.full(count, value) for name, value in alike.items()}
        far = np.full_like(observation.vehicles.distances_ahead, 1e6)
        vehicles = replace(observation.vehicles, lane=lanes, distances_ahead=far, **columns)
        return Turners(network).clearances(vehicles, observation.signals.light)[turn.group]

    way_out = sum(network.lanes[lane].length for lane in turn.via[1:]) + 5
    yellow = network.groups[turn.group].yellow
    beyond_yellow = np.sqrt(2 * (opposing.length + 5) / cosim.USUAL_DRIVER.acceleration_share) - yellow
    return clearance, yellow + np.sqrt(2 * way_out) - 1, beyond_yellow


def test_each_further_turner_who_waits_needs_a_follow_up_time_more(needed):
    clearance, from_rest, _ = needed
    assert [clearance(turners) for turners in range(3)] == pytest.approx([0, from_rest, from_rest + 2.5])


def test_a_rolling_turner_is_taken_to_wait_only_if_someone_may_be_in_its_way(needed):
    clearance, from_rest, _ = needed
    assert clearance(1, speed=4.0, oncoming=True) == pytest.approx(from_rest)
    assert 1 < clearance(1, speed=4.0) < from_rest - 3


def test_a_turner_waits_beyond_the_yellow_for_oncoming_traffic_that_is_only_starting(needed):
    clearance, from_rest, beyond_yellow = needed
    assert beyond_yellow > 1
    assert clearance(1, starting=True) == pytest.approx(from_rest + beyond_yellow)

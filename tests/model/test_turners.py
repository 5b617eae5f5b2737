"""The clearance that turners need who wait inside a junction."""

from dataclasses import replace

import numpy as np
import pytest
from support.junctions import junction

import cosim
from cosim.model.signalling.turners import Turners


def test_a_second_turner_inside_the_junction_needs_a_follow_up_time_more(tmp_path):
    with cosim.Simulation(junction(tmp_path, end=60), seed=1) as simulation:
        while len(simulation.observation.vehicles) < 2:
            simulation.step()
        network, observation = simulation.network, simulation.observation
    turn = next(link for link in network.links if link.direction == "l" and len(link.via) > 1)
    count = len(observation.vehicles)
    alike = {"speed": 0.0, "position": 1.0, "length": 5.0, "max_acceleration": 1.0}
    columns = {name: np.full(count, value) for name, value in alike.items()}
    far = np.full_like(observation.vehicles.distances_ahead, 1e6)
    standing = replace(observation.vehicles, distances_ahead=far, **columns)

    def needed(inside):
        lanes = np.where(np.arange(count) < inside, turn.via[0], turn.to_lane)
        return Turners(network).clearances(replace(standing, lane=lanes), observation.signals.light)[turn.group]

    way_out = sum(network.lanes[lane].length for lane in turn.via[1:]) + 5
    assert needed(0) == 0
    assert needed(1) == pytest.approx(network.groups[turn.group].yellow + np.sqrt(2 * way_out) - 1)
    assert needed(2) == pytest.approx(needed(1) + 2.5)

"""What the signal controllers do about long queues."""

from dataclasses import replace

import numpy as np
import pytest
from cosim_controllers.lagrangian import Model, solve
from cosim_controllers.lagrangian.junction import JunctionModel
from cosim_controllers.sh.crowding import close_up
from cosim_controllers.signalling.demand import Demand
from cosim_controllers.traffic.approaching import make_vehicles
from cosim_controllers.traffic.spillback import Spillback
from support.junctions import junction

import cosim
from cosim.model.signalling.rule_arrays import BINDING


@pytest.mark.parametrize(("places", "spills"), [(np.arange(1, 190, 7.6), True), (np.array([1, 8.6, 185]), False)])
def test_only_a_whole_queue_to_the_edge_of_the_net_counts_as_spillback(tmp_path, places, spills):
    """And it goes on counting for a while once it moves."""
    trips = (f'<trip id="{at}" type="still" from="in0" to="out2" depart="0" departPos="{-at}"/>' for at in places)
    routes = f'<vType id="still" maxSpeed="0.01"/>{"".join(trips)}'
    with cosim.Simulation(junction(tmp_path / "net", lanes=1, length=210, flow=0, routes=routes)) as simulation:
        simulation.step()
        network, observation = simulation.network, simulation.observation
    vehicles, spillback = make_vehicles(places, 0, lane=observation.vehicles.lane[0]), Spillback(network, True)
    spillback.look(observation)
    standing = spillback.factors(vehicles)
    assert standing.min() > 3 if spills else standing.max() == 1
    moving = replace(observation.vehicles, speed=np.full(len(places), 5.0))
    spillback.look(replace(observation, time=observation.time + 2, vehicles=moving))
    assert spillback.factors(vehicles).min() > 0.85 * standing.min()


@pytest.mark.parametrize(("delay", "kept"), [(60, True), (0, False)])
def test_a_queue_keeps_its_green_against_a_wider_road_and_free_traffic_does_not(delay, kept):
    signal = cosim.SignalRules.all_of(cosim.inspect("four-leg"))[0]
    count, rival = len(signal.switched), int(signal.conflicts[0].argmax())
    lanes = [
        make_vehicles(np.arange(1, 250, 7.5), 0, group=group, lane=lane, cav=False, delay=waited)
        for lane, (group, waited) in enumerate([(0, delay), (rival, 60), (rival, 60)])
    ]
    vehicles = np.concatenate(lanes, dtype=lanes[0].dtype)
    zeros, green = np.zeros(len(vehicles)), np.arange(count) == 0
    demand = Demand(
        vehicles, zeros + 1, zeros, zeros > 0, np.zeros(count), np.zeros(count, dtype=bool), np.zeros(count)
    )
    binding = np.zeros(count, dtype=BINDING)
    binding["start"], binding["arrow"], binding["last_end"] = np.where(green, -10.0, np.inf), np.inf, -1e6
    problem = JunctionModel(signal, 2.0).problem(demand, binding, Model(), 90, 1)
    assert bool(solve(problem).runs[0] & 1) == kept


@pytest.mark.parametrize(("count", "excused"), [(4, []), (12, [3, 4, 5, 6, 7, 8, 9, 10, 11])])
def test_cavs_behind_a_human_driver_close_up_in_a_long_queue(count, excused):
    vehicles = make_vehicles(7.5 * np.arange(count), 0, cav=np.arange(count) != 2)
    assert np.flatnonzero(close_up(cosim.inspect("four-leg"), vehicles)).tolist() == excused
    assert np.isfinite(vehicles["run_up"]).all() == bool(excused)

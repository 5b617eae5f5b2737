"""Planning for traffic that is only estimated, and guiding CAVs through it."""

from dataclasses import replace

import numpy as np
import pytest
from cosim_controllers.corridor import Corridor
from cosim_controllers.corridor.dilemma import cost_of_yellows
from cosim_controllers.corridor.estimate.survey import Survey
from cosim_controllers.corridor.layout import Layout
from cosim_controllers.guidance.following import closing_limits
from cosim_controllers.traffic.approaching import approaching_of
from cosim_controllers.traffic.arrivals import Arrivals
from support.audit import run
from support.junctions import junction
from support.streets import STREET, link_of, signals_of, vehicles_of

import cosim

BUSY = """
units = "us"
duration = 500
main = { lanes = 2, speed = 40, left_bay = 250, left_turn = "protected" }
cross = { speed = 30, length = 850, left_bay = 200, left_turn = "protected" }
vehicle = [{ id = "car", accel = 1.2 }]

[[intersection]]
name = "Oak"
counts = { EBL = 130, EBT = 1100, WBL = 120, WBT = 900, NBL = 110, NBT = 330, SBL = 100, SBT = 310 }
"""


@pytest.mark.parametrize(("is_seen", "limit"), [(True, 35 / 3), (False, np.inf)])
def test_a_cav_brakes_early_only_for_a_leader_that_is_known_to_be_there(tmp_path, is_seen, limit):
    """The leader stands 35 m ahead. A time to collision of 2 s after a step of 1 s leaves a third of that a second."""
    network = cosim.inspect(junction(tmp_path, lanes=1))
    link = link_of(network, "in0_0")
    vehicles = vehicles_of(network, [("leader", link, 20.0, 0.0), ("cav", link, 60.0, 13.0)])
    vehicles = replace(vehicles, seen=np.array([is_seen, True]))
    observation = cosim.Observation(0.0, vehicles, signals_of(network, cosim.Light.RED), None, network)
    assert closing_limits(observation, 1.0)[1] == pytest.approx(limit)


@pytest.mark.parametrize(("distance", "flow"), [(8.0, 0.5), (60.0, 0.0)])
def test_an_estimated_vehicle_that_vanishes_before_its_line_is_no_traffic(tmp_path, distance, flow):
    """One is shown every other second, for one second. From 8 m it may have crossed by the next, and from 60 m not."""
    network = cosim.inspect(junction(tmp_path, lanes=1))
    link, green = link_of(network, "in0_0"), signals_of(network, cosim.Light.GREEN)
    survey, arrivals = Survey(Layout(network), 130), Arrivals(network)
    for second in range(1201):
        vehicles = vehicles_of(network, [(f"guess {second}", link, distance, 10.0)] * (second % 2))
        vehicles = replace(vehicles, seen=np.zeros(len(vehicles), dtype=bool))
        observation = cosim.Observation(float(second), vehicles, green, None, network)
        survey.watch(observation)
        queues = approaching_of(network, observation).vehicles
        arrivals.look(observation, queues)
    entering = survey.scene(observation).measured.expected.entering
    assert entering[network.link_movement[link], -1] == pytest.approx(flow, abs=0.01)
    assert len(arrivals.after(0, queues, 1000.0, 0)) / 1000 == pytest.approx(flow, abs=0.02)


@pytest.mark.parametrize(("distance", "is_harsh"), [(10.0, False), (20.0, True), (80.0, False)])
def test_a_yellow_is_timed_around_an_estimated_driver_too(tmp_path, distance, is_harsh):
    """From 13 m/s a stop at 4.5 m/s² takes 19 m."""
    network = cosim.inspect(junction(tmp_path, lanes=1))
    vehicles = vehicles_of(network, [("guess", link_of(network, "in0_0"), distance, 13.0)])
    vehicles = replace(vehicles, seen=np.array([False]))
    observation = cosim.Observation(0.0, vehicles, signals_of(network, cosim.Light.GREEN), None, network)
    assert (cost_of_yellows(observation, {int(vehicles.group[0]): 0.0}, 0.25) > 0) == is_harsh


def test_no_cav_is_held_back_at_a_busy_signal_whose_queues_are_estimated(tmp_path):
    street = tmp_path / "street.toml"
    street.write_text(BUSY)

    def share_held_back(name, settings):
        """Of the steps in which a CAV stands or crawls before the line, once the signal is known to be busy."""
        trace = run(street, "corridor", tmp_path / name, cav=0.35, settings=settings).trajectories()
        slow = trace.query("kind == 'cav' and time > 300 and speed < 5 and link >= 0")
        return slow["commanded_speed"].notna().mean()

    assert share_held_back("sensed", STREET) < 0.3
    assert share_held_back("perfect", {}) > 0.6


def test_at_a_quiet_signal_guidance_saves_stops_though_its_queues_are_estimated(tmp_path):
    config = junction(tmp_path / "net", length=300, end=600)
    guided = run(config, "corridor", tmp_path / "guided", cav=0.35, settings=STREET)
    alone = run(config, Corridor(guide_cavs=False), tmp_path / "alone", cav=0.35, settings=STREET)
    assert guided.summary["cav"]["stops"] < 0.7 * alone.summary["cav"]["stops"]

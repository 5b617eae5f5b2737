"""The prediction: estimated vehicles follow one another by Krauss's model, and obey the lights."""

import math

import numpy as np

from ..model.arrays import Records
from ..model.drivers import USUAL_DRIVER
from ..model.kernels import inner_kernel, kernel
from ..model.network import Network
from ..model.observation import HALTING_SPEED, Light, Signals
from .health import stop_bar_of
from .roads import Roads
from .traffic import STANDING, Basis, Progress, Traffic, desired_speed, driven_lane, in_use

STOP_SHORT = 1.0  # m before the line at which drivers stop
_MIN_GAP = USUAL_DRIVER.min_gap
_BRAKING = USUAL_DRIVER.max_deceleration
_CRITICAL_GAP = USUAL_DRIVER.critical_gap
_REACTION = 1.25  # s, which gives a saturation flow of about 1,950 vehicles an hour at 50 km/h
_FOLLOWING = 12.0  # m within which a slow vehicle is taken to have joined the one ahead
_ROLLING = 5.0  # m/s, up to which a queue may roll, as it does behind a guided CAV
_ON_RED = 8.0  # s that a turn on red takes to find a gap
_OVERFLOW = 300.0  # m by which an estimated queue may outgrow its road

_LIGHT = np.dtype(
    [
        ("colour", np.int64),
        ("age", np.float64),  # s since it came on
        ("arrow", np.bool_),
        ("oncoming", np.float64),  # s until a vehicle is at its line to which the group must yield
    ],
    align=True,
)
_LEADER = np.dtype([("rear", np.float64), ("speed", np.float64)])  # m to the line, and m/s, as the step began


def lights_of(network: Network, signals: Signals, traffic: Traffic) -> Records:
    """By group, what its drivers see. The traffic must be sorted."""
    vehicles = traffic.vehicles[traffic.bounds[0] : traffic.bounds[-1]]
    link = vehicles["links"][:, 0]
    group = network.link_group[link]
    has_priority = (signals.light[group] == Light.GREEN.value) & ~network.link_yields[link]
    to_line = vehicles["distance"] / np.maximum(vehicles["speed"], 2 * STANDING)
    next_at_line, oncoming = np.full((2, len(signals.light)), np.inf)
    np.minimum.at(next_at_line, group[has_priority], to_line[has_priority])
    turns, others = network.yielding.T
    np.minimum.at(oncoming, turns, next_at_line[others])
    lights = np.empty(len(signals.light), dtype=_LIGHT)
    lights["colour"] = signals.light
    lights["age"] = traffic.now - signals.since
    lights["arrow"] = signals.arrow_start <= traffic.now
    lights["oncoming"] = oncoming
    return lights


def drive(traffic: Traffic, roads: Roads, status: Records, lights: Records, max_acceleration: float) -> None:
    """One step of sorted traffic. Those that report keep their speed."""
    leaders = np.empty(len(roads.stop_lanes), dtype=_LEADER)
    leaders["rear"] = -np.inf
    _drive(traffic, roads, status, lights, USUAL_DRIVER.acceleration_share * max_acceleration, leaders)


@kernel
def _drive(traffic: Traffic, roads: Roads, status: Records, lights: Records, gain: float, leaders: Records) -> None:
    """`leaders` is by stop lane: the last one in it that has been moved so far."""
    step = traffic.step
    for vehicle in traffic.vehicles[in_use(traffic)]:
        vehicle["last_distance"] = vehicle["distance"]
        lane, speed_before = driven_lane(roads, vehicle), vehicle["speed"]
        if vehicle["basis"] == Basis.REPORTING:
            vehicle["position"] += vehicle["speed"] * step
        else:
            stop_lane = roads.stop_lanes[vehicle["stop_lane"]]
            speed = min(vehicle["speed"] + gain * step, _free_speed(roads, vehicle, step))
            if lane != vehicle["stop_lane"] and leaders[lane]["rear"] >= stop_lane["bay_length"]:
                speed = _follow(vehicle, leaders[lane], speed)
            if leaders[vehicle["stop_lane"]]["rear"] > -np.inf:
                speed = _follow(vehicle, leaders[vehicle["stop_lane"]], speed)
            vehicle["speed"] = _heed_light(roads, status, lights, vehicle, speed, step)
            vehicle["acceleration"] = (vehicle["speed"] - speed_before) / step
            if vehicle["distance"] - vehicle["speed"] * step >= stop_lane["road_length"] + _OVERFLOW:
                vehicle["basis"] = Basis.GONE
        vehicle["distance"] -= vehicle["speed"] * step
        if lane >= 0 and vehicle["overdue"] == 0:
            leaders[lane]["rear"] = vehicle["last_distance"] + vehicle["length"]
            leaders[lane]["speed"] = speed_before


@inner_kernel
def _free_speed(roads: Roads, vehicle: np.void, step: float) -> float:
    """On an empty road, where it has only to slow for its turn."""
    room = max(vehicle["distance"] - vehicle["speed"] * step, 0.0)
    turning_speed = roads.links[vehicle["links"][0]]["speed"]
    return min(desired_speed(roads, vehicle), math.sqrt(turning_speed**2 + 2 * _BRAKING * room))


@inner_kernel
def _follow(vehicle: np.void, leader: np.void, speed: float) -> float:
    """As much of that speed as the leader allows. A slow one that overlaps it is set back, and a guess that joins its
    queue is shown."""
    gap = vehicle["distance"] - leader["rear"] - _MIN_GAP
    if gap < 0 and vehicle["speed"] < 2 * STANDING and vehicle["progress"] != Progress.CROSSING:
        vehicle["distance"] = vehicle["last_distance"] = leader["rear"] + _MIN_GAP
    keeping_pace = min(vehicle["speed"], leader["speed"])  # two that are too close at speed are side by side
    speed = min(speed, max(_safe_speed(max(gap, 0.0), leader["speed"], _REACTION), keeping_pace))
    if speed < _ROLLING and gap < _FOLLOWING and vehicle["overdue"] == 0:
        vehicle["basis"] = Basis.ESTIMATED
    return speed


@inner_kernel
def _safe_speed(gap: float, leader_speed: float, reaction: float) -> float:
    return math.sqrt((_BRAKING * reaction) ** 2 + leader_speed**2 + 2 * _BRAKING * gap) - _BRAKING * reaction


@inner_kernel
def _heed_light(roads: Roads, status: Records, lights: Records, vehicle: np.void, speed: float, step: float) -> float:
    """As much of that speed as its light allows. Where a loop tells who has crossed, a turn is not held for its gap.
    Elsewhere it is, and one leaves at each yellow."""
    if vehicle["progress"] == Progress.CROSSING:
        return float(max(speed, vehicle["speed"]))
    link = roads.links[vehicle["links"][0]]
    light = lights[link["group"]]
    stop_bar = stop_bar_of(roads, status, vehicle["stop_lane"])
    seeks_gap = link["yields"] and stop_bar < 0
    is_first = vehicle["distance"] < 2 * STOP_SHORT
    if light["colour"] == Light.GREEN:
        stops = seeks_gap and not light["arrow"] and light["oncoming"] < _CRITICAL_GAP
    elif light["colour"] == Light.RED:
        stops = not (link["on_red"] and is_first and vehicle["waiting"] >= _ON_RED)
    elif seeks_gap and is_first and vehicle["delay"] > 0:
        vehicle["progress"] = Progress.CROSSING
        stops = False
    else:
        can_stop = vehicle["speed"] ** 2 / (2 * _BRAKING) < vehicle["distance"]
        stops = can_stop or (stop_bar >= 0 and _is_on(roads.detectors[stop_bar], status[stop_bar], vehicle))
    return min(speed, _safe_speed(max(vehicle["distance"] - STOP_SHORT, 0.0), 0.0, step)) if stops else speed


@inner_kernel
def _is_on(loop: np.void, status: np.void, vehicle: np.void) -> bool:
    """Whether it is on that loop, which will switch off if it does cross."""
    return bool(status["on_since"] < np.inf and loop["counts"] and vehicle["detected_distance"] == loop["far"])


@kernel
def count_time(traffic: Traffic, roads: Roads) -> None:
    for vehicle in traffic.vehicles[in_use(traffic)]:
        if vehicle["stop_lane"] >= 0:
            vehicle["delay"] += traffic.step * max(1 - vehicle["speed"] / desired_speed(roads, vehicle), 0.0)
        vehicle["waiting"] = vehicle["waiting"] + traffic.step if vehicle["speed"] < HALTING_SPEED else 0.0

"""Correcting the estimate by the loops that switch. Each actuation is some vehicle's."""

import numpy as np

from ..model.arrays import Bools, Floats, Ints, Records
from ..model.kernels import inner_kernel, kernel
from ..model.observation import Actuations
from .motion import STOP_SHORT
from .roads import SAME_SPOT, Roads, runs_on
from .routes import Demand, add_routed, put_on_lane
from .traffic import Basis, Detection, Progress, Traffic, desired_speed, is_modelled, on_approach, speed_limit

OCCUPIED = 2.0  # s from which a loop that is on has someone standing on it
_SLACK = 4.0  # s before a vehicle is due from which an actuation may be its own
_REPORTED_SLACK = 0.7  # s within which an actuation is that of a vehicle that reports its place
_OTHER_LANE = 3.0  # s of mismatch that it counts as if a vehicle was guessed to be in another lane
_MERE_GUESS = 3.0  # s, the same for one that was guessed from the flows alone
_LATEST = 8.0  # s after it was due until which a vehicle is taken from another lane
_LEAVING = 3.0  # m/s that a vehicle has at least as it leaves a loop


def take_actuations(
    traffic: Traffic, roads: Roads, demand: Demand, status: Records, actuations: Actuations, position_error: float
) -> None:
    trusted = status["trusted"][actuations.detector]
    if trusted.any():
        columns = actuations.detector[trusted], actuations.time[trusted], actuations.on[trusted]
        _take(traffic, roads, demand, *columns, position_error, np.full(len(status), -1))


@kernel
def _take(
    traffic: Traffic, roads: Roads, demand: Demand, loops: Ints, times: Floats, on: Bools, error: float, added: Ints
) -> None:
    """`added` is by loop: the row of the last vehicle that it has made, which is not yet among the sorted ones."""
    for event, number in enumerate(loops):
        loop, time = roads.detectors[number], times[event]
        if not on[event]:
            if loop["counts"]:
                _leave(traffic, roads, loop, time, added[number])
            continue
        row = _reporter_at(traffic, roads, loop, time, error)
        if row >= 0:
            traffic.vehicles[row]["detected_distance"] = loop["far"]
            continue
        row = _likeliest(traffic, roads, loop)
        if row < 0:
            row = added[number] = add_routed(traffic, roads, demand, loop["approach"], loop["lane"], loop["far"])
            traffic.vehicles[row]["speed"] = speed_limit(roads, traffic.vehicles[row])
        put_on_lane(roads, demand, traffic.vehicles[row], loop["lane"])
        _arrive(roads, traffic.vehicles[row], loop, time, traffic.now)


@inner_kernel
def is_before(vehicle: np.void, detector: np.void) -> bool:
    """Whether that detector has yet to have it."""
    return bool(vehicle["detected_distance"] > detector["far"] + SAME_SPOT)


@inner_kernel
def is_counted(vehicle: np.void) -> bool:
    return bool(vehicle["detection"] == Detection.COUNTED or vehicle["detection"] == Detection.IN_BAY)


@inner_kernel
def tells_turn(detector: np.void) -> bool:
    return bool(detector["stop_bar"] or detector["in_bay"])


@inner_kernel
def _reporter_at(traffic: Traffic, roads: Roads, loop: np.void, time: float, position_error: float) -> int:
    rows = on_approach(traffic, loop["approach"])
    for row in range(rows.start, rows.stop):
        vehicle = traffic.vehicles[row]
        if vehicle["basis"] == Basis.REPORTING and is_before(vehicle, loop) and vehicle["stop_lane"] >= 0:
            off_by = abs(vehicle["distance"] + vehicle["speed"] * (traffic.now - time) - loop["far"])
            is_near = off_by < SAME_SPOT + position_error + _REPORTED_SLACK * vehicle["speed"]
            if is_near and runs_on(roads, vehicle["stop_lane"], loop["lane"]):
                return row
    return -1


@inner_kernel
def _likeliest(traffic: Traffic, roads: Roads, loop: np.void) -> int:
    """The first in the loop's own lane that can have come so far; or else the one that is most nearly due; or -1."""
    best, least = -1, np.inf
    rows = on_approach(traffic, loop["approach"])
    for row in range(rows.start, rows.stop):
        vehicle = traffic.vehicles[row]
        if is_modelled(vehicle) and is_before(vehicle, loop):
            mismatch = _mismatch(roads, vehicle, loop, traffic.now)
            if mismatch < least:
                best, least = row, mismatch
    return best


@inner_kernel
def _mismatch(roads: Roads, vehicle: np.void, loop: np.void, now: float) -> float:
    """Seconds; inf if the actuation cannot be its own. One that was counted on to the approach may even be taken from
    the queue of another lane."""
    late = now - vehicle["due"] + loop["far"] / speed_limit(roads, vehicle)
    has_turned_off = vehicle["detection"] == Detection.IN_BAY and roads.stop_lanes[loop["stop_lane"]]["bay_length"] == 0
    if late < -_SLACK or has_turned_off:
        return np.inf
    if runs_on(roads, vehicle["stop_lane"], loop["lane"]):
        mismatch = max(-late, 0.0)
    elif vehicle["overdue"] > 0:
        mismatch = _OTHER_LANE
    elif late <= _LATEST or (is_counted(vehicle) and tells_turn(loop)):
        mismatch = _OTHER_LANE + abs(late)
    else:
        return np.inf
    return float(mismatch + _MERE_GUESS if vehicle["basis"] == Basis.GUESSED else mismatch)


@inner_kernel
def _arrive(roads: Roads, vehicle: np.void, loop: np.void, time: float, now: float) -> None:
    vehicle["distance"] = max(loop["far"] - vehicle["speed"] * (now - time), STOP_SHORT)
    vehicle["detected_distance"] = loop["far"]
    vehicle["detected_time"] = time
    vehicle["due"] = now + vehicle["distance"] / speed_limit(roads, vehicle)
    vehicle["overdue"] = 0.0
    vehicle["basis"] = Basis.ESTIMATED
    if loop["stop_bar"]:
        vehicle["detection"] = Detection.NONE
    else:
        vehicle["detection"] = Detection.IN_BAY if loop["in_bay"] else Detection.COUNTED


@inner_kernel
def _leave(traffic: Traffic, roads: Roads, loop: np.void, off: float, added: int) -> None:
    """The time for which a loop was on tells the speed of the last one that came on to it. Whoever a stop-bar loop has
    had is over the line."""
    ago = traffic.now - off
    rows = on_approach(traffic, loop["approach"])
    last, on = -1, off - OCCUPIED
    if added >= 0 and on < traffic.vehicles[added]["detected_time"] < off:
        last, on = added, traffic.vehicles[added]["detected_time"]
    for row in range(rows.start, rows.stop):
        vehicle = traffic.vehicles[row]
        was_on = is_modelled(vehicle) and vehicle["detected_distance"] == loop["far"]
        if was_on and on < vehicle["detected_time"] < off and runs_on(roads, vehicle["stop_lane"], loop["lane"]):
            last, on = row, vehicle["detected_time"]
    if last >= 0:
        vehicle = traffic.vehicles[last]
        covered = loop["far"] - loop["near"] + vehicle["length"]
        vehicle["speed"] = min(covered / (off - on), desired_speed(roads, vehicle))
        vehicle["distance"] = loop["far"] - covered - vehicle["speed"] * ago
    if loop["stop_bar"]:
        for vehicle in traffic.vehicles[rows]:
            _send_over(vehicle, loop, ago)
        if added >= 0:
            _send_over(traffic.vehicles[added], loop, ago)


@inner_kernel
def _send_over(vehicle: np.void, loop: np.void, ago: float) -> None:
    was_on = vehicle["stop_lane"] == loop["stop_lane"] and vehicle["detected_distance"] == loop["far"]
    if was_on and is_modelled(vehicle):
        vehicle["speed"] = max(vehicle["speed"], _LEAVING)
        vehicle["distance"] = min(vehicle["distance"], loop["near"] - vehicle["length"] - vehicle["speed"] * ago)
        vehicle["progress"] = Progress.CROSSING

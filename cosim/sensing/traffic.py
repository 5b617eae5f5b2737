"""The vehicles that the estimator follows: those that report, and those that are only taken to be there."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..model.arrays import Ints, Records
from ..model.drivers import USUAL_DRIVER
from ..model.kernels import inner_kernel
from .roads import Roads, piece_at
from .usual import USUAL_PACE

LINES_AHEAD = 4  # stop lines of a route that are guessed
STANDING = 1.5  # m/s, below which a vehicle counts as part of a queue


class Basis(IntEnum):
    """Why a vehicle is taken to be there."""

    GONE = 0  # it no longer is, and the next sorting drops it
    GUESSED = 1  # from the flows alone. A detector will soon test that, and until then no controller sees it.
    ESTIMATED = 2
    REPORTING = 3


class Detection(IntEnum):
    """What the detectors of its present approach vouch for."""

    NONE = 0
    COUNTED = 1  # an advance loop has had it, so it exists even if it is in another lane than guessed
    IN_BAY = 2  # so has a loop in a turn bay, so it is in no through lane
    FILMED = 3


class Progress(IntEnum):
    """How far it has got on its present approach."""

    APPROACHING = 0
    QUEUED = 1  # it reports, and its place in the queue has been used to measure the connected share
    CROSSING = 2  # it does not report, and is known to go over the line whatever the light


_VEHICLE = np.dtype(
    [
        ("serial", np.int64),
        ("basis", np.int64),
        ("detection", np.int64),
        ("progress", np.int64),
        ("links", np.int64, LINES_AHEAD),  # -1 pads
        ("beyond", np.float64, LINES_AHEAD),  # m from its next stop line to each of them
        ("approach", np.int64),  # -1 if it has no signal ahead
        ("stop_lane", np.int64),  # -1 also for one that reports from a side road
        ("distance", np.float64),  # m to its next stop line
        ("last_distance", np.float64),  # the same a step ago
        ("speed", np.float64),  # m/s
        ("acceleration", np.float64),  # m/s²
        ("length", np.float64),  # m
        ("speed_factor", np.float64),
        ("due", np.float64),  # s, the earliest that it can have been at the line
        ("detected_distance", np.float64),  # m from the line at which a loop last had it; inf if none on this approach
        ("detected_time", np.float64),  # s, when it came on to that loop
        ("overdue", np.float64),  # s for which a detector should have had it
        ("delay", np.float64),  # s
        ("waiting", np.float64),  # s
        ("last_seen", np.float64),  # s, when it last reported or was filmed
        ("lane", np.int64),  # as it last reported, as are the next two
        ("position", np.float64),  # m
        ("halts_freely", np.bool_),  # a queue need not be why it stands: it is at a bus stop, or was told to
    ],
    align=True,
)
_NEW = np.zeros(1, dtype=_VEHICLE)
_NEW["basis"] = Basis.ESTIMATED
_NEW["length"] = USUAL_DRIVER.length
_NEW["speed_factor"] = USUAL_PACE
_NEW["detected_distance"] = np.inf
_NEW["last_seen"] = _NEW["detected_time"] = -np.inf
_NEW["approach"] = _NEW["stop_lane"] = _NEW["links"] = -1
_CENSUS = np.dtype([("in_use", np.int64), ("made", np.int64)])


class Traffic(NamedTuple):
    vehicles: Records  # with room to spare; see `in_use` and `on_approach`
    census: np.void  # how many of them are in use, and how many have been made so far
    bounds: Ints
    now: float  # s
    step: float  # s


def no_traffic(approaches: int, step: float) -> Traffic:
    return Traffic(_NEW[:0], np.zeros(1, dtype=_CENSUS)[0], np.zeros(approaches + 1, dtype=np.int64), 0.0, step)


def with_room(traffic: Traffic, now: float, room: int) -> Traffic:
    """The same traffic at a later time, to which that many vehicles can be added."""
    vehicles = traffic.vehicles
    if traffic.census["in_use"] + room > len(vehicles):
        vehicles = np.append(vehicles, np.zeros(2 * room, dtype=_VEHICLE))
    return traffic._replace(vehicles=vehicles, now=now)


def sort(traffic: Traffic) -> None:
    """Drop those that are gone, and order the others by approach and distance. Those with no approach come first."""
    vehicles = traffic.vehicles[in_use(traffic)]
    order = np.lexsort((vehicles["distance"], vehicles["approach"]))
    order = order[vehicles["basis"][order] != Basis.GONE.value]
    whole = vehicles.view((np.void, _VEHICLE.itemsize))  # NumPy would copy them field by field
    whole[: len(order)] = whole[order]
    traffic.census["in_use"] = len(order)
    traffic.bounds[:] = vehicles["approach"][: len(order)].searchsorted(np.arange(len(traffic.bounds)))


@inner_kernel
def in_use(traffic: Traffic) -> slice:
    return slice(0, traffic.census["in_use"])


@inner_kernel
def on_approach(traffic: Traffic, approach: int) -> slice:
    """The rows of those that were on it at the last sorting, the nearest to the line first."""
    return slice(traffic.bounds[approach], traffic.bounds[approach + 1])


@inner_kernel
def add(traffic: Traffic, distance: float) -> int:
    """The row of a new vehicle, which stands and has no route. The last row takes those for which there is no room."""
    row = traffic.census["in_use"]
    if row < len(traffic.vehicles) - 1:
        traffic.census["in_use"] += 1
    traffic.census["made"] += 1
    traffic.vehicles[row] = _NEW[0]
    vehicle = traffic.vehicles[row]
    vehicle["serial"] = traffic.census["made"]
    vehicle["distance"] = vehicle["last_distance"] = distance
    return int(row)


@inner_kernel
def enter_approach(roads: Roads, vehicle: np.void, now: float) -> None:
    """Forget what held on the last one."""
    vehicle["detection"] = Detection.NONE
    vehicle["progress"] = Progress.APPROACHING
    vehicle["detected_distance"] = np.inf
    vehicle["last_distance"] = vehicle["distance"]
    vehicle["overdue"] = 0.0
    vehicle["due"] = now + vehicle["distance"] / speed_limit(roads, vehicle)


@inner_kernel
def is_modelled(vehicle: np.void) -> bool:
    """Whether it is there and does not report, so that the estimator drives it."""
    return bool(vehicle["basis"] == Basis.GUESSED or vehicle["basis"] == Basis.ESTIMATED)


@inner_kernel
def speed_limit(roads: Roads, vehicle: np.void) -> float:
    return float(piece_at(roads, vehicle["stop_lane"], vehicle["distance"])["speed"])


@inner_kernel
def desired_speed(roads: Roads, vehicle: np.void) -> float:
    return float(speed_limit(roads, vehicle) * vehicle["speed_factor"])


@inner_kernel
def driven_lane(roads: Roads, vehicle: np.void) -> int:
    """The stop lane in whose traffic it drives now, which is not yet its own before the mouth of a bay."""
    lane = vehicle["stop_lane"]
    if lane >= 0 and vehicle["distance"] > roads.stop_lanes[lane]["bay_length"]:
        return int(roads.stop_lanes[lane]["feeder"])
    return int(lane)

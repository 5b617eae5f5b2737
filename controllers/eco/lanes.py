"""One second's work for all vehicles: each lane front to back, predicting humans and planning CAVs."""

import numpy as np

from cosim import Floats, Ints, Records, inner_kernel, kernel

from ..driving.idm import idm_acceleration
from .fuel import MAX_ACCELERATION
from .library import Library
from .online import EARLIEST_THEN, NEXT_SEARCH, NOTHING_FITS, Case, drive_off, examine, gentlest_braking, select

OWN_DRIVING, KEPT, BRAKING = -1, -2, -3  # outcomes, beside those of online.select

WORTH_PLANNING = 2.0  # s that a vehicle must stand to lose at the signal
_IDM_EXPONENT = 4.58  # Lei et al.'s calibration
_CLOSEST = 0.8  # of the desired time gap: what a plan must keep, so that steady following passes
_GREEN_MARGIN = 2.0  # s after the start of a green, in which the last vehicles across it may still be clearing
_RETRY = 3.0  # s between two searches while nothing fits
_SHORTEST = 5.0  # m, of a setback and of what is left before it
_LATENESS = 2.0  # s after the earliest crossing that a plan may always take
_STALE = 2.0  # s by which the earliest crossing must move up for a plan that fits to be given up
_COASTING = 0.35  # m/s², at which a car's engine cuts off at town speeds
_NEAR = 30.0  # m past the line to which vehicles are predicted
_SHORT_OF_LINE = 0.5  # m before a red line at which a predicted driver stands
_CRAWL = 2.0  # m/s, below which a CAV rolls up to its queue by itself
_OPEN_ROAD = 1e9  # m past the line, where the leader of a lane's first vehicle is put


@kernel
def predict(vehicle: np.void, opening: float, leader: Floats, leader_length: float, lead: float, path: Floats) -> float:
    """Fill in a driver's path by IDM, behind a leader's path and a line that is red until `opening`.

    Returns when it crosses; inf if not within the path.
    """
    path[0, 0], path[1, 0], crossing = vehicle["distance"], vehicle["speed"], np.inf
    for second in range(1, path.shape[1]):
        left, speed = path[0, second - 1], path[1, second - 1]
        gap, ahead = left - leader[0, second - 1] - leader_length, leader[1, second - 1]
        if second <= opening and left + vehicle["min_gap"] < gap + ahead**2 / (2 * vehicle["deceleration"]):
            gap, ahead = left + vehicle["min_gap"] - _SHORT_OF_LINE, 0.0
        change = idm_acceleration(
            speed,
            vehicle["cruise"],
            gap,
            ahead,
            vehicle["acceleration"],
            vehicle["deceleration"],
            _CLOSEST * vehicle["headway"],
            vehicle["min_gap"],
            _IDM_EXPONENT,
        )
        path[1, second] = min(
            max(speed + max(change, -2 * vehicle["deceleration"]), 0.0), max(vehicle["cruise"], speed)
        )
        path[0, second] = left - lead * path[1, second] - (1 - lead) * speed
        if path[0, second] < 0 <= left:
            crossing = second - 1 + left / (left - path[0, second])
        if path[0, second] < -_NEAR:
            drive_off(path, second, vehicle["cruise"], lead)
            break
    return crossing


@kernel
def plan_lanes(
    library: Library,
    queue: Records,
    slots: Records,
    due: Ints,
    lead: float,
    paths: Floats,
    plans: Floats,
    memories: Floats,
    outcomes: Ints,
) -> None:
    """Plan the records `due`, in rising order, with one library.

    `plans[n]` holds record n's speeds: its last plan if `outcomes[n]` is KEPT, and afterwards its new one.
    `paths[n]` is what those behind it expect, and starts with NaN until that is known. `memories[n]` is
    described in `online`.
    """
    open_road, planned = np.full_like(paths[0], -_OPEN_ROAD), np.empty_like(paths[0])
    for own in due:
        first = own
        while _follows(queue, first) and np.isnan(paths[first - 1, 0, 0]):
            first -= 1
        for number in range(first, own + 1):
            leader, length = (
                (paths[number - 1], queue[number - 1]["length"]) if _follows(queue, number) else (open_road, 0.0)
            )
            crossing = predict(queue[number], slots[number]["opening"], leader, length, lead, paths[number])
        for second in range(plans.shape[1]):
            planned[1, second] = plans[own, second]
        case = _case(queue[own], slots[own], crossing, lead)
        queue_length = slots[own]["target_distance"]
        outcomes[own] = _plan(library, case, leader[0] + length, queue_length, planned, memories[own], outcomes[own])
        for second in range(plans.shape[1]):
            plans[own, second] = planned[1, second]
            if outcomes[own] not in (OWN_DRIVING, BRAKING):
                paths[own, 0, second], paths[own, 1, second] = planned[0, second], planned[1, second]


@inner_kernel
def _follows(queue: Records, number: int) -> bool:
    return number > 0 and queue[number - 1]["lane"] == queue[number]["lane"]


@inner_kernel
def _case(vehicle: np.void, slot: np.void, own_crossing: float, lead: float) -> Case:
    """A plan must meet the green, and cross no later than the vehicle would by itself."""
    earliest = max(slot["opening"] + _GREEN_MARGIN, slot["crossing"] - _LATENESS)
    latest = min(own_crossing, slot["crossing"] + 3 * _LATENESS, slot["closing"])
    return Case(
        vehicle["distance"],
        vehicle["speed"],
        earliest,
        max(latest, max(earliest, slot["crossing"]) + _LATENESS),
        vehicle["cruise"],
        vehicle["turn_speed"],
        slot["floor"],
        vehicle["min_gap"],
        _CLOSEST * vehicle["headway"],
        lead,
    )


@kernel
def _plan(
    library: Library, case: Case, leader_rear: Floats, queue_length: float, path: Floats, memory: Floats, state: int
) -> int:
    if (
        state == KEPT
        and case.earliest > memory[EARLIEST_THEN] - _STALE
        and not np.isnan(examine(path, case, leader_rear))
    ):
        return KEPT
    if state == KEPT or memory[NEXT_SEARCH] <= 0:
        memory[EARLIEST_THEN], memory[NEXT_SEARCH] = case.earliest, _RETRY
        # Behind a queue, a trajectory to the line speeds up too late, and one to the queue's tail may fit.
        for share in (0.0, 0.5, 1.0):
            if share == 0 or _SHORTEST < share * queue_length < case.distance - _SHORTEST:
                how = select(library, case, leader_rear, share * queue_length, path, memory)[0]
                if how != NOTHING_FITS:
                    return how
    braking = gentlest_braking(case, leader_rear)
    if braking < _COASTING / 2 or braking > MAX_ACCELERATION or case.speed < max(case.floor, _CRAWL):
        return OWN_DRIVING
    path[1, 0], path[1, 1] = case.speed, max(case.speed - max(braking, _COASTING), case.floor)
    return BRAKING

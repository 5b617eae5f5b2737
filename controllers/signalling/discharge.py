"""When shooting gets a lane's vehicles over the stop line, in closed form.

Theorem 2 of Ma et al. (2017) and section 3.4 of Guo et al. (2019) give the exit times of shot paths without the paths.
A vehicle that is still accelerating at the line is described by its `due` time: when it would have crossed, had it
driven at full speed all along the line that it ends up on. Followers keep their headway between due times.
"""

import math

import numpy as np

from cosim import Floats, Records, inner_kernel, kernel

EARLIEST, EARLIEST_SPEED, SPACING, HEADWAY, ROOM = range(5)


@kernel
def arrival_table(vehicles: Records, blocked: Floats) -> Floats:
    """For each vehicle, what does not depend on the signal: its earliest due time and its speed at the line then, the
    metres and seconds that it keeps to its leader, and the run-up that it could leave itself."""
    table = np.empty((len(vehicles), 5))
    for index in range(len(vehicles)):
        one = vehicles[index]
        cruise, turn, gain = one["cruise"], one["turn_speed"], one["acceleration"]
        speed = min(one["speed"], cruise)
        reachable = math.sqrt(speed**2 + 2 * gain * one["distance"])
        top = cruise if reachable > cruise else max(turn, speed)
        turning = max(top - turn, 0.0) ** 2 / (2 * one["deceleration"] * top)
        due = one["entry"] + one["distance"] / top + (top - speed) ** 2 / (2 * gain * top) + turning
        led = index > 0 and vehicles[index - 1]["lane"] == one["lane"]
        spacing = one["min_gap"] + (vehicles[index - 1]["length"] if led else 0.0)
        table[index, EARLIEST], table[index, EARLIEST_SPEED] = max(due, blocked[index]), min(reachable, turn)
        table[index, SPACING], table[index, HEADWAY] = spacing, one["headway"] + spacing / turn
        room = min(one["distance"] - speed**2 / (2 * one["deceleration"]), one["run_up"])
        table[index, ROOM] = max(room, 0.0) if one["cav"] else 0.0
    return table


@inner_kernel
def discharge(
    one: np.void, facts: Floats, green_start: float, leader_due: float, leader_speed: float, crowding: float
) -> tuple[float, float, float]:
    """A vehicle's due time, its speed at the line and the time at which it crosses, in a green without end.

    `crowding` stretches the headway of a turn that has to yield; it is 1 otherwise.
    """
    full, gain, braking = one["turn_speed"], one["acceleration"], one["deceleration"]
    due, speed = facts[EARLIEST], facts[EARLIEST_SPEED]
    launch = min(math.sqrt(2 * gain * facts[ROOM]), full, one["speed"] + gain * max(green_start, 0.0))
    at_green = green_start + (full - launch) ** 2 / (2 * gain * full)
    if not one["cav"] and one["speed"] > 1.0 and due > green_start - full / (2 * braking):
        braked = max(green_start + full / (2 * braking) - due, 0.0)  # s of braking before the light changes
        at_green = min(at_green, due + braking * braked**2 * (1 + braking / gain) / (2 * full))
    if at_green > due and green_start > 0:
        due, speed = at_green, launch if one["cav"] else 0.0
    following = max(leader_due, green_start - facts[HEADWAY]) + facts[HEADWAY] * crowding
    if following > due:
        due, speed = following, min(math.sqrt(leader_speed**2 + 2 * gain * facts[SPACING]), full)
    return due, speed, max(due - (full - speed) ** 2 / (2 * gain * full), green_start)

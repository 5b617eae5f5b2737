"""Correcting the estimate by what connected vehicles report, and learning from them where traffic goes."""

from collections.abc import Collection

import numpy as np

from ..model.arrays import Floats, Ints, Records
from ..model.kernels import inner_kernel, kernel
from ..model.observation import Vehicles
from .roads import Roads, of_approach, runs_on
from .routes import Demand, count_onward, route
from .traffic import LINES_AHEAD, Basis, Detection, Traffic, add, enter_approach, in_use

SILENCE = 3.0  # s without a message after which a vehicle is taken to have left
_LEAST_GAIN = 0.25  # the share of a noisy position that is believed, against the one that the speeds lead to
_SAME_PLACE = 30.0  # m by which a report may differ from the estimate before it replaces that whole
_STEADY = 1.0  # s for which a reported acceleration is taken to last

_MESSAGE = np.dtype(
    [
        ("row", np.int64),  # of the sender in the traffic; -1 if it is not there yet
        ("link", np.int64),
        ("lane", np.int64),
        ("position", np.float64),
        ("distance", np.float64),
        ("speed", np.float64),
        ("acceleration", np.float64),
        ("length", np.float64),
        ("speed_factor", np.float64),
        ("halts_freely", np.bool_),
    ],
    align=True,
)


def messages_of(
    traffic: Traffic, senders: Vehicles, serials: list[int], halted: Collection[str], age: float
) -> Records:
    """As they would read now, `age` seconds after they were sent. `serials` are those of the senders so far."""
    known = traffic.vehicles["serial"][in_use(traffic)].tolist()
    rows = dict(zip(known, range(len(known)), strict=True))
    messages = np.empty(len(senders), dtype=_MESSAGE)
    messages["row"] = [rows.get(serial, -1) for serial in serials]
    for name in ("link", "lane", "acceleration", "length", "speed_factor"):
        messages[name] = getattr(senders, name)
    messages["speed"] = np.maximum(senders.speed + senders.acceleration * min(age, _STEADY), 0.0)
    messages["distance"] = senders.distance - messages["speed"] * age
    messages["position"] = senders.position + messages["speed"] * age
    messages["halts_freely"] = senders.dwelling
    messages["halts_freely"][[senders.row[name] for name in halted if name in senders.row]] = True
    return messages


@kernel
def take_messages(
    traffic: Traffic,
    roads: Roads,
    demand: Demand,
    messages: Records,
    position_error: float,
    reported: Floats,
    filmed: Floats,
    missed: Ints,
) -> None:
    """Each new sender gets a row. The last three count: by movement those who come, and by stop lane those who leave
    in a camera's view, and those in a row who leave undetected."""
    gain = max(1 / (1 + position_error**2), _LEAST_GAIN)
    for message in messages:
        if message["row"] < 0:
            message["row"] = add(traffic, np.inf)
        vehicle, link = traffic.vehicles[message["row"]], message["link"]
        approach = roads.links[link]["approach"] if link >= 0 else -1
        moved_on = approach != vehicle["approach"] or message["distance"] > vehicle["distance"] + 2 * _SAME_PLACE
        if moved_on and vehicle["approach"] >= 0:
            crossed = roads.links[vehicle["links"][0]]
            _count_crossing(vehicle, crossed["stop_lane"], filmed, missed)
            between_lines = message["distance"] - vehicle["distance"]
            count_onward(demand.onward[crossed["movement"]], approach, message["distance"], between_lines)
        _believe(vehicle, message, 1.0 if moved_on else gain, traffic.now, traffic.step)
        if approach < 0:
            vehicle["approach"] = vehicle["stop_lane"] = -1
            for line in range(LINES_AHEAD):
                vehicle["links"][line] = -1
            continue
        route(roads, demand, vehicle, link)
        if moved_on:
            enter_approach(roads, vehicle, traffic.now)
            reported[roads.links[link]["movement"]] += 1
        vehicle["stop_lane"] = _stop_lane_of(roads, vehicle)
    for vehicle in traffic.vehicles[in_use(traffic)]:
        if vehicle["basis"] == Basis.REPORTING and traffic.now - vehicle["last_seen"] > SILENCE:
            vehicle["basis"] = Basis.GONE


@inner_kernel
def _believe(vehicle: np.void, message: np.void, gain: float, now: float, step: float) -> None:
    """`gain` is the weight of the reported place, against the one that the speeds lead to."""
    correction = 0.0  # m away from the line
    if vehicle["approach"] >= 0 and abs(vehicle["distance"] - message["distance"]) < _SAME_PLACE:
        predicted = vehicle["distance"] - (message["speed"] - vehicle["speed"]) * step
        correction = (1 - gain) * (predicted - message["distance"])
    vehicle["distance"] = message["distance"] + correction
    vehicle["position"] = message["position"] - correction
    vehicle["speed"] = message["speed"]
    vehicle["lane"] = message["lane"]
    vehicle["acceleration"] = message["acceleration"]
    vehicle["length"] = message["length"]
    vehicle["speed_factor"] = message["speed_factor"]
    vehicle["halts_freely"] = message["halts_freely"]
    vehicle["last_seen"] = now
    vehicle["basis"] = Basis.REPORTING


@inner_kernel
def _stop_lane_of(roads: Roads, vehicle: np.void) -> int:
    """That of its link if its lane leads there, or else any that its lane leads to; -1 on a side road."""
    if runs_on(roads, vehicle["stop_lane"], vehicle["lane"]):
        return int(vehicle["stop_lane"])
    for link in roads.approach_links[of_approach(roads, vehicle["approach"])]:
        if runs_on(roads, roads.links[link]["stop_lane"], vehicle["lane"]):
            return int(roads.links[link]["stop_lane"])
    return -1


@inner_kernel
def _count_crossing(vehicle: np.void, stop_lane: int, filmed: Floats, missed: Ints) -> None:
    if vehicle["detection"] == Detection.FILMED:
        filmed[stop_lane] += 1
    is_detected = vehicle["detection"] == Detection.FILMED or vehicle["detected_distance"] < _SAME_PLACE
    missed[stop_lane] = 0 if is_detected else missed[stop_lane] + 1

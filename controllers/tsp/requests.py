"""Which buses have checked in, and when each will be at its stop line."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cosim import Network, Observation, Priority

from ..guidance.slots import free_time
from .needs import HEADWAY


class Request(NamedTuple):
    vehicle: str
    group: int
    arrival: float  # s from now, with a green and an empty road
    queue_time: float  # s of green that those ahead of it need


def requests_of(
    network: Network,
    observation: Observation,
    check_in: float,
    min_lateness: float | None,
    checked_in: Mapping[str, Priority],
) -> list[Request]:
    """A bus stays checked in until it has passed the line. The longest there comes first."""
    vehicles, transit = observation.vehicles, observation.transit
    requests = []
    for place, name in enumerate(transit.id):
        row = vehicles.row.get(name)
        if row is None or vehicles.group[row] < 0 or transit.stop_distances[place, 0] <= vehicles.distance[row]:
            continue
        group, distance = int(vehicles.group[row]), float(vehicles.distance[row])
        cruise = max(float(vehicles.desired_speed[row]), 1.0)
        arrival = free_time(distance, float(vehicles.speed[row]), cruise, float(vehicles.max_acceleration[row]))
        is_late = min_lateness is None or not transit.timetabled[place] or transit.lateness[place] >= min_lateness
        stays = name in checked_in and checked_in[name].group == group
        if stays or (is_late and arrival <= check_in and not network.groups[group].fixed):
            in_its_lane = network.link_from_lane[vehicles.link] == network.link_from_lane[vehicles.link[row]]
            ahead = np.count_nonzero(in_its_lane & (vehicles.distance < distance))
            requests.append(Request(name, group, arrival, ahead * HEADWAY))
    order = {name: place for place, name in enumerate(checked_in)}
    return sorted(requests, key=lambda request: order.get(request.vehicle, len(order)))

"""An estimator that is told by hand what its street senses, with no simulation."""

from dataclasses import replace

import numpy as np

from cosim.model.drivers import USUAL_DRIVER
from cosim.model.network import Detector
from cosim.model.observation import (
    SIGNALS_AHEAD,
    WINDOWS_AHEAD,
    Actuations,
    Light,
    Reports,
    Sightings,
    Signals,
    Vehicles,
)
from cosim.sensing.estimator import Estimator

STREET = {"connected": 0.1, "detectors": "advance", "latency": 0.3, "loss": 0.1}


def link_of(network, lane, direction="s"):
    return next(
        number
        for number, link in enumerate(network.links)
        if network.lanes[link.from_lane].id == lane and link.direction == direction
    )


def with_detectors(network, lane, *stretches, kind="loop"):
    """Each stretch is given by the metres from the stop line to its two ends, the farther first."""
    number = [one.id for one in network.lanes].index(lane)
    length = network.lanes[number].length
    return replace(
        network,
        detectors=tuple(Detector(f"at {far}", kind, number, length - far, far - near) for far, near in stretches),
    )


def vehicles_of(network, rows):
    """Usual cars on their stop-line lanes. Each row has a name, a link, the distance to its line and a speed."""
    names = tuple(row[0] for row in rows)
    link, distance, speed = np.array([row[1:] for row in rows], dtype=float).reshape(-1, 3).T
    link = link.astype(np.int64)
    lane = network.link_from_lane[link]
    links, distances = np.full((len(rows), SIGNALS_AHEAD), -1), np.full((len(rows), SIGNALS_AHEAD), np.inf)
    links[:, 0], distances[:, 0] = link, distance
    car = {name: value for name, value in USUAL_DRIVER._asdict().items() if name in Vehicles.__dataclass_fields__}
    alike = car | {"cav": False, "dwelling": False, "acceleration": 0.0, "delay": 0.0, "waiting": 0.0}
    return Vehicles(
        id=names,
        lane=lane,
        position=network.lane_length[lane] - distance,
        speed=speed,
        desired_speed=network.lane_speed[lane],
        emission_class=("",) * len(rows),
        links_ahead=links,
        distances_ahead=distances,
        group=network.link_group[link],
        **{name: np.full(len(rows), value) for name, value in alike.items()},
    )


def signals_of(network, light):
    """All groups have shown that light since time 0."""
    count = len(network.groups)
    forecast = np.full((3, count, WINDOWS_AHEAD), np.inf)
    return Signals(np.full(count, light.value), np.zeros(count), np.zeros(count), np.zeros(count, int), *forecast)


class Told:
    """By default it believes that all vehicles report, so that it guesses none until it has heard nobody for 30 s."""

    def __init__(self, network, share=1.0):
        self.network, self.time, self.light = network, 0.0, Light.RED
        self.estimator = Estimator(network, share, position_error=0.0)

    def step(self, messages=(), actuations=(), sightings=()):
        """The estimate a step later. An actuation is a detector, the seconds ago, and whether it went on; a sighting is
        a detector, a distance to the line and a speed."""
        network = self.network
        self.time += network.step
        loop, ago, on = np.array(actuations, dtype=float).reshape(-1, 3).T
        camera, distance, speed = np.array(sightings, dtype=float).reshape(-1, 3).T
        lanes = [network.detectors[int(number)].lane for number in camera]
        reports = Reports(
            self.time,
            vehicles_of(network, messages),
            Actuations(loop.astype(np.int64), self.time - ago, on > 0),
            Sightings(camera.astype(np.int64), network.lane_length[lanes] - distance, speed.copy()),
        )
        signals = signals_of(network, self.light)
        self.estimator.update(self.time, reports, signals, ())
        self.observation = self.estimator.observation(self.time, reports, signals)
        return self.observation.vehicles

    def wait(self, steps, **told):
        return [self.step(**told) for _ in range(steps)][-1]

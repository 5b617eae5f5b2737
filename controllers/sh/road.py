"""Shooting on Ma et al.'s road, with no simulator: one lane, a fixed-time signal at its end, and known arrivals."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim import Bools, Floats, Ints, Records

from ..traffic.approaching import make_vehicles
from .cost import fuel_table, measure
from .pieces import ACCELERATION, POSITION, SPEED, TIME, clearance, free_path
from .shooting import ADAPTED, AS_ASKED, PIECES, STATUS, shadow_of, shoot_stream

_HALVINGS = 30  # of a range of speeds, which leaves only rounding
_LATER_ENTRY = 0.1  # s by which an arrival that does not fit is put off at a time
_SLOWEST = 5.0  # m/s, below any cruising speed that the tuning tries


@dataclass(frozen=True)
class Road:
    """The defaults are Table 2 of the paper. The signal turns green at time 0."""

    length: float = 1000.0  # m
    green: float = 25.0  # s
    red: float = 25.0  # s
    top_speed: float = 36.0  # m/s
    max_acceleration: float = 2.0  # m/s²
    max_deceleration: float = 10.0  # m/s², positive
    jam_spacing: float = 7.0  # m, front to front
    reaction_time: float = 1.0  # s
    vehicle_length: float = 5.0  # m

    @property
    def cycle(self) -> float:
        return self.green + self.red

    @property
    def headway(self) -> float:
        """Seconds between vehicles at top speed."""
        return self.reaction_time + self.jam_spacing / self.top_speed


class Parameters(NamedTuple):
    """The five numbers that shape every trajectory. Rates are positive, in m/s²."""

    forward_acceleration: float
    forward_deceleration: float
    backward_acceleration: float
    backward_deceleration: float
    cruise: float  # m/s

    @classmethod
    def extreme(cls, road: Road) -> "Parameters":
        return cls(*(road.max_acceleration, road.max_deceleration) * 2, road.top_speed)


class Weights(NamedTuple):
    time: float = 20.0  # $/h
    fuel: float = 1.0  # $/L
    safety: float = 0.1  # $ a unit of integrated inverse time-to-collision


class Performance(NamedTuple):
    """Means a vehicle, from the entry to the stop line."""

    travel_time: float  # s
    fuel: float  # L
    inverse_ttc: float

    def cost(self, weights: Weights) -> float:
        return weights.time * self.travel_time / 3600 + weights.fuel * self.fuel + weights.safety * self.inverse_ttc


@dataclass(frozen=True)
class Trajectories:
    """Shot paths. Positions count from the stop line, so they are negative on the approach."""

    vehicles: Records
    paths: Floats
    notes: Ints

    @classmethod
    def shot(cls, vehicles: Records, greens: Floats, parameters: Parameters) -> "Trajectories":
        return cls(vehicles, *shoot_stream(vehicles, greens, np.array(parameters, dtype=np.float64), -math.inf))

    @property
    def feasible(self) -> Bools:
        """By vehicle: within its limits, behind its leader's shadow, and out on green."""
        return self.notes[:, STATUS] <= ADAPTED

    @property
    def as_asked(self) -> Bools:
        """By vehicle: feasible without harder rates or a lower exit speed, which is the paper's sense of feasible."""
        return np.equal(self.notes[:, STATUS], AS_ASKED)

    def pieces(self, vehicle: int) -> Floats:
        """Rows of start time, position, speed and acceleration."""
        return self.paths[vehicle, : self.notes[vehicle, PIECES]]

    def sample(self, vehicle: int, times: Floats) -> tuple[Floats, Floats, Floats]:
        """Position, speed and acceleration at these times."""
        pieces = self.pieces(vehicle)
        piece = pieces[np.maximum(np.searchsorted(pieces[:, TIME], times, "right") - 1, 0)]
        elapsed, rate = times - piece[:, TIME], piece[:, ACCELERATION]
        return (
            piece[:, POSITION] + (piece[:, SPEED] + rate * elapsed / 2) * elapsed,
            piece[:, SPEED] + rate * elapsed,
            rate,
        )

    def by_vehicle(self, finish: float = 0.0) -> Floats:
        """Rows of travel time, fuel and inverse TTC, until `finish` metres past the line."""
        return measure(self.vehicles, self.paths, self.notes, fuel_table(), finish)

    def exit_times(self) -> Floats:
        times: Floats = self.vehicles["entry"] + self.by_vehicle()[:, 0]
        return times

    def performance(self, finish: float = 0.0) -> Performance:
        return Performance(*self.by_vehicle(finish).mean(axis=0).tolist())


def entering(road: Road, times: Floats, speeds: Floats, cav: Bools | bool = True) -> Records:
    """Vehicles that enter the road at these times and speeds."""
    limits = {"cruise": road.top_speed, "acceleration": road.max_acceleration, "deceleration": road.max_deceleration}
    spacing = {"length": road.vehicle_length, "min_gap": road.jam_spacing - road.vehicle_length}
    return make_vehicles(road.length, speeds, entry=times, cav=cav, headway=road.reaction_time, **limits, **spacing)


def arrivals(road: Road, count: int = 50, saturation: float = 0.6, seed: int = 1) -> Records:
    """The random arrivals of the paper's section 4. `saturation` is demand over the signal's capacity."""
    random = np.random.default_rng(seed)
    stretch = road.cycle / (saturation * road.green) - 1
    gaps = road.headway * (1 + random.uniform(0, 2, count) * stretch)
    times, speeds = np.cumsum(gaps) - gaps[0], random.uniform(0, road.top_speed, count)
    gain, loss = road.max_acceleration / 2, road.max_deceleration / 10

    def leaves_room(leader: int, speed: float) -> bool:
        path = free_path(times[leader], 0.0, speed, road.top_speed, road.top_speed, gain, loss)
        shadow = shadow_of(path, road.reaction_time, road.jam_spacing)
        return clearance(times[leader + 1], 0.0, speeds[leader + 1], loss, shadow)[0] >= 0

    for leader in range(count - 2, -1, -1):
        if not leaves_room(leader, speeds[leader]):
            slow, fast = speeds[leader], road.top_speed
            for _ in range(_HALVINGS):
                middle = (slow + fast) / 2
                slow, fast = (slow, middle) if leaves_room(leader, middle) else (middle, fast)
            speeds[leader] = fast
    # A leader that brakes for its own leader leaves less room than its free path does: such a follower enters later.
    always_green, extreme = np.array([[[0.0, 1e9, 1.0]]]), Parameters.extreme(road)
    while not (fits := Trajectories.shot(entering(road, times, speeds), always_green, extreme).as_asked).all():
        times[fits.argmin() :] += _LATER_ENTRY
    return entering(road, times, speeds)


def greens_of(road: Road, vehicles: Records) -> Floats:
    """Enough greens for everyone, in the form that `shoot_stream` takes."""
    discharge = len(vehicles) * road.headway * road.cycle / road.green
    longest = vehicles["entry"].max() + road.length / _SLOWEST + 3 * discharge
    starts = road.cycle * np.arange(int(longest / road.cycle) + 3)
    return np.column_stack((starts, starts + road.green, np.ones_like(starts)))[None]


def shoot(road: Road, vehicles: Records, parameters: Parameters | None = None) -> Trajectories:
    """Build all trajectories, with the extreme parameters unless others are given."""
    return Trajectories.shot(vehicles, greens_of(road, vehicles), parameters or Parameters.extreme(road))


def earliest_exits(road: Road, vehicles: Records) -> Floats:
    """The lower bound on each exit time (eq. 11). Extreme parameters reach it on a long enough road (Theorem 2)."""
    exits, top, gain = [-math.inf], road.top_speed, road.max_acceleration
    for entry, speed in zip(vehicles["entry"].tolist(), vehicles["speed"].tolist(), strict=True):
        if road.length <= (top**2 - speed**2) / (2 * gain):
            free = (math.sqrt(speed**2 + 2 * gain * road.length) - speed) / gain
        else:
            free = road.length / top + (top - speed) ** 2 / (2 * gain * top)
        time = max(entry + free, exits[-1] + road.headway)
        exits.append(time if time % road.cycle <= road.green else math.ceil(time / road.cycle) * road.cycle)
    return np.array(exits[1:])


def travel_time_bound(road: Road, vehicles: Records) -> float:
    """The least possible mean travel time in seconds (eq. 10)."""
    return float((earliest_exits(road, vehicles) - vehicles["entry"]).mean())


def throughput_bound(road: Road, vehicles: Records) -> float:
    """The most vehicles a second, from the first entry to the last exit (eq. 12)."""
    return float(len(vehicles) / (earliest_exits(road, vehicles)[-1] - vehicles["entry"][0]))

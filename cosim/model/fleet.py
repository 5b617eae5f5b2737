"""Which vehicles are CAVs, get advice or run on a battery."""

import math
import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from hashlib import blake2b
from typing import NamedTuple

_RAIL = ("tram", "rail", "rail_urban", "rail_electric", "rail_fast", "subway", "cable_car")
UNMOTORISED = frozenset(("bicycle", "pedestrian", "wheelchair", "scooter"))
NOT_CARS = frozenset((*_RAIL, *UNMOTORISED, "ship", "aircraft", "drone", "container"))
TRANSIT = frozenset(("bus", "coach", "tram", "rail_urban"))
_PASSENGER_CARS = frozenset(("passenger", "private", "taxi", "hov", "vip", "authority", "evehicle"))
_BATTERY_CLASSES = re.compile(r"^(energy|mmpevem)\b|_bev|_electric", re.IGNORECASE)  # among SUMO's emission classes

KINDS = ("hv", "cav")  # as the results name human drivers and CAVs
PAIRINGS = tuple(f"{follower}_behind_{leader}" for follower in KINDS for leader in KINDS)
AS_CAV = "@cav"  # ends the id of a type that was made from one of the scenario's, for its CAVs
DRIVER_LAG = 1.5  # s that a driver takes to act on advice: assumed, as for an unexpected event


class Role(IntEnum):
    HUMAN = 0
    CAV = 1
    ADVISED = 2  # a human driver who gets speed advice


class Response(NamedTuple):
    """How a vehicle carries out a command, as in `Vehicles`. The default does so at once and exactly."""

    lag: float = 0.0  # s
    max_jerk: float = math.inf  # m/s³
    tracking_error: float = 0.0  # m/s
    compliance: float = 1.0


IDEAL = Response()


@dataclass(frozen=True)
class Fleet:
    """Each choice rests on seed, id and share alone, so a larger share contains a smaller one.

    Where `types` are given, the vehicles of those types are the CAVs, and the share has no say.
    """

    share: float
    seed: int
    headway: float | None = None  # s
    types: frozenset[str] = frozenset()
    remade: frozenset[str] = frozenset()  # the types whose CAVs get a type of their own
    cav_response: Response = IDEAL
    advised: float = 0.0  # of the human drivers
    compliance: float = 1.0
    electric: float = 0.0  # of the passenger cars

    @property
    def has_cavs(self) -> bool:
        return bool(self.share or self.types)

    @property
    def takes_commands(self) -> bool:
        return self.has_cavs or self.advised > 0

    @property
    def responses(self) -> tuple[Response, ...]:
        """By `Role`."""
        return IDEAL, self.cav_response, Response(lag=DRIVER_LAG, compliance=self.compliance)

    def is_cav(self, vehicle_id: str, vehicle_class: str, vehicle_type: str) -> bool:
        if vehicle_class in NOT_CARS:
            return False
        if self.types:
            return own_type(vehicle_type, vehicle_id) in self.types
        return draw(self.seed, vehicle_id) < self.share

    def role_of(self, vehicle_id: str, vehicle_class: str, vehicle_type: str) -> Role:
        if self.is_cav(vehicle_id, vehicle_class, vehicle_type):
            return Role.CAV
        if self.advised and vehicle_class not in NOT_CARS and draw(self.seed, f"advised|{vehicle_id}") < self.advised:
            return Role.ADVISED
        return Role.HUMAN

    def gets_battery(self, vehicle_id: str, vehicle_class: str) -> bool:
        return vehicle_class in _PASSENGER_CARS and draw(self.seed, f"electric|{vehicle_id}") < self.electric


def draw(seed: int, key: str) -> float:
    """A number from 0 to 1 that looks random, and depends on nothing but these two."""
    digest = blake2b(f"{seed}:{key}".encode(), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48


def own_type(vehicle_type: str, vehicle_id: str) -> str:
    """The type's name in the scenario. SUMO adds the vehicle's id to it once a setting of that vehicle is changed."""
    return vehicle_type.removesuffix(f"@{vehicle_id}").removesuffix(AS_CAV)


@cache
def runs_on_battery(emission_class: str) -> bool:
    return bool(_BATTERY_CLASSES.search(emission_class))

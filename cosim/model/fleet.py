"""Which vehicles are CAVs."""

from dataclasses import dataclass
from hashlib import blake2b

_RAIL = ("tram", "rail", "rail_urban", "rail_electric", "rail_fast", "subway", "cable_car")
UNMOTORISED = frozenset(("bicycle", "pedestrian", "wheelchair", "scooter"))
NOT_CARS = frozenset((*_RAIL, *UNMOTORISED, "ship", "aircraft", "drone", "container"))


@dataclass(frozen=True)
class Fleet:
    """The choice rests on seed, id and share alone, so a larger share contains a smaller one."""

    share: float
    seed: int
    headway: float | None = None  # s

    def is_cav(self, vehicle_id: str, vehicle_class: str) -> bool:
        draw = int.from_bytes(blake2b(f"{self.seed}:{vehicle_id}".encode(), digest_size=6).digest()) / 2**48
        return draw < self.share and vehicle_class not in NOT_CARS

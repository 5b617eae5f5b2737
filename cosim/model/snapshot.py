"""What is recorded of a step, beyond what a controller sees."""

from dataclasses import dataclass

from .arrays import Bools, Floats, Ints
from .observation import Vehicles


@dataclass(frozen=True)
class Snapshot:
    """Columns with the rows of `vehicles`."""

    vehicles: Vehicles
    serial: Ints  # counts vehicles in the order in which they first appeared
    cav: Bools  # also where the run's choice of signals keeps it from taking commands
    xyz: Floats  # (n, 3) m
    angle: Floats  # degrees clockwise from north
    width: Floats  # m
    odometer: Floats  # m
    free_time: Floats  # s that the distance driven so far takes at the desired speed
    lost: Floats  # s of delay in this step
    crossed: Ints  # the link whose stop line it passed in this step; -1 if none
    changed_lane: Bools

"""The yellow and the intergreen that speed and geometry demand, whatever the program says."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats

_BRAKING = 4.5  # m/s², beyond which a SUMO driver goes on at yellow
_WALKING = 1.3  # m/s
_VEHICLE_LENGTH = 5.0  # m
_TOUCHING = 2.0  # m between the centre lines of two paths that conflict
_SPACING = 0.5  # m between samples of a path


@dataclass(frozen=True)
class Path:
    """A link's way across the junction."""

    points: Floats  # (n, 2) m, evenly spaced
    length: float  # m
    speed: float  # m/s
    approach_speed: float  # m/s
    walked: bool


def sample(shape: list[tuple[float, float]]) -> Floats:
    corners = np.array(shape, dtype=np.float64)
    along = np.concatenate(([0.0], np.cumsum(np.hypot(*np.diff(corners, axis=0).T))))
    marks = np.linspace(0, along[-1], int(along[-1] / _SPACING) + 2)
    return np.column_stack([np.interp(marks, along, corners[:, axis]) for axis in (0, 1)])


def least_yellow(path: Path, programmed: float) -> float:
    """Long enough for a driver who cannot stop to reach the line; a usual one where the program has none."""
    if path.walked:
        return programmed
    passing = path.approach_speed / (2 * _BRAKING)
    return max(programmed, passing) if programmed else max(3.0, passing + 1.0)


def least_intergreen(ending: Path, starting: Path) -> float:
    """Seconds from the end of one green to the start of the other, so that the last one through has left the conflict
    area when a vehicle that crosses its stop line at full speed gets there."""
    apart = np.hypot(*(ending.points[:, None] - starting.points[None]).transpose(2, 0, 1))
    meeting = np.unravel_index(np.argmax(apart <= max(_TOUCHING, apart.min())), apart.shape)
    reaching = 0.0 if starting.walked else meeting[1] / (len(starting.points) - 1) * starting.length / starting.speed
    if ending.walked:
        return 0.0 if starting.walked else float(ending.length / 2 / _WALKING - reaching)
    leaving = meeting[0] / (len(ending.points) - 1) * ending.length + _VEHICLE_LENGTH
    return float(ending.speed / (2 * _BRAKING) + leaving / ending.speed - reaching)

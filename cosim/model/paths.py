"""Paths as evenly spaced points, which can be compared."""

from collections.abc import Sequence

import numpy as np

from .arrays import Floats

_SPACING = 0.5  # m between the points, at most


def sample(shape: Sequence[tuple[float, float]]) -> Floats:
    """(n, 2) m, from the shape's first corner to its last."""
    corners = np.array(shape, dtype=np.float64)
    along = np.concatenate(([0.0], np.cumsum(np.hypot(*np.diff(corners, axis=0).T))))
    marks = np.linspace(0, along[-1], int(along[-1] / _SPACING) + 2)
    return np.column_stack([np.interp(marks, along, corners[:, axis]) for axis in (0, 1)])

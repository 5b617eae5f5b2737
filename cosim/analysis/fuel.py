"""VT-Micro fuel (Ahn et al. 2002), with the two published tables that the methods use."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..model.arrays import Floats

_KMH = 3.6  # km/h in one m/s

# Rows are powers of speed, columns powers of acceleration.
_MA_ACCELERATING = np.array(
    [
        [-7.735, 0.2295, -5.61e-3, 9.773e-5],
        [0.02799, 0.0068, -7.722e-4, 8.38e-6],
        [-2.228e-4, -4.402e-5, 7.90e-7, 8.17e-7],
        [1.09e-6, 4.80e-8, 3.27e-8, -7.79e-9],
    ]
)
_MA_BRAKING = np.array(
    [
        [-7.735, -0.01799, -4.27e-3, 1.8829e-4],
        [0.02804, 7.72e-3, 8.375e-4, 3.387e-5],
        [-2.199e-4, -5.219e-5, -7.44e-6, 2.77e-7],
        [1.08e-6, 2.47e-7, 4.87e-8, 3.79e-10],
    ]
)
_LEI = np.array(
    [
        [-7.537, 0.4438, 0.1716, -0.0420],
        [0.0973, 0.0518, 0.0029, -0.0071],
        [-0.003, -7.42e-4, 1.09e-4, 1.16e-4],
        [5.3e-5, 6e-6, -1e-5, -6e-6],
    ]
)
_LEI_CAP = -5.051  # log of L/s


def vt_micro(speed: ArrayLike, acceleration: ArrayLike, table: Literal["ma", "lei"] = "ma") -> Floats:
    """The fuel rate of a passenger car in L/s, at speeds in m/s and accelerations in m/s².

    `ma` is Table 1 of Ma et al. (2017), clamped as there to 120 km/h and to -5..13 km/h/s. `lei` is Table 3 of Lei et
    al., capped as there. Both are fits that go wrong outside their data: `ma` falls again above about 2 m/s² at high
    speed, and `lei` rises steeply under braking beyond -2 m/s².
    """
    v, a = np.asarray(speed, dtype=np.float64), np.asarray(acceleration, dtype=np.float64)
    if table == "lei":
        return np.exp(np.minimum(_exponent(_LEI, v, a), _LEI_CAP))
    v, a = np.clip(v * _KMH, 0, 120), np.clip(a * _KMH, -5, 13)
    return np.exp(np.where(a >= 0, _exponent(_MA_ACCELERATING, v, a), _exponent(_MA_BRAKING, v, a)))


def _exponent(table: Floats, v: Floats, a: Floats) -> Floats:
    total = np.zeros(np.broadcast(v, a).shape)
    for row in table[::-1]:
        total *= v
        total += ((row[3] * a + row[2]) * a + row[1]) * a + row[0]
    return total

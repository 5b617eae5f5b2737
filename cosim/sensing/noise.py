"""Chance that depends on the seed and on whom it befalls, and on nothing that a controller does."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.fleet import draw
from ..model.kernels import inner_kernel, kernel

_KEY_RANGE = 2**48
_CHANNELS = 8


class Channel(IntEnum):
    """What is drawn. Each has numbers of its own."""

    REPORT_LOST, COMMAND_LOST, ERROR_SIZE, ERROR_SIGN, MISS, DOUBLE = range(6)


def keys_of(seed: int, names: Iterable[str]) -> Ints:
    return np.array([int(draw(seed, name) * _KEY_RANGE) for name in names], dtype=np.int64)


def rank_of(keys: Ints) -> Floats:
    """The number from 0 to 1 by which the fleet picks its CAVs."""
    return keys / _KEY_RANGE


@inner_kernel
def chance(key: int, occasion: int, channel: int) -> float:
    """A number from 0 to 1, by the finaliser of the SplitMix64 generator."""
    mixed = np.uint64(key) + np.uint64(occasion * _CHANNELS + channel + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    mixed ^= mixed >> np.uint64(31)
    return float((mixed >> np.uint64(11)) / 2**53)


def chances(keys: Ints, occasion: int, channel: int) -> Floats:
    drawn = np.empty(len(keys))
    _draw(keys, occasion, channel, drawn)
    return drawn


@kernel
def _draw(keys: Ints, occasion: int, channel: int, drawn: Floats) -> None:
    for row, key in enumerate(keys):
        drawn[row] = chance(key, occasion, channel)


def errors(keys: Ints, occasion: int) -> Floats:
    """Standard normal, by the Box-Muller transform."""
    size = np.sqrt(-2 * np.log1p(-chances(keys, occasion, Channel.ERROR_SIZE.value)))
    return np.asarray(size * np.cos(2 * np.pi * chances(keys, occasion, Channel.ERROR_SIGN.value)))

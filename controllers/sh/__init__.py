"""The shooting heuristic of Ma et al. (2017): a controller, and a library that needs no SUMO."""

from .controller import Shooting, ShootingSettings

__all__ = ["Shooting", "ShootingSettings"]

"""Dynamic programming with shooting, of Guo et al. (2019): a controller, and a library that needs no SUMO."""

from .controller import DpShooting, DpShootingSettings

__all__ = ["DpShooting", "DpShootingSettings"]

"""Transit signal priority as agencies run it. See docs/buses.md."""

from .controller import Tsp

__all__ = ["Tsp"]

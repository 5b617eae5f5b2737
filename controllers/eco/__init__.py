"""Eco-driving from a precomputed trajectory library (Lei, Cheng and Yang). See docs/methods/eco.md."""

from .controller import Eco, EcoSettings

__all__ = ["Eco", "EcoSettings"]

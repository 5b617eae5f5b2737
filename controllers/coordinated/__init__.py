"""Actuated coordination on the retimed plan. See docs/baselines.md."""

from .controller import Coordinated

__all__ = ["Coordinated"]

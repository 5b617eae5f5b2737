"""The Lagrangian joint control of Tajalli and Hajbabaie (2022): a controller, and a solver that needs no SUMO."""

from .controller import Lagrangian, LagrangianSettings

__all__ = ["Lagrangian", "LagrangianSettings"]

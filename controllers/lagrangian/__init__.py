"""The Lagrangian joint control of Tajalli and Hajbabaie (2022): a controller, and a solver that needs no SUMO."""

from ..traffic.approaching import make_vehicles
from .controller import Lagrangian, LagrangianSettings
from .exact import solve_exactly
from .problem import Model, make_problem
from .solver import solve

__all__ = ["Lagrangian", "LagrangianSettings", "Model", "make_problem", "make_vehicles", "solve", "solve_exactly"]

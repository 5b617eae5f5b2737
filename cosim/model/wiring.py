"""A signal as the conflict monitor knows it: from the net's file and from the running SUMO, not from the `Network`.

Links are named by their place in the state string.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

LinkPair = tuple[int, int]  # the lower place first
ProgramKind = Literal["static", "actuated", "delay_based", "NEMA"]


@dataclass(frozen=True)
class LoadedPhase:
    state: str
    name: str
    next: tuple[int, ...]
    lasts: bool  # False for one that SUMO passes through in no time


@dataclass(frozen=True)
class LoadedProgram:
    """A program as SUMO holds it."""

    kind: ProgramKind
    phases: tuple[LoadedPhase, ...]
    parameters: Mapping[str, str]


@dataclass(frozen=True)
class Wiring:
    foes: frozenset[LinkPair]  # links that cross, or enter one road from different approaches
    crossings: frozenset[int]  # links that pedestrians obey
    driven: frozenset[int]  # links that vehicles obey
    own: tuple[LoadedProgram, ...]  # the scenario's program; several under a time-of-day plan
    showing: str  # the state when this was read

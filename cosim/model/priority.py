"""Priority for buses and preemption for emergency vehicles, as the layers tell each other of them."""

from enum import StrEnum
from typing import NamedTuple


class Event(StrEnum):
    CHECK_IN = "check-in"
    EARLY_GREEN = "early green"
    EXTENSION = "extension"
    CHECK_OUT = "check-out"
    CALL_ON = "preemption call"
    ENTRY = "preemption entry"
    DWELL = "preemption dwell"
    MAX_PRESENCE = "preemption max presence"
    CALL_OFF = "preemption call off"
    EXIT = "preemption exit"
    BACK_ON_PLAN = "back on plan"


class PriorityEvent(NamedTuple):
    time: float  # s
    event: Event
    vehicle: str
    group: int


class Responder(NamedTuple):
    """An emergency vehicle that is in the net, or about to enter it."""

    id: str
    links: tuple[int, ...]  # the signal links on its route
    arrivals: tuple[float, ...]  # s until it reaches each, if nothing holds it up
    edges: frozenset[str]  # of its route, as far as the detection range


class UnseenProgram(NamedTuple):
    """The states of a program that runs on while the guard shows something else."""

    state: str
    coming: str  # during a change of lights, the state that it leads to; otherwise empty, as where that is not known

"""A ring-and-barrier controller with the lights and detectors that are wired to it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self
from xml.etree.ElementTree import Element

from ...field.compass import opposite
from ...scenario.streets.actuated import add_actuated
from ...scenario.streets.heads import Heads
from ...scenario.streets.model import Controller, RingPhase, Streets
from ...scenario.streets.programs import add_plan
from ...scenario.streets.stretches import cut_roads


class Wire(NamedTuple):
    """One link for vehicles."""

    place: int  # in the signal's state
    node: str
    movement: str  # such as NBL
    greens: Mapping[str, str]  # by phase: G, or g where it must yield
    calls: tuple[str, ...]  # the phases that its detectors call

    @property
    def bound(self) -> str:
        return self.movement[:2]

    @property
    def turn(self) -> str:
        return self.movement[2]

    def yields_in(self, phase: str) -> bool:
        """Whether it turns left then, through gaps in the oncoming traffic."""
        return self.turn in "LU" and self.greens.get(phase) == "g"

    def is_opposed_by(self, other: "Wire") -> bool:
        return (other.node, other.movement) == (self.node, f"{opposite(self.bound)}T")


@dataclass(frozen=True)
class Cabinet(ABC):
    controller: Controller
    mean_greens: Mapping[str, float] = field(default_factory=dict, kw_only=True)  # s by phase, as the model expects

    @property
    @abstractmethod
    def wires(self) -> list[Wire]: ...

    @abstractmethod
    def add_programs(self, root: Element, name: str) -> None:
        """Add what makes SUMO run it to an additional file, under a program id that the scenario does not have."""

    @property
    def name(self) -> str:
        return self.controller.id

    def pedestrians(self, phase: str) -> float:
        """Those an hour who wait for its walk."""
        return 0.0

    def can_run(self, controller: Controller) -> bool:
        """Whether it can show its phases in that one's order."""
        return True

    def name_of(self, wire: Wire) -> str:
        """With its node, where the controller runs several."""
        return f"{wire.node}:{wire.movement}" if len(self.controller.nodes) > 1 else wire.movement

    def movements_of(self, phase: str) -> list[str]:
        """Through traffic first. A left turn that must yield is in brackets."""
        names = {
            f"({self.name_of(wire)})" if wire.yields_in(phase) else self.name_of(wire)
            for wire in self.wires
            if phase in wire.greens
        }
        return sorted(names, key=lambda name: ("(" in name, not name.endswith("T"), name))

    def goes_on(self, phase: RingPhase, greens: Mapping[str, str]) -> bool:
        """Whether a link with these greens keeps this phase's through the change, since the next serves it alike."""
        barriers = self.controller.barriers
        side, ring = next((side, ring) for side, barrier in enumerate(barriers) for ring in barrier if phase in ring)
        following = ring[ring.index(phase) + 1 :][:1] or [other[0] for other in barriers[(side + 1) % len(barriers)]]
        return any(other is not phase and greens.get(other.name) == greens[phase.name] for other in following)

    def with_timing(self, controller: Controller, mean_greens: Mapping[str, float] | None = None) -> Self:
        return replace(self, controller=controller, mean_greens=mean_greens or {})


@dataclass(frozen=True)
class BuiltCabinet(Cabinet):
    """Of a Synchro model or a corridor description."""

    streets: Streets  # the part at this controller

    @cached_property
    def heads(self) -> Heads:
        return Heads(self.streets, self.controller)

    @cached_property
    def wires(self) -> list[Wire]:
        return [
            Wire(place, head.movement.node, head.movement.name, head.greens, head.movement.calls)
            for place, head in enumerate(self.heads.vehicles)
            if head.greens
        ]

    @property
    def name(self) -> str:
        names = (self.streets.nodes[node].name for node in self.controller.nodes)
        return " / ".join(dict.fromkeys(filter(None, names))) or self.controller.id

    def pedestrians(self, phase: str) -> float:
        return sum(crosswalk.pedestrians for crosswalk in self.heads.walked(phase).values())

    def add_programs(self, root: Element, name: str) -> None:
        is_fixed = self.controller.mode == "fixed"
        plan_name = name if is_fixed else f"{name}-plan"
        add_plan(root, self.heads, plan_name)
        if not is_fixed:
            add_actuated(root, self.heads, cut_roads(self.streets), name, plan_name, f"{name}_")

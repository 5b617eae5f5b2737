"""Where a signal's walks lead. The file gives a phase its walk, but no leg: a crosswalk lies on the right of the
through movement that runs with it."""

from collections.abc import Iterator, Mapping, Sequence

from ...field.synchro.model import LaneGroup, Model, Note, Timing
from ..streets.legs import Leg, crosses, crosswalk_over, legs_of
from ..streets.model import Controller, Crosswalk, Movement, RingPhase, Road
from .roads import road_id


def crosswalks_of(
    model: Model,
    timing: Timing,
    controller: Controller,
    roads: Mapping[str, Road],
    movements: Sequence[Movement],
    notes: list[Note],
) -> Iterator[Crosswalk]:
    found: list[Crosswalk] = []
    for node in controller.nodes:
        own = [movement for movement in movements if movement.node == node]
        found += _Junction(model, controller, node, legs_of(node, roads.values()), own).crosswalks()
        met = {road for crosswalk in found for road in crosswalk.roads}
        for group in model.lane_groups.get(node, ()):
            if group.pedestrians and not met & set(_leg_roads(group)):
                text = (
                    f"the {group.pedestrians:g} pedestrians an hour beside {group.name} have no walk, and are left out"
                )
                notes.append(Note(node, "pedestrians", text))
    for stated in timing.phases:
        own_walks = [crosswalk for crosswalk in found if crosswalk.phase == stated.name]
        if stated.pedestrian_calls and not own_walks:
            notes.append(
                Note(timing.id, "pedestrians", f"phase {stated.name} has pedestrian calls but no leg to cross")
            )
        unseen = max(stated.pedestrian_calls - sum(crosswalk.pedestrians for crosswalk in own_walks), 0.0)
        for one in own_walks:  # each call is a pedestrian at least
            yield Crosswalk(one.node, one.roads, one.kerbs, one.phase, one.pedestrians + unseen / len(own_walks))
        needed, phase = stated.walk + stated.pedestrian_clearance, controller.phase(stated.name)
        if own_walks and needed > phase.green + 0.05 and controller.mode == "fixed":
            notes.append(Note(timing.id, "pedestrians", f"phase {stated.name} is too short for its walk and clearance"))


def _leg_roads(group: LaneGroup) -> tuple[str, str]:
    """Those of the leg that a turn leads into."""
    return road_id(group.node, group.destination), road_id(group.destination, group.node)


class _Junction:
    def __init__(
        self, model: Model, controller: Controller, node: str, legs: Sequence[Leg], movements: Sequence[Movement]
    ) -> None:
        self._controller, self._node, self._legs, self._movements = controller, node, legs, movements
        self._groups = model.lane_groups.get(node, [])
        self._for_pedestrians = model.pedestrian_phases.get(node, ())

    def crosswalks(self) -> list[Crosswalk]:
        """A leg has one, and a phase for pedestrians alone has the first claim."""
        taken: dict[Leg, Crosswalk] = {}
        walks = [phase for phase in self._controller.phases if phase.walk]
        for phase in sorted(walks, key=lambda phase: phase.name not in self._for_pedestrians):
            for leg in self._legs_of(phase):
                crosswalk = crosswalk_over(self._node, self._legs, leg, phase.name, self._pedestrians(leg))
                is_mid_block = len(self._legs) == 2 and bool(taken)
                if crosswalk and leg not in taken and not is_mid_block and self._is_safe(crosswalk, phase):
                    taken[leg] = crosswalk
        return list(taken.values())

    def _legs_of(self, phase: RingPhase) -> list[Leg]:
        served = [one for one in self._movements if phase.name in one.phases]
        leading = [one for one in served if one.turn == "T"] or [one for one in served if self._is_stem(one)]
        entries = {movement.origin for movement in leading}
        beside = [self._legs[place - 1] for place, leg in enumerate(self._legs) if leg.entry in entries]
        is_alone = not served and len(self._controller.nodes) == 1
        return list(self._legs) if is_alone or phase.name in self._for_pedestrians else beside

    def _is_stem(self, movement: Movement) -> bool:
        return all(other.turn != "T" for other in self._movements if other.origin == movement.origin)

    def _is_safe(self, crosswalk: Crosswalk, phase: RingPhase) -> bool:
        """No traffic may cross it from its own leg or straight on while the walk can show."""
        together = {other.name for other in self._controller.phases if phase.runs_with(other)}
        conflicts = [one for one in self._movements if crosses(one, crosswalk) and together & set(one.phases)]
        return not any(
            one.turn == "T" or (one.origin in crosswalk.roads and one.turn != "R" and phase.name in one.phases)
            for one in conflicts
        )

    def _pedestrians(self, leg: Leg) -> float:
        meeting = [group for group in self._groups if set(_leg_roads(group)) & set(leg.roads)]
        return max((group.pedestrians for group in meeting), default=0.0)

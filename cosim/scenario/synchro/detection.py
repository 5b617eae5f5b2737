"""The detectors of a signal's movements, and the phases that they call."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ...field.synchro.model import LaneGroup, Note
from ...files.notes import listed
from ..streets.model import Controller, Crosswalk, Detector, Movement
from ..streets.ring_logic import is_actuated
from .lanes import Use

_STOP_BAR = Detector(0.0, 6.1)  # m: Synchro's default of 20 ft
_AT_STOP_LINE = 1.0  # m; a loop further back misses the first vehicle of a queue


def idle_phases(controller: Controller, movements: Sequence[Movement], crosswalks: Sequence[Crosswalk]) -> list[str]:
    """Those that give nobody a green."""
    serving = {phase for movement in movements for phase in movement.phases}
    serving |= {crosswalk.phase for crosswalk in crosswalks if controller.shows_walk(crosswalk)}
    return [phase.name for phase in controller.phases if phase.name not in serving]


def idle_notes(controller: Controller, idle: Sequence[str]) -> Iterator[Note]:
    running = [name for name in idle if _runs_uncalled(controller, name)]
    skipped = [name for name in idle if name not in running]
    for names, outcome in ((running, "its time is red"), (skipped, "it is never called")):
        if names:
            text = f"phase {listed(names)} serves no vehicle or pedestrian here, so {outcome}"
            yield Note(controller.id, "signal", text)


def _runs_uncalled(controller: Controller, name: str) -> bool:
    phase = controller.phase(name)
    return phase.recall != "none" or not is_actuated(controller, phase)


def detected(
    movements: Sequence[tuple[Movement, Use]], controller: Controller, idle: Collection[str], notes: list[Note]
) -> list[Movement]:
    """The movements of one controller, with their detectors. None calls an `idle` phase: a vehicle that waits on it
    would hold the signal red for itself."""
    done = []
    undetected: dict[str, list[str]] = {}  # lane groups by node
    for movement, use in movements:
        sensed = use.group if use.group.lanes else use.host
        if stale := [name for name in sensed.detector_phases if name in idle and not _runs_uncalled(controller, name)]:
            text = f"the detectors of {sensed.name} name phase {listed(stale)}, which serves nobody, and do not call it"
            notes.append(Note(movement.node, "detectors", text))
        calls = _calls(movement, sensed, controller, idle)
        detectors = tuple(Detector(*detector) for detector in sensed.detectors)
        if assumed := _assumed(detectors):
            detectors += (assumed,)
            if any(is_actuated(controller, controller.phase(name)) for name in calls):
                undetected.setdefault(movement.node, []).append(sensed.name)
        done.append(replace(movement, detectors=detectors, calls=calls))
    for node, names in undetected.items():
        text = f"a stop-bar detector of 20 ft (6 m) is assumed for {listed(names, most=16)}"
        notes.append(Note(node, "detectors", text))
    return done


def with_stated_detection(controller: Controller, movements: Sequence[tuple[Movement, Use]]) -> Controller:
    """With each phase marked whose through lanes have no detector in the model."""
    blind = {
        phase
        for movement, use in movements
        if movement.turn == "T" and use.group.lanes and not use.group.detectors
        for phase in movement.calls
    }
    phases = tuple(replace(phase, detected=phase.name not in blind) for phase in controller.phases)
    return replace(controller, phases=phases)


def _assumed(stated: Sequence[Detector]) -> Detector | None:
    """The one without which a vehicle at the stop line would never call. Where the model tells calling from extending,
    it only calls."""
    if any(detector.calls and detector.setback <= _AT_STOP_LINE for detector in stated):
        return None
    return replace(_STOP_BAR, extends=all(detector.calls and detector.extends for detector in stated))


def _calls(movement: Movement, sensed: LaneGroup, controller: Controller, idle: Collection[str]) -> tuple[str, ...]:
    """The stated detector phases, and one that serves the movement if none of them does."""
    if movement.on_red == "yield":
        return ()
    timed = [phase.name for phase in controller.phases if phase.name not in idle]
    stated = [name for name in timed if name in sensed.detector_phases]
    return tuple(stated if set(stated) & set(movement.phases) else [*stated, movement.phases[0]])

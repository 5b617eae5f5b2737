"""A plan as changes to a Synchro model's cells."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import get_args

from ..field.synchro.model import Control, PhaseRecord, Recall, Timing
from ..field.synchro.records import DATA
from ..field.synchro.writer import Change
from ..retiming.rings.cabinets import BuiltCabinet
from ..retiming.rings.splits import vehicle_split
from ..scenario.streets.model import Controller, RingPhase

_SLOTS = range(1, 5)  # Phase1 to Phase4, and the like
_OF_A_PHASE = (
    *("MinGreen", "MaxGreen", "VehExt", "TimeBeforeReduce", "TimeToReduce", "MinGap", "Yellow", "AllRed", "Recall"),
    *("Walk", "DontWalk", "PedCalls", "MinSplit", "DualEntry", "InhibitMax", "Start", "End", "Yield", "Yield170"),
    *("LocalStart", "LocalYield", "LocalYield170", "ActGreen"),
)


def synchro_changes(timing: Timing, before: BuiltCabinet, after: BuiltCabinet) -> Iterator[Change]:
    controller = after.controller
    yield from _plan_changes(timing, controller)
    stated = {phase.name: phase for phase in timing.phases}
    for barrier in controller.barriers:
        for ring in barrier:
            yield from _places(controller.id, ring)
    for phase in controller.phases:
        if phase.name not in stated:
            yield from _new_phase(controller.id, phase)
        yield from _phase_changes(controller, phase, stated.get(phase.name), after.mean_greens.get(phase.name))
    for name in stated.keys() - {phase.name for phase in controller.phases}:
        yield from (Change("Phases", controller.id, record, f"D{name}", None, False) for record in _OF_A_PHASE)
    yield from _lane_changes(before, after)


def _plan_changes(timing: Timing, controller: Controller) -> Iterator[Change]:
    change = partial(Change, "Timeplans", controller.id, column=DATA)
    yield change(record="Control Type", value=get_args(Control).index(_control(controller)))
    yield change(record="Cycle Length", value=controller.cycle)
    yield change(record="Offset", value=controller.stated_offset)
    if {*controller.main_phases}.isdisjoint(timing.reference_phases):
        first, *second = map(int, controller.main_phases[:2])
        yield change(record="Reference Phase", value=100 * first + second[0] if second else first)


def _control(controller: Controller) -> Control:
    if controller.mode != "actuated":
        return "pretimed" if controller.mode == "fixed" else "coordinated"
    is_held = all(controller.phase(name).recall == "maximum" for name in controller.main_phases)
    return "semi-actuated" if is_held else "actuated"


def _places(node: str, ring: Sequence[RingPhase]) -> Iterator[Change]:
    """The phases share out the positions that they had."""
    places = sorted(phase.place for phase in ring if phase.place)
    for phase, (barrier, position) in zip(ring, places, strict=True):
        yield Change("Phases", node, "BRP", f"D{phase.name}", 100 * barrier + 10 * phase.ring + position)


def _new_phase(node: str, phase: RingPhase) -> Iterator[Change]:
    change = partial(Change, "Phases", node, column=f"D{phase.name}")
    times = {
        "MinGreen": phase.min_green,
        "VehExt": phase.passage,
        "Yellow": phase.yellow,
        "AllRed": phase.red_clearance,
    }
    yield from (change(record=record, value=value) for record, value in times.items())
    others = {"MinGap": phase.passage, "MinSplit": vehicle_split(phase), "InhibitMax": float(phase.inhibit_max)}
    others |= dict.fromkeys(("TimeBeforeReduce", "TimeToReduce", "DualEntry"), 0.0)
    yield from (change(record=record, value=value, adds_row=False) for record, value in others.items())


def _phase_changes(
    controller: Controller, phase: RingPhase, stated: PhaseRecord | None, mean_green: float | None
) -> Iterator[Change]:
    """A Type 170 yields when the pedestrian clearance starts, in a phase that is held to its end."""
    change = partial(Change, "Phases", controller.id, column=f"D{phase.name}")
    green = round(phase.split - stated.yellow - stated.red_clearance, 2) if stated else phase.green
    yield change(record="MaxGreen", value=green)
    if stated is None or stated.recall != phase.recall:
        yield change(record="Recall", value=get_args(Recall).index(phase.recall))
    is_coordinated = controller.mode != "actuated" and phase.name in controller.main_phases
    is_held = is_coordinated or phase.recall not in ("none", "minimum")
    yields = phase.start + green
    moments = {"Start": phase.start, "Yield": yields, "Yield170": yields - is_held * phase.pedestrian_clearance}
    for record, time in moments.items():
        yield change(record=record, value=controller.on_the_clock(time), adds_row=False)
        local = controller.on_the_clock(time - controller.stated_offset)
        yield change(record=f"Local{record}", value=local, adds_row=False)
    yield change(record="End", value=controller.on_the_clock(phase.end), adds_row=False)
    actual = green if controller.mode == "fixed" or mean_green is None else mean_green
    yield change(record="ActGreen", value=actual, adds_row=False)


def _lane_changes(before: BuiltCabinet, after: BuiltCabinet) -> Iterator[Change]:
    for old, new in zip(before.heads.movements, after.heads.movements, strict=True):
        if (old.protected, old.permitted) == (new.protected, new.permitted):
            continue
        for record, phases in (("Phase", new.protected), ("PermPhase", new.permitted), ("DetectPhase", new.calls)):
            numbers = dict(enumerate(map(int, phases), 1))
            yield from (Change("Lanes", new.node, f"{record}{slot}", new.name, numbers.get(slot)) for slot in _SLOTS)

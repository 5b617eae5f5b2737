"""A controller with another cycle, other splits or another offset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...field.counts.words import movement_named
from ...model.errors import InputError
from ...model.settings import unknown
from ..streets.model import ROUNDING, Controller, RingPhase, Streets, modulo_cycle
from .stated import Edit


def retimed(streets: Streets, controller: Controller, edit: Edit) -> Controller:
    """It keeps the offset of its timing sheet, unless the edit has one."""
    try:
        changed = controller
        if edit.splits:
            changed = _with_splits(streets, controller, edit.splits, edit.cycle)
        elif edit.cycle:
            changed = _in_cycle(streets, controller, edit.cycle)
        if edit.offset is not None and (controller.mode == "actuated" or edit.offset >= changed.cycle):
            reason = "it runs free" if controller.mode == "actuated" else f"its cycle is {changed.cycle:g} s"
            raise InputError(f"it cannot have an offset of {edit.offset:g} s: {reason}")
    except InputError as error:
        raise InputError(f"the signal at {streets.name_of(controller.nodes[0])}: {error}") from None
    return with_offset(changed, controller.stated_offset if edit.offset is None else edit.offset)


def with_offset(controller: Controller, stated: float) -> Controller:
    if controller.mode == "actuated":
        return controller
    return replace(controller, offset=modulo_cycle(stated - controller.reference_time, controller.cycle))


def least_green(streets: Streets, controller: Controller, phase: RingPhase) -> float:
    """In a fixed plan it also holds the walk and its clearance, as far as it does so today."""
    is_walked = any(one.node in controller.nodes and one.phase == phase.name for one in streets.crosswalks)
    least = phase.min_green + phase.leading_walk
    if is_walked and (controller.mode == "fixed" or phase.walks_unasked):
        least = max(least, phase.walk + phase.pedestrian_clearance)
    return min(least, phase.green)


def _with_splits(
    streets: Streets, controller: Controller, stated: Mapping[str, float], cycle: float | None
) -> Controller:
    splits = {_phase_named(streets, controller, name): split for name, split in stated.items()}
    for name, split in splits.items():
        phase = controller.phase(name)
        if split < (least := least_green(streets, controller, phase) + phase.change) - 1e-6:
            raise InputError(f"phase {name} needs {least:g} s for its minimum green and its clearances, not {split:g}")
    phases = tuple(replace(one, green=splits.get(one.name, one.split) - one.change) for one in controller.phases)
    changed = replace(controller, phases=phases).from_splits()
    if controller.mode == "actuated":
        return changed
    for name, split in splits.items():
        if (needed := changed.phase(name).split) > split + ROUNDING:
            raise InputError(f"the rings differ: phase {name} needs {needed:g} s to reach the barrier, not {split:g}")
    if abs(changed.cycle - (cycle or controller.cycle)) > ROUNDING:
        wanted = cycle or controller.cycle
        raise InputError(f"the splits add up to {changed.cycle:g} s, not to the cycle of {wanted:g} s")
    return changed


def _phase_named(streets: Streets, controller: Controller, name: str) -> str:
    """By its number, or by a movement that it serves."""
    phases = [phase.name for phase in controller.phases]
    own = {one.name: one.phases[0] for one in streets.movements if one.node in controller.nodes and one.phases}
    if name in phases:
        return name
    if (movement := movement_named(name)) not in own:
        raise InputError(unknown("phase", name, [*phases, *own]))
    return own[movement]


def _in_cycle(streets: Streets, controller: Controller, cycle: float) -> Controller:
    """What each phase has beyond its least green is stretched alike."""
    least = {one.name: least_green(streets, controller, one) + one.change for one in controller.phases}
    barriers = controller.barriers
    shortest = [max(sum(least[one.name] for one in ring) for ring in barrier) for barrier in barriers]
    present = [max(sum(one.split for one in ring) for ring in barrier) for barrier in barriers]
    if cycle < sum(shortest):
        raise InputError(f"a cycle of {cycle:g} s is too short: minimum greens and clearances take {sum(shortest):g} s")
    splits: dict[str, float] = {}
    for barrier, length in zip(barriers, _stretched(present, shortest, cycle), strict=True):
        for ring in barrier:
            own = _stretched([one.split for one in ring], [least[one.name] for one in ring], length)
            splits |= {one.name: split for one, split in zip(ring, own, strict=True)}
    phases = tuple(replace(one, green=splits[one.name] - one.change) for one in controller.phases)
    return replace(controller, phases=phases).from_splits()


def _stretched(times: Sequence[float], least: Sequence[float], total: float) -> list[float]:
    """Times that add up to `total`, each a whole number of seconds above its least, but for the longest."""
    spare = [time - lowest for time, lowest in zip(times, least, strict=True)]
    factor = (total - sum(least)) / sum(spare) if sum(spare) > 0 else 0.0
    found = [lowest + int(own * factor + 1e-6) for lowest, own in zip(least, spare, strict=True)]
    found[times.index(max(times))] += total - sum(found)
    return found

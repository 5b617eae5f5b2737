"""A scenario's signals as they are timed today."""

from ..model.errors import InputError
from ..model.settings import unknown
from ..scenario.setup import Setup
from ..scenario.streets.noted import from_note
from .rings.cabinets import BuiltCabinet, Cabinet
from .rings.nema import nema_cabinet

_ROUNDING = 0.5  # s by which the phases of a ring may miss their cycle


def cabinets_of(setup: Setup) -> dict[int, Cabinet]:
    """By their numbers in the network, the signals that have rings."""
    found: dict[int, Cabinet] = {}
    files = [setup.config.net, *setup.config.files("additional-files")]
    for number, signal in enumerate(setup.network.signals):
        program = setup.own_programs.get(signal.id)
        if program is None:
            continue
        if streets := from_note((program.plan or program).parameters):
            found[number] = BuiltCabinet(streets.controllers[0], streets)
        elif program.kind == "NEMA" and (cabinet := nema_cabinet(setup.network, number, program, files)):
            found[number] = cabinet
    return found


def kept_signals(setup: Setup, cabinets: dict[int, Cabinet], locked: tuple[str, ...]) -> dict[int, str]:
    """Those that are not to be retimed, each with the reason. `locked` are ids or names."""
    signals = setup.network.signals
    known = {signal.id: number for number, signal in enumerate(signals)}
    known = {cabinet.name: number for number, cabinet in cabinets.items()} | known
    if wrong := [name for name in locked if name not in known]:
        raise InputError(unknown("signal", wrong[0], known))
    kept = {number: signal.excluded for number, signal in enumerate(signals) if not signal.controllable}
    for number, cabinet in cabinets.items():
        controller = cabinet.controller
        if controller.locked:
            kept[number] = "the model locks its timing"
        elif len(controller.barriers) == 1 and controller.from_splits().cycle < controller.cycle - _ROUNDING:
            kept[number] = "it has a red that belongs to no phase"
    return kept | dict.fromkeys((known[name] for name in locked), "it is locked")


def cycle_of(setup: Setup, cabinets: dict[int, Cabinet], number: int) -> float | None:
    """None for a signal that runs free."""
    if number not in cabinets:
        return setup.network.signals[number].cycle
    controller = cabinets[number].controller
    return None if controller.mode == "actuated" else controller.cycle

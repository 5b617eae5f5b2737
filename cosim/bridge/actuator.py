"""Sending the guard's orders to SUMO, and undoing each when it ends."""

import contextlib
from collections.abc import Callable, Collection, Mapping

from ..guard.guard import Orders
from ..model.network import Network
from .programs import Program
from .session import Sumo

_BRAKE_FOR_RED = 16  # a bit of SUMO's speed mode


class Actuator:
    def __init__(self, sumo: Sumo, network: Network, programs: Mapping[str, Program]) -> None:
        self._sumo, self._network, self._programs = sumo, network, programs
        self._states: dict[int, str] = {}
        self._speeds: Mapping[str, float] = {}
        self._own_modes: dict[str, int] = {}

    def send(self, orders: Orders, arrived: Collection[str]) -> None:
        lights, vehicle = self._sumo.api.trafficlight, self._sumo.api.vehicle
        for number, state in orders.states.items():
            if self._states.get(number) != state:
                lights.setRedYellowGreenState(self._network.signals[number].id, state)
                self._states[number] = state
        for number in orders.resumed:
            self._resume(self._network.signals[number].id)
        for one in sorted(self._own_modes.keys() - orders.unbraked):
            self._restore(one, arrived, vehicle.setSpeedMode, self._own_modes.pop(one))
        for one in sorted(self._speeds.keys() - orders.speeds.keys()):
            self._restore(one, arrived, vehicle.setSpeed, -1.0)
        for one in sorted(orders.unbraked - self._own_modes.keys()):
            self._own_modes[one] = vehicle.getSpeedMode(one)
            vehicle.setSpeedMode(one, self._own_modes[one] & ~_BRAKE_FOR_RED)
        for one, speed in orders.speeds.items():
            if self._speeds.get(one) != speed:
                vehicle.setSpeed(one, speed)
        self._speeds = orders.speeds
        for one, lane in orders.lanes.items():
            vehicle.changeLane(one, lane, self._network.step)

    def _restore(self, one: str, arrived: Collection[str], setter: Callable[[str, float], None], value: float) -> None:
        if one not in arrived:
            with contextlib.suppress(self._sumo.refusal):  # another client or a calibrator may have removed it
                setter(one, value)

    def _resume(self, signal_id: str) -> None:
        lights, program = self._sumo.api.trafficlight, self._programs[signal_id]
        lights.setProgram(signal_id, program.id)
        if program.kind != "NEMA":
            steady = (number for number, phase in enumerate(program.phases) if "y" not in phase.state)
            lights.setPhase(signal_id, next(steady, 0))

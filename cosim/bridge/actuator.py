"""Sending the guard's orders to SUMO, and undoing each when it ends."""

import contextlib
from collections.abc import Callable, Collection, Mapping, Set

from ..derive.programs import Program
from ..model.network import Network
from ..model.orders import Orders
from .other_models import OtherModels
from .resuming import Resuming
from .session import Sumo

# Bits of SUMO's speed mode. With the braking limit on, a commanded vehicle cannot make an emergency stop and collides
# where it would not have by itself. The guard keeps commands within that limit instead.
_BRAKING_LIMIT, _BRAKE_FOR_RED = 4, 16
# Bits of its lane-change mode. Controllers do not see scheduled stops, so the changes that one needs outrank a command.
_STRATEGIC, _STRATEGIC_FIRST = 3, 2


class Actuator:
    def __init__(
        self, sumo: Sumo, network: Network, own_programs: Mapping[str, Program], other_models: Mapping[str, str]
    ) -> None:
        self._sumo, self._network = sumo, network
        self.resuming = Resuming(sumo, own_programs)
        self._other_models = OtherModels(sumo, other_models)
        self._states: dict[int, str] = {}
        self._steered: dict[str, int | None] = {}  # with its own lane-change mode, where that has been changed
        self._own_modes: dict[str, int] = {}
        self._unbraked: Set[str] = frozenset()

    def send(self, orders: Orders, arrived: Collection[str]) -> None:
        lights, vehicle = self._sumo.api.trafficlight, self._sumo.api.vehicle
        for number, state in orders.states.items():
            if self._states.get(number) != state:
                lights.setRedYellowGreenState(self._network.signals[number].id, state)
                self._states[number] = state
        for number in orders.rejoined:
            self._states.pop(number, None)
        for number in orders.resumed:
            self._states.pop(number, None)
            self.resuming.begin(self._network.signals[number].id)
        self.resuming.go_on()
        for one in sorted(self._own_modes.keys() - orders.speeds.keys()):
            self._restore(one, arrived, vehicle.setSpeedMode, self._own_modes.pop(one))
            self._restore(one, arrived, vehicle.setSpeed, -1.0)
            with contextlib.suppress(self._sumo.refusal):
                self._other_models.release(one, is_present=one not in arrived)
        for one in sorted((orders.speeds.keys() - self._own_modes.keys()) | (orders.unbraked ^ self._unbraked)):
            if one in orders.speeds:
                own = self._own_modes.setdefault(one, vehicle.getSpeedMode(one))
                lifted = 0 if self._other_models.keeps_braking_limit(one) else _BRAKING_LIMIT
                lifted |= _BRAKE_FOR_RED if one in orders.unbraked else 0
                vehicle.setSpeedMode(one, own & ~lifted)
        self._unbraked = orders.unbraked
        for one, speed in orders.speeds.items():  # unchanged ones too: SUMO lets them lapse for a vehicle with stops
            vehicle.setSpeed(one, speed)
        self._other_models.free_those_at_their_limit(orders.speeds)
        self._steer(orders.lanes, arrived)

    def _steer(self, lanes: Mapping[str, int], arrived: Collection[str]) -> None:
        vehicle = self._sumo.api.vehicle
        for one in sorted(self._steered.keys() - lanes.keys()):
            if (own := self._steered.pop(one)) is not None:
                self._restore(one, arrived, vehicle.setLaneChangeMode, own)
        for one, lane in lanes.items():
            if one not in self._steered:
                self._steered[one] = own = vehicle.getLaneChangeMode(one) if vehicle.getStops(one, 1) else None
                if own is not None:
                    vehicle.setLaneChangeMode(one, own & ~_STRATEGIC | _STRATEGIC_FIRST)
            vehicle.changeLane(one, lane, self._network.step)

    def _restore(self, one: str, arrived: Collection[str], setter: Callable[[str, float], None], value: float) -> None:
        if one not in arrived:
            with contextlib.suppress(self._sumo.refusal):  # another client or a calibrator may have removed it
                setter(one, value)

"""The ways to time a ring-and-barrier controller as it is wired."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, combinations, product

import numpy as np

from ...model.arrays import Ints
from ...model.network import Network
from ...scenario.streets.model import Controller, RingPhase
from ...scenario.streets.ring_logic import is_actuated
from ..options import FINE_STEPS, FIRST_STEPS, Options
from ..profiles import Profiles, Scope, Traffic, even_profiles
from ..traffic import StopLanes
from .actuation import Rings, climb_rings, cost_of_rings, paint_rings
from .cabinets import Cabinet
from .calls import CYCLES, Calling, calling_lanes, greens_asked, mean_need
from .sequences import sequences_of
from .splits import barrier_lengths, filling, whole_seconds

_REORDERING, _REORDERING_SHARE = 0.05, 0.01  # vehicles waiting, and the share of the cost, that another order must save
_YIELDING = 0.4  # of a second of green that a left turn can use if it must yield


@dataclass(frozen=True)
class RingTiming:
    cabinet: Cabinet  # with its phases in this order
    rings: Rings
    period: int
    times: Ints  # see `actuation`
    penalty: float = 0.0  # vehicles waiting, for a change that the engineer would rather not make

    def paint(self, profiles: Profiles) -> None:
        paint_rings(profiles, self.rings, self.times, self.period)

    def shifted(self, seconds: int) -> "RingTiming":
        return replace(self, times=np.append(self.times[:-1], self.times[-1] + seconds))

    def scanned(self, scope: Scope, spacing: int) -> tuple[float, "RingTiming"]:
        shifts = [self.shifted(seconds) for seconds in range(0, self.period, spacing)]
        costs = [cost_of_rings(*scope, self.rings, one.times, self.period) for one in shifts]
        return min(costs) + self.penalty, shifts[int(np.argmin(costs))]

    def climbed(self, scope: Scope, steps: Ints = FINE_STEPS) -> tuple[float, "RingTiming"]:
        times = self.times.copy()
        cost = climb_rings(*scope, self.rings, times, self.period, steps)
        return cost + self.penalty, replace(self, times=times)

    @property
    def splits(self) -> dict[str, int]:
        names = (phase.name for phase in self.cabinet.controller.phases)
        return dict(zip(names, self.times[:-1].tolist(), strict=True))

    def mean_greens(self, traffic: Traffic, groups: int) -> dict[str, float]:
        means = paint_rings(even_profiles(traffic, groups, self.period), self.rings, self.times, self.period)
        return dict(zip(self.splits, means.round(1).tolist(), strict=True))

    def controller(self) -> Controller:
        """Its stated offset is a whole number of seconds."""
        timed = with_splits(self.cabinet.controller, self.splits)
        stated = round(int(self.times[-1]) + timed.reference_time)
        return replace(timed, offset=round((stated - timed.reference_time) % self.period, 2))


def with_splits(controller: Controller, splits: Mapping[str, int]) -> Controller:
    phases = tuple(replace(phase, green=splits[phase.name] - phase.change) for phase in controller.phases)
    timed = replace(controller, phases=phases).from_splits()
    rounded = (replace(phase, start=round(phase.start, 2), green=round(phase.green, 2)) for phase in timed.phases)
    return replace(timed, phases=tuple(rounded))


class RingOptions(Options):
    def __init__(
        self, cabinet: Cabinet, least: Mapping[str, float], network: Network, lanes: StopLanes, traffic: Traffic
    ) -> None:
        """`least` are the least splits by phase. An actuated controller is timed as a coordinated one."""
        controller = cabinet.controller
        number = next(number for number, signal in enumerate(network.signals) if signal.id == controller.id)
        self.cabinet = cabinet if controller.mode == "fixed" else cabinet.with_timing(_coordinated(controller))
        self._least = whole_seconds(least)
        wires = {wire.place: wire for wire in cabinet.wires}
        rows = np.flatnonzero(lanes.signal == number)
        self._lane_wires = {
            row: {column: wires[use.link.index] for column, use in enumerate(lanes.uses[row])} for row in rows.tolist()
        }
        self._group_wires = {
            use.link.group: wires[use.link.index] for row in rows.tolist() for use in lanes.uses[row][::-1]
        }
        self._sequences = [self.cabinet.with_timing(sequence) for sequence in sequences_of(self.cabinet)]
        rows = rows[np.argsort((traffic.opposing[rows] >= 0).any(axis=(1, 2)), kind="stable")]
        super().__init__(traffic, rows, len(network.groups))

    def recalibrate(self, traffic: Traffic) -> None:
        super().recalibrate(traffic)
        self._calling: dict[str, Calling] = calling_lanes(self.cabinet, traffic, self._lane_wires)

    @property
    def shortest_period(self) -> int:
        return sum(barrier_lengths(self.cabinet.controller, self._least))

    def _timings(self, period: int) -> list[tuple[float, RingTiming]]:
        """With even arrivals the order matters little, so all share the splits of the first."""
        if period < self.shortest_period:
            return []
        cost, first = self.in_own_order(period)
        asked, scope, penalty = self._asked(period), self._alone(period), _REORDERING + _REORDERING_SHARE * cost
        others = [self._timing(sequence, asked, first.splits, period) for sequence in self._sequences[1:]]
        return [(cost, first), *(replace(other, penalty=penalty).scanned(scope, period) for other in others)]

    def in_own_order(self, period: int) -> tuple[float, RingTiming]:
        """The best splits for a period that is long enough, and their cost. An order with a yellow trap gives way to
        the first without."""
        start = filling(self.cabinet.controller, self._least, period)
        timing = self._timing(self._sequences[0], self._asked(period), start, period)
        return timing.climbed(self._alone(period), FIRST_STEPS)

    def _asked(self, period: int) -> dict[str, tuple[Ints, Ints]]:
        controller = self.cabinet.controller
        asked = {}
        for order, phase in enumerate(controller.phases):
            calling, pedestrians = self._calling[phase.name], self.cabinet.pedestrians(phase.name)
            asked[phase.name] = greens_asked(phase, calling, pedestrians, period, is_actuated(controller, phase), order)
        return asked

    def _timing(
        self, cabinet: Cabinet, asked: Mapping[str, tuple[Ints, Ints]], splits: Mapping[str, int], period: int
    ) -> RingTiming:
        controller = cabinet.controller
        phases = controller.phases
        cycles = CYCLES if any(is_actuated(controller, phase) for phase in phases) else 1
        need, must = (np.column_stack([asked[phase.name][part][:cycles] for phase in phases]) for part in (0, 1))
        greens = [
            (group, row, cabinet.goes_on(phase, wire.greens), _YIELDING if wire.yields_in(phase.name) else 1.0)
            for group, wire in self._group_wires.items()
            for row, phase in enumerate(phases)
            if phase.name in wire.greens
        ]
        group, phase_row, goes_on, worth = np.array(greens, dtype=np.float64).reshape(-1, 4).T.copy()
        rings = Rings(
            barrier_ends=np.array(list(accumulate(sum(map(len, barrier)) for barrier in controller.barriers))),
            ring=np.array([phase.ring for phase in phases]),
            change=np.array([math.ceil(round(phase.change, 2)) for phase in phases]),
            least=np.array([self._least[phase.name] for phase in phases]),
            wanted=np.array([mean_need(self._calling[phase.name], period) if cycles > 1 else 0.0 for phase in phases]),
            is_main=np.array([phase.name in controller.main_phases for phase in phases]),
            floats=np.array([not (phase.inhibit_max or phase.name in controller.main_phases) for phase in phases]),
            dual_entry=np.array([phase.dual_entry for phase in phases]),
            need=need,
            must=must * (controller.mode != "fixed"),
            group=group.astype(np.int64),
            phase=phase_row.astype(np.int64),
            goes_on=goes_on > 0,
            worth=worth,
            moves=np.array(list(_moves(controller))),
        )
        return RingTiming(cabinet, rings, period, np.array([*(splits[phase.name] for phase in phases), 0]))


def _coordinated(controller: Controller) -> Controller:
    """Its main phases come in every cycle."""
    phases = (
        replace(phase, recall="maximum") if phase.name in controller.main_phases and phase.recall == "none" else phase
        for phase in controller.phases
    )
    return replace(controller, mode="coordinated", phases=tuple(phases))


def _moves(controller: Controller) -> Iterator[Ints]:
    """The offset; time from one phase of a ring to another; and from a phase of each ring to one across a barrier."""
    rows = {phase.name: row for row, phase in enumerate(controller.phases)}

    def move(longer: tuple[RingPhase, ...], shorter: tuple[RingPhase, ...], offset: int = 0) -> Ints:
        change = np.zeros(len(rows) + 1, dtype=np.int64)
        change[[rows[phase.name] for phase in longer]] = 1
        change[[rows[phase.name] for phase in shorter]] = -1
        change[-1] = offset
        return change

    yield move((), (), 1)
    for barrier in controller.barriers:
        for ring in barrier:
            yield from (move((one,), (other,)) for one, other in combinations(ring, 2))
    for first, second in combinations(controller.barriers, 2):
        for longer, shorter in product(product(*first), product(*second)):
            yield move(longer, shorter)
            if first[0][0] is controller.phases[0]:  # the main phases' barrier can grow at either end
                yield move(longer, shorter, -1)

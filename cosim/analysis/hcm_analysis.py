"""The Highway Capacity Manual's figures for each lane group, from a run's volumes, greens and arrivals on green."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..field.compass import opposite
from ..model.network import Link, Network
from . import hcm
from .greens import Greens, Period
from .hcm import Interval
from .lane_groups import LaneGroup
from .turns import MovementName
from .visits import Visits

_SAME_GREEN = 1.5  # s by which the greens of a fixed plan differ, from rounding to steps


class HcmFigures(NamedTuple):
    capacity: float  # veh/h
    load: float  # volume over capacity
    delay: float  # s


@dataclass(frozen=True)
class _Traffic:
    """Of a lane group, in veh/h. Turns on red are no part of it."""

    volumes: dict[MovementName, float]
    on_green: float  # the share that arrives then
    heavy: float  # a share

    @property
    def volume(self) -> float:
        return sum(self.volumes.values())


class HcmAnalysis:
    def __init__(
        self,
        network: Network,
        groups: Sequence[LaneGroup],
        greens: Mapping[MovementName, Greens],
        visits: Mapping[MovementName, Visits],
        period: Period,
    ) -> None:
        self._network, self._greens, self._visits, self._period = network, greens, visits, period
        self._seconds = period[1] - period[0]
        self._link = {name: network.links[links[0]] for group in groups for name, links in group.links.items()}
        self._group_of = {name: group for group in groups for name in group.links}
        self._by_direction: defaultdict[tuple[tuple[int, str], str], list[MovementName]] = defaultdict(list)
        for name, link in self._link.items():
            self._by_direction[self._place(link), link.name[:2]].append(name)
        self._traffic = {group.lanes: self._traffic_of(group) for group in groups}
        self._cycles = {signal: self._cycle_of(signal) for signal in {name[0] for name in self._link}}
        self._intervals = {group.lanes: self._cycle(group) for group in groups}

    def cycles(self, signal: str) -> int:
        """How many the period had."""
        return int(self._seconds // self._cycles[signal]) if self._cycles[signal] else 0

    def of(self, group: LaneGroup) -> HcmFigures | None:
        """None without traffic or green, and where the period holds no whole cycle."""
        if not (cycle := self._intervals[group.lanes]):
            return None
        volume, capacity = self._traffic[group.lanes].volume, hcm.capacity(cycle)
        lengths = self._greens[self._leading(group)].lengths(self._period)
        varies = len(lengths) > 1 and np.ptp(lengths) > _SAME_GREEN
        _red, *greens = cycle
        green = sum(one.seconds for one in greens)
        factor = hcm.delay_factor(volume / capacity * green / lengths.max() if varies else None)
        filtering = hcm.upstream_filtering(self._upstream_load(group))
        random_delay = hcm.incremental_delay(volume, capacity, self._seconds / hcm.HOUR, factor, filtering)
        return HcmFigures(capacity, volume / capacity, hcm.uniform_delay(cycle) + random_delay)

    def _traffic_of(self, group: LaneGroup) -> _Traffic:
        counts, on_green, heavy = {}, 0, 0
        for name in group.links:
            visits, greens = self._visits[name], self._greens[name]
            signalled = np.ones(len(visits.crossed), np.bool_)
            link = self._link[name]
            if self._network.signals[link.signal].red[link.index] == "s":
                signalled = np.isnan(visits.crossed) | greens.shown_at(visits.crossed)
            counts[name] = int(signalled.sum())
            on_green += int(greens.shown_at(visits.arrived[signalled]).sum())
            heavy += int(visits.heavy[signalled].sum())
        total = max(sum(counts.values()), 1)
        return _Traffic(
            {name: count * hcm.HOUR / self._seconds for name, count in counts.items()}, on_green / total, heavy / total
        )

    def _cycle_of(self, signal: str) -> float:
        """The mean, by the busiest of its movements that stop; 0 if the period holds no whole one."""
        own = sorted(
            (name for name in self._link if name[0] == signal), key=lambda name: -len(self._visits[name].delay)
        )
        for name in sorted(own, key=lambda name: self._turn(name) != "T"):
            if len(ends := self._greens[name].cycle_ends(self._period)) > 1:
                return float(np.diff(ends).mean())
        return 0.0

    def _place(self, link: Link) -> tuple[int, str]:
        """One signal may run several intersections."""
        return link.signal, self._network.approaches[link.approach].intersection

    def _turn(self, name: MovementName) -> str:
        return self._link[name].name[2:3] or "T"

    def _leading(self, group: LaneGroup) -> MovementName:
        """The movement whose lights stand for the group."""
        volumes = self._traffic[group.lanes].volumes
        return max(volumes, key=lambda name: (self._turn(name) == "T", volumes[name]))

    def _green(self, name: MovementName, yielding: bool) -> float:
        """Seconds of a mean cycle. A part of a cycle at each end of the period would bias a fixed plan's."""
        ends = self._greens[name].cycle_ends(self._period)
        cycle = self._cycles[name[0]]
        whole = (float(ends[0]), float(ends[-1])) if len(ends) > self.cycles(name[0]) / 2 + 1 else self._period
        return self._greens[name].seconds(whole, yielding) / (whole[1] - whole[0]) * cycle

    def _rates(self, group: LaneGroup) -> tuple[float, float, float]:
        """The seconds of red, and the veh/h that arrive in the red and in the green."""
        name, traffic = self._leading(group), self._traffic[group.lanes]
        cycle, green = self._cycles[name[0]], self._green(name, False) + self._green(name, True)
        red = max(cycle - green, 0.0)
        if not green or red < 1:
            return red, traffic.volume, traffic.volume
        return (
            red,
            traffic.volume * (1 - traffic.on_green) * cycle / red,
            traffic.volume * traffic.on_green * cycle / green,
        )

    def _cycle(self, group: LaneGroup) -> list[Interval]:
        """From the start of its red."""
        name, traffic = self._leading(group), self._traffic[group.lanes]
        protected, permitted = self._green(name, False), self._green(name, True)
        if not traffic.volume or not protected + permitted:
            return []
        red, in_red, in_green = self._rates(group)
        is_alone = all(self._turn(other) in (self._turn(name), "U") for other in group.links)
        ideal = hcm.saturation_flow(len(group.lanes), self._turn(name) if is_alone else "T", traffic.heavy)
        if not (is_alone and permitted and self._opposing(name)):
            cars = sum(volume * self._equivalent(one) for one, volume in traffic.volumes.items()) / traffic.volume
            return [Interval(red, in_red, 0.0), Interval(protected + permitted, in_green, ideal / cars)]
        blocked, gaps = self._gaps(name)
        arrow = [Interval(protected, in_green, ideal / hcm.TURN_EQUIVALENTS["L"])]
        yielding = [
            Interval(blocked, in_green, 0.0),
            Interval(permitted - blocked, in_green, gaps * ideal / hcm.BASE_SATURATION, hcm.SNEAKERS),
        ]
        greens = [*yielding, *arrow] if self._greens[name].arrow_lags else [*arrow, *yielding]
        return [Interval(red, in_red, 0.0), *greens]

    def _opposing(self, name: MovementName) -> list[MovementName]:
        """The oncoming through movement, and the turn beside it, if this one turns across them."""
        link, lanes = self._link[name], self._network.lanes
        facing = self._by_direction[self._place(link), opposite(link.name[:2])]
        through = next((one for one in facing if self._turn(one) == "T"), None)
        if through is None or self._turn(name) == "T":
            return []
        (back_x, back_y), (x, y) = lanes[link.from_lane].shape[-2:]
        their_x, their_y = lanes[self._link[through].from_lane].shape[-1]
        keeps_right = (x - back_x) * (their_y - y) - (y - back_y) * (their_x - x) > 0
        near_side = "R" if keeps_right else "L"
        if self._turn(name) == near_side:
            return []
        return [through, *(one for one in facing if self._turn(one) == near_side)]

    def _gaps(self, name: MovementName) -> tuple[float, float]:
        """The seconds of its permitted green that the oncoming queue takes, and the veh/h that turn afterwards."""
        opposing = self._opposing(name)
        group = self._group_of[opposing[0]]
        red, in_red, in_green = self._rates(group)
        spare = hcm.saturation_flow(len(group.lanes), "T", self._traffic[group.lanes].heavy) - in_green
        blocked = min(red * in_red / spare if spare > 0 else math.inf, self._green(name, True))
        volume = sum(self._traffic[self._group_of[one].lanes].volumes[one] for one in opposing)
        return blocked, hcm.permitted_flow(volume)

    def _equivalent(self, name: MovementName) -> float:
        """The through cars that one of a shared lane's vehicles counts for."""
        protected, permitted = self._green(name, False), self._green(name, True)
        usual = hcm.TURN_EQUIVALENTS.get(self._turn(name), 1.0)
        if not (permitted and self._opposing(name)):
            return usual
        blocked, gaps = self._gaps(name)
        turning = protected * hcm.BASE_SATURATION / usual + (permitted - blocked) * gaps + hcm.SNEAKERS * hcm.HOUR
        return max(hcm.BASE_SATURATION * (protected + permitted) / turning, usual)

    def _upstream_load(self, group: LaneGroup) -> float:
        """The mean over its vehicles. One that comes from no signal counts with 0."""
        total = vehicles = 0.0
        for name in group.links:
            vehicles += len(self._visits[name].delay)
            for before, count in self._visits[name].from_movements.items():
                lanes = self._group_of[before].lanes
                if cycle := self._intervals[lanes]:
                    total += count * min(self._traffic[lanes].volume / hcm.capacity(cycle), 1.0)
        return total / vehicles

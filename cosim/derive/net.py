"""The network model, derived from a SUMO net and its signal programs."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import sumolib

from ..model.errors import InputError
from ..model.network import Approach, Group, Lane, Link, Network, Signal
from ..model.paths import sample
from ..model.roads import predecessors_of
from ..model.settings import RuleSettings, unknown
from .connections import Connection, Way
from .names import with_names
from .programs import Program
from .signal_model import SignalBuilder, uncontrollable
from .signal_times import SignalTimes
from .strictest import Derived, strictest
from .timing import timing_of

_NO_ROOM = 25.0  # m between two stop lines of one signal
_LEAST_SPEED = 0.5  # m/s across a junction, so that a clearance stays finite on a closed lane
_PLANNED_KINDS = ("static", "actuated", "delay_based", "NEMA")
_SWITCHED_OFF = "a time-of-day plan switches it off during the run; end the run before that"


def read_network(
    net: "NetFile",
    programs: Mapping[str, Program],
    *,
    step: float,
    ballistic: bool,
    detection_range: float,
    rules: RuleSettings,
    selected: Collection[str] | None = None,
) -> Network:
    for signal_id in selected or ():
        if signal_id not in net.controlled:
            raise InputError(unknown("signal", signal_id, net.controlled))
    signals: list[Signal] = []
    groups: list[Group] = []
    links: list[Link] = []
    for signal_id, connections in sorted(net.controlled.items()):
        program = programs.get(signal_id)
        if program is None:
            signals.append(uncontrollable(signal_id, "rail", "a rail signal or level crossing"))
        elif program.kind not in _PLANNED_KINDS:
            signals.append(uncontrollable(signal_id, program.kind, f"its program is of the kind '{program.kind}'"))
        else:
            chosen = selected is None or signal_id in selected
            each = []
            for one in _in_force(program):
                _check_program(signal_id, one, connections)
                builder = SignalBuilder(connections, SignalTimes(timing_of(one), rules, step), net.foes)
                signal = builder.signal(signal_id, len(groups), chosen)
                own = [builder.group(number, len(signals), ()) for number in range(len(builder.members))]
                each.append(Derived(signal, own, builder.members))
            derived = strictest(each) if chosen else each[0]
            for group, members in zip(derived.groups, derived.members, strict=True):
                first = len(links)
                links += [_link(one, len(signals), len(groups)) for one in members]
                groups.append(replace(group, links=tuple(range(first, len(links)))))
            if any(later.kind not in _PLANNED_KINDS for _, later in program.switches):
                signals.append(replace(derived.signal, excluded=_SWITCHED_OFF))
            else:
                signals.append(derived.signal)
    approaches, links = _approaches(net.lanes, links, groups, detection_range)
    network = Network(
        net.lanes, tuple(links), tuple(groups), tuple(signals), approaches, detection_range, step, ballistic
    )
    return with_names(network, programs, net.streets)


def _in_force(program: Program) -> list[Program]:
    """The programs with phases that the signal runs at any time of the run."""
    later = {one.id: one for _, one in program.switches if one.kind in _PLANNED_KINDS and one.id != program.id}
    return [program, *later.values()]


def _check_program(signal_id: str, program: Program, connections: Sequence[Connection]) -> None:
    sizes = {len(phase.state) for phase in program.phases}
    if len(sizes) > 1 or min(sizes) <= max(one.index for one in connections):
        raise InputError(f"program '{program.id}' of signal '{signal_id}' has a state that does not fit its links")
    if any(target >= len(program.phases) for phase in program.phases for target in phase.next):
        raise InputError(f"program '{program.id}' of signal '{signal_id}' names a next phase that does not exist")
    if program.kind == "NEMA" and not any(one or two for one, two in program.rings()):
        raise InputError(f"NEMA program '{program.id}' of signal '{signal_id}' has no phases in ring1 and ring2")


def _link(one: Connection, signal: int, group: int) -> Link:
    path = one.path
    return Link(
        signal, one.index, group, -1, one.from_lane, one.to_lane, one.via, one.direction, path.length, path.speed
    )


class NetFile:
    """The lanes and signal connections of a net, as sumolib reads them."""

    def __init__(self, path: Path) -> None:
        try:
            net = sumolib.net.readNet(str(path), withInternal=True, withPedestrianConnections=True, lxml=False)
            if not net.getEdges():
                raise ValueError("it has no edges")
        except Exception as error:
            raise InputError(f"cannot read the net '{path}': {error}") from None
        self._lanes = [lane for edge in net.getEdges() for lane in edge.getLanes()]
        self._number = {lane.getID(): number for number, lane in enumerate(self._lanes)}
        self.lanes = tuple(self._lane(lane) for lane in self._lanes)
        self.streets: dict[str, str] = {edge.getID(): edge.getName() or "" for edge in net.getEdges()}
        self.controlled: dict[str, list[Connection]] = defaultdict(list)
        self._request: dict[int, tuple[Any, int]] = {}
        for lane in self._lanes:
            for raw in lane.getOutgoing():
                for index in {raw.getTLLinkIndex(), raw.getTLLinkIndex2()} - {-1} if raw.getTLSID() else ():
                    connection = self._connection(raw, index)
                    self.controlled[raw.getTLSID()].append(connection)
                    junction = raw.getJunction()
                    known = index == raw.getTLLinkIndex() and junction.hasFoes()
                    self._request[id(connection)] = (junction, junction.getLinkIndex(raw) if known else -1)
        for connections in self.controlled.values():
            connections.sort(key=lambda one: one.index)
        self._onward = {id(one): self._inner_links(one, own) for own in self.controlled.values() for one in own}

    def foes(self, one: Connection, other: Connection) -> bool:
        """Where a joined signal has a second stop line with no room to wait at, a movement is both of its links."""
        pairs = product((one, *self._onward[id(one)]), (other, *self._onward[id(other)]))
        return any(first is not second and self._cross(first, second) for first, second in pairs)

    def _inner_links(self, one: Connection, siblings: list[Connection]) -> list[Connection]:
        exit_lane = self.lanes[one.to_lane]
        short = exit_lane.length < _NO_ROOM and not exit_lane.internal
        return [inner for inner in siblings if short and inner.from_lane == one.to_lane]

    def _cross(self, one: Connection, other: Connection) -> bool:
        """By the junction's right-of-way table. A stop line inside a junction is not in it, and conflicts with all."""
        (junction, first), (other_junction, second) = self._request[id(one)], self._request[id(other)]
        if junction is not other_junction or not junction.hasFoes():
            return False
        return min(first, second) < 0 or bool(junction.areFoes(first, second) or junction.areFoes(second, first))

    def _lane(self, lane: Any) -> Lane:
        edge = lane.getEdge()
        successors = (self._number[raw.getViaLaneID() or raw.getToLane().getID()] for raw in lane.getOutgoing())
        return Lane(
            id=lane.getID(),
            edge=edge.getID(),
            index=lane.getIndex(),
            length=lane.getLength(),
            speed=lane.getSpeed(),
            width=lane.getWidth(),
            internal=edge.getFunction() != "",
            cars=lane.allows("passenger"),
            successors=tuple(dict.fromkeys(successors)),
            shape=tuple((float(x), float(y)) for x, y in lane.getShape()),
        )

    def _connection(self, raw: Any, index: int) -> Connection:
        source, target = raw.getFromLane(), raw.getToLane()
        via: list[int] = []
        inner = raw.getViaLaneID()
        while inner:
            via.append(self._number[inner])
            inner = next((onward.getViaLaneID() for onward in self._lanes[via[-1]].getOutgoing()), "")
        crossing = next((lane for lane in (target, source) if lane.getEdge().getFunction() == "crossing"), None)
        across = [self.lanes[self._number[crossing.getID()]]] if crossing else [self.lanes[lane] for lane in via]
        shape = [point for lane in across for point in lane.shape] or [source.getShape()[-1], target.getShape()[0]]
        path = Way(
            points=sample(shape),
            length=sum(lane.length for lane in across),
            speed=max(_LEAST_SPEED, min((lane.speed for lane in across), default=target.getSpeed())),
            approach_speed=source.getSpeed(),
            walked=crossing is not None,
        )
        (from_x, from_y), (to_x, to_y) = source.getShape()[-2:]
        return Connection(
            index=index,
            from_lane=self._number[source.getID()],
            to_lane=self._number[target.getID()],
            from_edge=source.getEdge().getID(),
            to_edge=target.getEdge().getID(),
            via=tuple(via),
            direction=raw.getDirection(),
            kind="crossing" if crossing else _users(source),
            path=path,
            heading=math.atan2(to_y - from_y, to_x - from_x),
            merges_behind=_merges_behind(raw),
        )


def _merges_behind(raw: Any) -> int:
    junction, beside = raw.getJunction(), raw.getFrom().getConnections(raw.getTo())
    merging = (one for one in beside if one is not raw and one.getToLane() is raw.getToLane() and junction.hasFoes())
    return next((int(one.getTLLinkIndex()) for one in merging if junction.forbids(one, raw)), -1)


def _users(lane: Any) -> str:
    if any(lane.allows(name) for name in ("passenger", "bus", "truck", "taxi", "delivery")):
        return "vehicle"
    return "tram" if lane.allows("tram") else "bicycle" if lane.allows("bicycle") else "vehicle"


def _approaches(
    lanes: Sequence[Lane], links: Sequence[Link], groups: Sequence[Group], reach: float
) -> tuple[tuple[Approach, ...], list[Link]]:
    """The approaches, and the links with theirs filled in."""
    stop_lanes: dict[tuple[int, str], set[int]] = defaultdict(set)
    for link in links:
        if groups[link.group].kind != "crossing" and not lanes[link.from_lane].internal:
            stop_lanes[link.signal, lanes[link.from_lane].edge].add(link.from_lane)
    upstream = predecessors_of(lanes, links)
    approaches = []
    for (signal, edge), last in stop_lanes.items():
        offsets = _walk_upstream(lanes, upstream, last, reach)
        length = min(reach, max(offset + lanes[lane].length for lane, offset in offsets.items()))
        approaches.append(Approach(edge, signal, tuple(sorted(last)), tuple(offsets), tuple(offsets.values()), length))
    number_of = {key: number for number, key in enumerate(stop_lanes)}
    filled = [replace(link, approach=number_of.get((link.signal, lanes[link.from_lane].edge), -1)) for link in links]
    return tuple(approaches), filled


def _walk_upstream(
    lanes: Sequence[Lane], upstream: Sequence[Sequence[int]], last: Collection[int], reach: float
) -> dict[int, float]:
    offsets: dict[int, float] = {}
    frontier = sorted((0.0, lane) for lane in last)
    while frontier:
        offset, number = heapq.heappop(frontier)
        if number in offsets or offset >= reach:
            continue
        offsets[number] = offset
        lane = lanes[number]
        for before in upstream[number]:
            heapq.heappush(frontier, (offset + lane.length, before))
        for beside in (number - 1, number + 1):
            if (
                0 <= beside < len(lanes)
                and lanes[beside].edge == lane.edge
                and not lane.internal
                and lanes[beside].cars
            ):
                heapq.heappush(frontier, (offset, beside))
    return offsets

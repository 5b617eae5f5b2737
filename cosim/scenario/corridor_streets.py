"""A corridor as the streets that the builder takes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..field.compass import opposite, turned
from ..field.counts.volumes import periods
from ..model.errors import InputError
from . import demand
from .corridor import Corridor, Site
from .corridor import Road as Approach
from .geometry import approach_id, exit_id, lay_out
from .progression import offsets
from .streets.legs import crosswalk_over, legs_of
from .streets.model import (
    Controller,
    Crosswalk,
    Detector,
    Driveway,
    Flow,
    Movement,
    RingPhase,
    Road,
    Streets,
    lane_pairs,
)
from .timing import Plan, signal_plans, walk_phases

_STOP_BAR = Detector(0.0, 12.0)  # m: long enough that a queue which is getting under way holds its green


def streets_of(corridor: Corridor) -> Streets:
    stated = corridor.stated
    nodes, roads = lay_out(corridor)
    sites = range(len(corridor.sites))
    movements = [movement for number in sites for movement in _movements(corridor, number, roads)]
    load = demand.volumes(demand.flows(corridor))
    if not load:
        raise InputError("the corridor has no traffic: give counts inline or in a CSV file")
    plans = signal_plans(corridor, load)
    timed = zip(corridor.sites, plans, offsets(corridor, plans, load), strict=True)
    return Streets(
        nodes=nodes,
        roads=roads,
        movements=movements,
        crosswalks=[crosswalk for number in sites for crosswalk in _crosswalks(corridor, number, roads)],
        controllers=[_controller(corridor, *one) for one in timed],
        flows=list(_flows(corridor)),
        duration=corridor.duration,
        drain=stated.drain,
        step=stated.step,
        vehicles=stated.vehicle or ({"id": "car"},),
        entry_speed=corridor.entry_speed,
        projection=corridor.projection,
        units="us" if stated.units == "us" else "metric",
    )


def _movements(corridor: Corridor, number: int, roads: Mapping[str, Road]) -> Iterator[Movement]:
    site = corridor.sites[number]
    for bound, approach in site.approaches.items():
        for turn in (*approach.turns, "U") if approach.u_turn else approach.turns:
            lanes, target = _turn_lanes(approach, turn), roads[exit_id(corridor, number, turned(bound, turn))]
            if turn != "T" and len(lanes) > target.lanes:
                raise site.problem(f"{bound}{turn} turns from {len(lanes)} lanes into a road with {target.lanes}")
            protected, permitted = _phases(site, bound, turn)
            yield Movement(
                node=site.id,
                name=bound + turn,
                origin=approach_id(corridor, number, bound),
                target=target.id,
                lanes=lane_pairs(lanes, target.lanes, turn),
                protected=protected,
                permitted=permitted,
                on_red="stop" if turn == "R" and approach.right_on_red else "wait",
                speed=approach.left_speed if turn == "L" else None,
                detectors=(_STOP_BAR,),
                calls=protected or permitted,
            )


def _turn_lanes(road: Approach, turn: str) -> range:
    """The stop-line lanes from which a turn is made."""
    first = int(road.right_bay > 0)
    last = first + road.lanes
    if turn == "U":
        return range(road.stop_lanes - 1, road.stop_lanes)
    if turn == "L" and road.left_lanes:
        return range(last, last + road.left_lanes)
    if turn == "R" and road.right_bay:
        return range(1)
    if turn == "T":
        return range(first, last)
    if "T" in road.turns:
        return range(1) if turn == "R" else range(last - 1, last)
    if len(road.turns) == 1 or road.left_lanes or road.right_bay:
        return range(first, last)
    return range(max(last // 2, 1)) if turn == "R" else range(last // 2, last)


def _phases(site: Site, bound: str, turn: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The protected and the permitted ones. A left turn with an arrow yields during the oncoming green."""
    own, oncoming = f"{bound}T", opposite(bound)
    if turn in "RT" or not site.roads[oncoming].turns:
        return (own,), ()
    if not site.has_arrow(bound):
        return (), (own,)
    if site.roads[bound].left_turn == "protected":
        return (f"{bound}L",), ()
    return (f"{bound}L",), (f"{oncoming}T",)


def _crosswalks(corridor: Corridor, number: int, roads: Mapping[str, Road]) -> Iterator[Crosswalk]:
    site = corridor.sites[number]
    legs = legs_of(site.id, roads.values())
    for bound, phase in walk_phases(corridor, site).items():
        side = turned(bound, "R")
        crossed = {exit_id(corridor, number, side), approach_id(corridor, number, opposite(side))}
        leg = next(leg for leg in legs if crossed & set(leg.roads))
        crosswalk = crosswalk_over(site.id, legs, leg, phase, site.roads[bound].pedestrians or 0.0)
        if crosswalk is None:
            raise site.problem(f"the crosswalk beside {bound} needs a two-way street at each of its ends")
        yield crosswalk


def _controller(corridor: Corridor, site: Site, plan: Plan, start: float) -> Controller:
    phases = []
    main = tuple(f"{bound}T" for bound in corridor.main if f"{bound}T" in plan.phases)
    for name, timed in sorted(plan.phases.items(), key=lambda item: item[1].start):
        bound, road, is_left = name[:2], site.roads[name[:2]], name[2] == "L"
        street = corridor.main if bound in corridor.main else corridor.cross
        phase = RingPhase(
            name=name,
            barrier=int(street == corridor.cross),
            ring=1 + street.index(opposite(bound) if is_left else bound),
            start=timed.start,
            green=timed.green,
            yellow=timed.yellow,
            red_clearance=timed.red_clearance,
            min_green=road.min_left_green if is_left else road.min_green,
            passage=road.passage,
            inhibit_max=True,
            walk=timed.walk,
            pedestrian_clearance=timed.pedestrian_clearance,
        )
        recall = road.recall or ("minimum" if name in main else "none")
        phases.append(phase if is_left else replace(phase, recall=recall, dual_entry=True))
    mode = site.stated.control or corridor.stated.control
    return Controller(site.id, (site.id,), mode, plan.cycle, start, tuple(phases), main)


def _flows(corridor: Corridor) -> Iterator[Flow]:
    for begin, end in periods(corridor.varying, corridor.duration):
        for flow in demand.flows(corridor.between(begin, end)):
            (first, entry), (last, final) = flow.moves[0], flow.moves[-1]
            roads = [approach_id(corridor, number, move[:2]) for number, move in flow.moves]
            roads.append(exit_id(corridor, last, turned(final[:2], final[2])))
            origin = f"{corridor.sites[first].id}_{entry}{'_driveway' if flow.from_driveway else ''}"
            destination = f"{corridor.sites[last].id}_{final}{'_driveway' if flow.to_driveway else ''}"
            name = origin if len(flow.moves) == 1 and not flow.to_driveway else f"{origin}_to_{destination}"
            enters, leaves = (Driveway() if used else None for used in (flow.from_driveway, flow.to_driveway))
            yield Flow(name, tuple(roads), flow.volume, begin, end, enters, leaves)

"""Fixed-time plans: clearances, and Webster's cycle and splits where the description leaves them out.

A plan has two rings. Each street's part of the cycle runs a left turn before or after the through movement that opposes
it, side by side for its two directions. A split is green, yellow and red clearance together.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..field.compass import TURNS, opposite, turned
from ..field.counts.words import movement_named
from ..model.settings import unknown
from .corridor import Corridor, Road, Site
from .demand import Move
from .streets.model import LANE_WIDTH

_CYCLES = (40.0, 180.0)  # s, the range of a computed cycle
_REACTION, _BRAKING, _CAR = 1.0, 3.05, 6.0  # s, m/s² and m in the ITE formulas for yellow and red clearance
_TURN_SATURATION = {"R": 0.85, "T": 1.0, "L": 0.95, "U": 0.8}  # of the through movement's saturation flow
_SHORTEST_YELLOW, _LONGEST_RED = 3, 6  # s, the limits that the signal rules' norms give a yellow and a red clearance
_FREE_LEFT = 1.1  # through cars that a permissive left turn counts for with nobody oncoming
_OPPOSING_SCALE = 600.0  # veh/h oncoming that raise that by a factor of e
_BLOCKED_LEFT = 5.0  # through cars at most, since some turners always leave at the end of the green
_LOST_TIME_FACTOR, _CYCLE_ALLOWANCE = 1.5, 5.0  # in Webster's optimum cycle, (1.5 L + 5 s) / (1 - Y)
_PRACTICAL_LOAD = 0.9  # of a phase's capacity, above which random arrivals leave queues behind
_CYCLE_STEP = 5.0  # s, to which cycles are rounded up, as on a timing sheet
_WALKING = 1.07  # m/s, for the pedestrian clearance
_STAGES = ("main_left", "main", "cross_left", "cross")


@dataclass(frozen=True)
class PhaseSplit:
    start: float  # s into the cycle, which starts with the main road's phases
    split: float  # s
    yellow: float  # s
    red_clearance: float  # s
    walk: float = 0.0  # s, if it has a crosswalk
    pedestrian_clearance: float = 0.0  # s

    @property
    def green(self) -> float:
        return self.split - self.yellow - self.red_clearance


@dataclass(frozen=True)
class Plan:
    cycle: float  # s
    phases: dict[str, PhaseSplit]  # NBT serves the northbound approach, NBL its protected left turn


@dataclass(frozen=True)
class _Need:
    """What a phase asks of the cycle."""

    stage: str
    flow_ratio: float
    yellow: float
    red_clearance: float
    min_green: float  # s, with the time that its crosswalk needs
    walk: float = 0.0
    pedestrian_clearance: float = 0.0

    @property
    def lost(self) -> float:
        return self.yellow + self.red_clearance


def signal_plans(corridor: Corridor, volumes: Mapping[Move, float]) -> list[Plan]:
    """A plan for each site. Sites without a cycle of their own share the corridor's, or the longest that one needs."""
    needs = [_needs(corridor, number, volumes) for number in range(len(corridor.sites))]
    stated = [_stated_splits(site, need) for site, need in zip(corridor.sites, needs, strict=True)]
    own = [
        site.stated.cycle or corridor.stated.cycle or _cycle_of_splits(corridor, splits)
        for site, splits in zip(corridor.sites, stated, strict=True)
    ]
    rows = list(zip(corridor.sites, needs, stated, own, strict=True))
    common = max(cycle or _webster_cycle(site, need) for site, need, _, cycle in rows)
    return [
        _plan(corridor, site, need, cycle or common, splits or _webster_splits(site, need, cycle or common))
        for site, need, splits, cycle in rows
    ]


def _needs(corridor: Corridor, number: int, volumes: Mapping[Move, float]) -> dict[str, _Need]:
    site, needs = corridor.sites[number], {}
    for bound, road in site.approaches.items():
        street = "main" if bound in corridor.main else "cross"
        saturation = corridor.stated.saturation_flow
        load = {turn: volumes.get((number, bound + turn), 0.0) / saturation / _TURN_SATURATION[turn] for turn in TURNS}
        load["L"] += volumes.get((number, f"{bound}U"), 0.0) / saturation / _TURN_SATURATION["U"]
        yellow, red = _clearances(site, bound, road)
        opposed = "T" in site.roads[opposite(bound)].turns
        if site.has_arrow(bound):
            if not road.left_lanes:
                raise site.problem(f"the protected left turn {bound}L needs a left_bay")
            ratio = load["L"] / road.left_lanes
            needs[f"{bound}L"] = _Need(f"{street}_left", ratio, road.left_yellow or yellow, red, road.min_left_green)
            load["L"] = 0.0
        elif opposed:
            load["L"] *= _left_equivalent(volumes.get((number, f"{opposite(bound)}T"), 0.0))
        bays = [load.pop("L") / road.left_lanes] if road.left_lanes else []
        bays += [load.pop("R")] if road.right_bay else []
        needs[f"{bound}T"] = _Need(street, max([sum(load.values()) / road.lanes, *bays]), yellow, red, road.min_green)
    for bound, name in walk_phases(corridor, site).items():
        needs[name] = _with_crosswalk(site, bound, needs.get(name))
    return needs


def walk_phases(corridor: Corridor, site: Site) -> dict[str, str]:
    """For each direction with a crosswalk on its right, the phase that serves it. Mid-block there is only one."""
    phases = {}
    for bound, road in site.roads.items():
        crossed = turned(bound, "R")
        if road.pedestrians is not None and (crossed in site.exits or site.roads[opposite(crossed)].turns):
            uses_opposite = not road.turns and site.roads[opposite(bound)].turns
            phases[bound] = f"{opposite(bound) if uses_opposite else bound}T"
    is_mid_block = not any(site.roads[bound].turns for bound in corridor.cross)
    return dict(list(phases.items())[:1]) if is_mid_block else phases


def _with_crosswalk(site: Site, bound: str, need: _Need | None) -> _Need:
    """A phase for pedestrians alone has the clearances of a cross street."""
    road, side = site.roads[bound], turned(bound, "R")
    entering = site.roads[opposite(side)]
    lanes = entering.stop_lanes if entering.turns else 0
    if side in site.exits:
        lanes += site.roads[side].lanes
    need = need or _Need("cross", 0.0, *_clearances(site, bound, road), 0.0)
    clearance = max(road.pedestrian_clearance or math.ceil(LANE_WIDTH * lanes / _WALKING), need.pedestrian_clearance)
    walk = max(road.walk, need.walk)
    return replace(need, min_green=max(need.min_green, walk + clearance), walk=walk, pedestrian_clearance=clearance)


def _left_equivalent(opposing: float) -> float:
    """How many through cars a permissive left turn counts for, against `opposing` veh/h."""
    return min(_FREE_LEFT * math.exp(opposing / _OPPOSING_SCALE), _BLOCKED_LEFT)


def _clearances(site: Site, bound: str, road: Road) -> tuple[float, float]:
    """Yellow and red clearance as stated, or by the ITE formulas in whole seconds."""
    crossed = [site.roads[turned(bound, turn)] for turn in "LR"]
    width = LANE_WIDTH * sum(other.stop_lanes for other in crossed if other.turns)
    yellow = max(math.ceil(_REACTION + road.speed / (2 * _BRAKING)), _SHORTEST_YELLOW)
    red = min(math.ceil((width + _CAR) / road.speed), _LONGEST_RED)
    return road.yellow or float(yellow), float(red) if road.red_clearance is None else road.red_clearance


class _StageNeed(NamedTuple):
    flow_ratio: float  # of its critical phase
    lost: float  # s
    least_split: float  # s

    def practical_split(self, cycle: float) -> float:
        return max(self.least_split, self.lost + self.flow_ratio * cycle / _PRACTICAL_LOAD)

    def load(self, split: float) -> float:
        """In proportion to its degree of saturation. Stages without traffic rank by their green."""
        return (self.flow_ratio + 1e-6) / (split - self.lost)


def _by_stage(needs: Mapping[str, _Need]) -> dict[str, _StageNeed]:
    stages = {}
    for stage in _STAGES:
        if own := [need for need in needs.values() if need.stage == stage]:
            stages[stage] = _StageNeed(
                flow_ratio=max(need.flow_ratio for need in own),
                lost=max(need.lost for need in own),
                least_split=max(need.lost + need.min_green for need in own),
            )
    return stages


def _webster_cycle(site: Site, needs: Mapping[str, _Need]) -> float:
    stages = _by_stage(needs).values()
    ratio, lost, least = map(sum, zip(*stages, strict=True))
    if ratio >= 1:
        remedy = "add lanes, or state a cycle to simulate the overload"
        raise site.problem(f"no cycle can serve the counts, whose flow ratios add up to {ratio:.2f}; {remedy}")
    shortest, longest = _CYCLES
    webster = (_LOST_TIME_FACTOR * lost + _CYCLE_ALLOWANCE) / (1 - ratio)
    optimum = min(max(webster, shortest), longest)
    # Short phases held at their minimum take time that Webster's formula gives to the others.
    while optimum < longest and optimum < sum(stage.practical_split(optimum) for stage in stages):
        optimum += 1
    return _CYCLE_STEP * math.ceil(max(optimum, least) / _CYCLE_STEP)


def _webster_splits(site: Site, needs: Mapping[str, _Need], cycle: float) -> dict[str, float]:
    """Green in proportion to the critical flow ratios, in whole seconds, with no phase under its minimum."""
    stages = _by_stage(needs)
    if "cross" not in stages:
        raise site.problem("it has no cross street to time it by; state its splits, as in {main = 30, cross = 30}")
    splits = {stage: need.least_split for stage, need in stages.items()}
    if (least := sum(splits.values())) > cycle:
        raise site.problem(f"a cycle of {cycle:g} s is too short: minimum greens and clearances take {least:g} s")
    while (spare := cycle - sum(splits.values())) > 1e-9:
        most_loaded = max(stages, key=lambda stage: stages[stage].load(splits[stage]))
        splits[most_loaded] += min(spare, 1.0)
    return {name: splits[need.stage] for name, need in needs.items()}


def _stated_splits(site: Site, needs: Mapping[str, _Need]) -> dict[str, float]:
    """The stated split of each phase. A signal without a cross street keeps its red under the key `cross`."""
    splits: dict[str, float] = {}
    stages = {need.stage for need in needs.values()}
    for key, split in sorted(site.stated.splits.items(), key=lambda item: item[0].lower() not in _STAGES):
        names = [name for name, need in needs.items() if key.lower() == need.stage or movement_named(key) == name]
        if not names and key.lower() != "cross":
            raise site.problem(unknown("split", key, [*stages, *needs]))
        splits |= dict.fromkeys(names or ["cross"], split)
    if splits and (missing := [name for name in needs if name not in splits]):
        raise site.problem(f"the split of {missing[0]} ({needs[missing[0]].stage}) is missing; state all or none")
    return splits


def _rings(street: tuple[str, str], splits: Mapping[str, float]) -> list[float]:
    """How long each ring takes for one street."""
    return [splits.get(f"{opposite(bound)}L", 0.0) + splits[f"{bound}T"] for bound in street if f"{bound}T" in splits]


def _cycle_of_splits(corridor: Corridor, splits: Mapping[str, float]) -> float:
    streets = (corridor.main, corridor.cross)
    return sum(max(_rings(street, splits), default=0.0) for street in streets) + splits.get("cross", 0.0)


def _plan(
    corridor: Corridor, site: Site, needs: Mapping[str, _Need], cycle: float, splits: Mapping[str, float]
) -> Plan:
    if abs((total := _cycle_of_splits(corridor, splits)) - cycle) > 0.01:
        raise site.problem(f"its splits add up to {total:g} s, not to the cycle of {cycle:g} s")
    if (site.stated.offset or 0.0) >= cycle:
        raise site.problem(f"its offset of {site.stated.offset:g} s is not less than the cycle of {cycle:g} s")
    phases, barrier = {}, 0.0
    for street in (corridor.main, corridor.cross):
        length = max(_rings(street, splits), default=0.0)
        for name in (name for name in needs if name[:2] in street):
            need, (start, split) = needs[name], _place_in_ring(site, name, splits, length)
            if split < need.lost + need.min_green:
                parts = f"{need.min_green:g} s of minimum green and {need.lost:g} s of yellow and red clearance"
                raise site.problem(f"the split of {name}, {split:g} s, is too short for {parts}")
            phases[name] = PhaseSplit(barrier + start, split, need.yellow, need.red_clearance)
            phases[name] = replace(phases[name], walk=need.walk, pedestrian_clearance=need.pedestrian_clearance)
        barrier += length
    return Plan(cycle, phases)


def _place_in_ring(site: Site, name: str, splits: Mapping[str, float], length: float) -> tuple[float, float]:
    """A phase's start and split between barriers `length` apart. A through phase has all that the left turn leaves."""
    bound, oncoming = name[:2], opposite(name[:2])
    if name[2] == "L":
        if site.roads[bound].lags and site.roads[oncoming].left_turn == "permissive":
            raise site.problem(f"the lagging {name} would leave {oncoming}L in a yellow trap; protect that turn too")
        return length - splits[name] if site.roads[bound].lags else 0.0, splits[name]
    left = splits.get(f"{oncoming}L", 0.0)
    return 0.0 if site.roads[oncoming].lags else left, length - left

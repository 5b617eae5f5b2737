"""The prediction: estimated vehicles enter, follow one another, obey the lights and go on to the next signal."""

import numpy as np

from ..model.arrays import Floats
from ..model.observation import HALTING_SPEED, Light
from .kernels import allocating_kernel, inner_kernel
from .tracks import (
    LINES_AHEAD,
    STANDING,
    World,
    add,
    driven_file,
    enter_approach,
    guess_onward,
    limit_of,
    on_approach,
    route,
    stop_bar_of,
)
from .usual import USUAL_CAR

MIN_GAP = USUAL_CAR["min_gap"]
STOP_SHORT = 1.0  # m before the line at which drivers stop
_GREEN, _YELLOW = Light.GREEN.value, Light.YELLOW.value
_BRAKING = USUAL_CAR["max_deceleration"]
_REACTION = 1.25  # s, which gives a saturation flow of about 1,950 vehicles an hour at 50 km/h
_FOLLOWING = 12.0  # m within which a slow vehicle is taken to have joined the one ahead
_GAP = 5.5  # s that a turn needs before the next oncoming vehicle
_ON_RED = 8.0  # s that a turn on red takes to find a gap
_OVERFLOW = 300.0  # m by which an estimated queue may outgrow its road


@inner_kernel
def hand_on(world: World) -> None:
    """Estimated vehicles that have crossed their line come on to the next approach of their route, or are dropped."""
    for track in world.tracks[: world.tally.serials[0]]:
        if track["reports"] or track["distance"] >= 0:
            continue
        world.tally.filmed[track["file"]] += track["filmed"]
        if track["links"][1] < 0:
            track["alive"] = False
            continue
        way = track["beyond"][1]
        track["distance"] = max(track["distance"] + way, 0.0)
        for place in range(LINES_AHEAD - 1):
            track["links"][place] = track["links"][place + 1]
            track["beyond"][place] = track["beyond"][place + 1] - way
        guess_onward(world, track, LINES_AHEAD - 1)
        route(world, track, _roomiest(world, track["links"][0]))
        track["shown"] = True
        enter_approach(world, track)
        world.tally.handed[track["approach"]] += 1


@inner_kernel
def _roomiest(world: World, guessed: int) -> int:
    """Of the links of that one's movement, the one whose last vehicle is farthest on. So those who cross a line side by
    side stay so."""
    roads = world.roads
    approach = roads.files[roads.turns[guessed]["file"]]["approach"]
    best, least = guessed, _tail_of(world, roads.turns[guessed]["file"])
    for link in roads.links[roads.by_approach[approach] : roads.by_approach[approach + 1]]:
        if roads.turns[link]["movement"] == roads.turns[guessed]["movement"]:
            tail = _tail_of(world, roads.turns[link]["file"])
            if tail < least:
                best, least = link, tail
    return best


@inner_kernel
def _tail_of(world: World, file: int) -> float:
    """Metres from the line to its last vehicle."""
    tail = 0.0
    for track in world.tracks[: world.tally.serials[0]]:
        if track["alive"] and driven_file(world, track) == file:
            tail = max(tail, track["distance"])
    return tail


@inner_kernel
def let_in(world: World, detection_range: float) -> None:
    """Guess the vehicles that come from elsewhere, evenly spaced. Where a detector will test them, they stay hidden
    until they join a queue."""
    beliefs = world.beliefs
    for approach, flow in enumerate(beliefs.entering):
        beliefs.entering_credits[approach] += flow * world.step
        while beliefs.entering_credits[approach] >= 1:
            beliefs.entering_credits[approach] -= 1
            track = add(world, approach, -1, 0.0, 0.0)
            file = world.roads.files[track["file"]]
            track["distance"] = min(file["reach"], detection_range)
            track["speed"] = limit_of(world, track)
            enter_approach(world, track)
            for gate in file["gates"]:
                if gate >= 0 and beliefs.trusted[gate]:
                    track["shown"] = False


@allocating_kernel
def drive(world: World, oncoming: Floats) -> None:
    """One step by Krauss's model, on sorted tracks. `oncoming` has, by group, the seconds until a vehicle is at the
    line to which it must yield."""
    ahead = np.full((len(world.roads.files), 2), -np.inf)  # the rear of the last one so far, and its speed
    for track in world.tracks[: world.tally.serials[0]]:
        track["before"] = track["distance"]
        file = driven_file(world, track)
        if track["reports"]:
            track["distance"] -= track["speed"] * world.step
            track["position"] += track["speed"] * world.step
        else:
            _follow(world, track, file, ahead, oncoming)
        if file >= 0 and track["overdue"] == 0:
            ahead[file, 0] = track["before"] + track["length"]
            ahead[file, 1] = track["speed"] - (0.0 if track["reports"] else track["acceleration"] * world.step)


@inner_kernel
def _follow(world: World, track: np.void, file: int, ahead: Floats, oncoming: Floats) -> None:
    own = world.roads.files[track["file"]]
    turn = world.roads.turns[track["links"][0]]
    turning = np.sqrt(turn["speed"] ** 2 + 2 * _BRAKING * max(track["distance"] - track["speed"] * world.step, 0.0))
    speed = min(track["speed"] + world.acceleration * world.step, limit_of(world, track) * track["factor"], turning)
    for other in (file, track["file"]):
        rear = ahead[other, 0]
        if rear == -np.inf or (other != track["file"] and rear < own["mouth"]):
            continue
        gap = track["distance"] - rear - MIN_GAP
        if gap < 0 and track["speed"] < 2 * STANDING and not track["released"]:
            track["distance"] = track["before"] = rear + MIN_GAP
        keeping_pace = min(track["speed"], ahead[other, 1])  # two that are too close at speed are side by side
        speed = min(speed, max(_safe_speed(max(gap, 0.0), ahead[other, 1], _REACTION), keeping_pace))
        track["shown"] |= speed < STANDING and gap < _FOLLOWING and track["overdue"] == 0
    if track["released"]:
        speed = max(speed, track["speed"])
    elif _must_stop(world, track, turn, oncoming):
        speed = min(speed, _safe_speed(max(track["distance"] - STOP_SHORT, 0.0), 0.0, world.step))
    track["acceleration"] = (speed - track["speed"]) / world.step
    track["speed"] = speed
    track["distance"] -= speed * world.step
    track["alive"] &= track["distance"] < own["reach"] + _OVERFLOW


@inner_kernel
def _safe_speed(gap: float, leader: float, reaction: float) -> float:
    return float(np.sqrt((_BRAKING * reaction) ** 2 + leader**2 + 2 * _BRAKING * gap) - _BRAKING * reaction)


@inner_kernel
def _must_stop(world: World, track: np.void, turn: np.void, oncoming: Floats) -> bool:
    """Where a loop tells who has crossed, a turn is not held for its gap. Elsewhere one leaves at each yellow."""
    group = turn["group"]
    if world.light[group] == _GREEN:
        unaided = turn["yields"] and not world.arrow[group] and stop_bar_of(world, track["file"]) < 0
        return bool(unaided and oncoming[group] < _GAP)
    if world.light[group] == _YELLOW:
        sneaks = turn["yields"] and track["distance"] < 2 * STOP_SHORT and track["delay"] > 0
        if sneaks and stop_bar_of(world, track["file"]) < 0:
            track["released"] = True
            return False
        return bool(track["speed"] ** 2 / (2 * _BRAKING) < track["distance"] or _is_on_stop_bar(world, track))
    return not (turn["on_red"] and track["distance"] < 2 * STOP_SHORT and track["waiting"] >= _ON_RED)


@inner_kernel
def _is_on_stop_bar(world: World, track: np.void) -> bool:
    """On a loop that will switch off if it does cross."""
    number = stop_bar_of(world, track["file"])
    if number < 0 or world.beliefs.on_since[number] == np.inf:
        return False
    gate = world.roads.gates[number]
    return bool(gate["counts"] and track["checked"] == gate["far"])


@allocating_kernel
def next_at_line(world: World) -> Floats:
    """By group, the seconds until its next vehicle is at the line; inf while it is red."""
    seconds = np.full(len(world.light), np.inf)
    for approach in range(len(world.runs) - 1):
        for track in on_approach(world, approach):
            turn = world.roads.turns[track["links"][0]]
            if world.light[turn["group"]] == _GREEN and not turn["yields"]:
                time = track["distance"] / max(track["speed"], 2 * STANDING)
                seconds[turn["group"]] = min(seconds[turn["group"]], time)
    return seconds


@inner_kernel
def count_time(world: World) -> None:
    for track in world.tracks[: world.tally.serials[0]]:
        if track["file"] >= 0:
            track["delay"] += world.step * max(1 - track["speed"] / (limit_of(world, track) * track["factor"]), 0.0)
        track["waiting"] = track["waiting"] + world.step if track["speed"] < HALTING_SPEED else 0.0

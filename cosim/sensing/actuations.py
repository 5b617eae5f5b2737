"""Correcting the tracks by the loops. Each actuation is someone's, and nobody passes a loop that stays off."""

import numpy as np

from ..model.arrays import Bools, Floats, Ints
from ..model.observation import Light
from .kernels import inner_kernel
from .motion import STOP_SHORT
from .queues import fill_ahead, start_wave_has_passed
from .roads import runs_on
from .tracks import World, add, choose_link, limit_of, on_approach, route, stop_bar_of

_GREEN = Light.GREEN.value
_SLACK = 4.0  # s before it is due from which an actuation may be a track's
_OWN_SLACK = 0.7  # s within which an actuation is that of a vehicle that reports its place
_OTHER_LANE = 3.0  # s of mismatch that it counts as if a track was guessed to be in another lane
_HIDDEN = 3.0  # s, the same for a mere guess
_LATEST = 8.0  # s after it was due until which a track is taken from another lane
_OCCUPIED = 2.0  # s from which a loop that is on has someone standing on it
_PATIENCE_AT_LINE, _PATIENCE_UPSTREAM, _PATIENCE_AT_RED = 2.5, 5.0, 7.0  # s for which a track may be overdue
_LEAVING = 3.0  # m/s that a vehicle has at least as it leaves a loop
_APART = 3.0  # m by which two detectors must differ to count as two


@inner_kernel
def take_actuations(world: World, detectors: Ints, times: Floats, ons: Bools, position_error: float) -> None:
    for event, number in enumerate(detectors):
        gate = world.roads.gates[number]
        if gate["file"] < 0 or not world.beliefs.trusted[number]:
            continue
        if ons[event]:
            _arrive(world, gate, world.now - times[event], position_error)
        elif gate["counts"]:
            _clock(world, gate, times[event])
            if gate["stop_bar"]:
                _release(world, gate, world.now - times[event])


@inner_kernel
def _arrive(world: World, gate: np.void, ago: float, position_error: float) -> None:
    approach = world.roads.files[gate["file"]]["approach"]
    tracks = on_approach(world, approach)
    found = _reporter_at(world, gate, ago, position_error)
    if found >= 0:
        tracks[found]["checked"] = gate["far"]
        return
    found = _likeliest(world, gate)
    track = tracks[found] if found >= 0 else add(world, approach, gate["lane"], gate["far"], 0.0)
    if not runs_on(world.roads, track["file"], gate["lane"]):
        route(world, track, choose_link(world, approach, gate["lane"], -1))
    if found < 0:
        track["speed"] = limit_of(world, track)
    track["distance"] = max(gate["far"] - track["speed"] * ago, STOP_SHORT)
    track["checked"] = gate["far"]
    track["felt"] = world.now - ago
    track["due"] = world.now + track["distance"] / limit_of(world, track)
    track["overdue"] = 0.0
    track["shown"] = True
    track["counted"] = not gate["stop_bar"]
    track["in_bay"] = gate["in_bay"]


@inner_kernel
def _reporter_at(world: World, gate: np.void, ago: float, position_error: float) -> int:
    for place, track in enumerate(on_approach(world, world.roads.files[gate["file"]]["approach"])):
        if track["reports"] and track["checked"] > gate["far"] + _APART and track["file"] >= 0:
            off_by = abs(track["distance"] + track["speed"] * ago - gate["far"])
            near = off_by < _APART + position_error + _OWN_SLACK * track["speed"]
            if near and runs_on(world.roads, track["file"], gate["lane"]):
                return place
    return -1


@inner_kernel
def _likeliest(world: World, gate: np.void) -> int:
    """The first in the loop's own lane that can have come so far; or else the one that is most nearly due. One
    that was counted on to the approach may even be taken from the queue of another lane."""
    best, least = -1, np.inf
    for place, track in enumerate(on_approach(world, world.roads.files[gate["file"]]["approach"])):
        if track["reports"] or not track["alive"] or track["checked"] <= gate["far"] + _APART:
            continue
        if track["in_bay"] and world.roads.files[gate["file"]]["mouth"] == 0:
            continue
        late = world.now - track["due"] + gate["far"] / limit_of(world, track)
        own_lane = runs_on(world.roads, track["file"], gate["lane"])
        queued_elsewhere = late > _LATEST and not own_lane and track["overdue"] == 0
        if late < -_SLACK or (queued_elsewhere and not (track["counted"] and _sorts(gate))):
            continue
        mismatch = max(-late, 0.0) if own_lane else _OTHER_LANE + abs(late) * (track["overdue"] == 0)
        mismatch += _HIDDEN * (not track["shown"])
        if mismatch < least:
            best, least = place, mismatch
    return best


@inner_kernel
def _clock(world: World, gate: np.void, off: float) -> None:
    """The time for which a loop was on tells the speed of the last one that came on to it."""
    last, on = -1, off - _OCCUPIED
    for place, track in enumerate(world.tracks[: world.tally.serials[0]]):
        had = not track["reports"] and track["checked"] == gate["far"] and on < track["felt"] < off
        if had and runs_on(world.roads, track["file"], gate["lane"]):
            last, on = place, track["felt"]
    if last >= 0:
        track = world.tracks[last]
        way = gate["far"] - gate["near"] + track["length"]
        track["speed"] = min(way / (off - on), limit_of(world, track) * track["factor"])
        track["distance"] = gate["far"] - way - track["speed"] * (world.now - off)


@inner_kernel
def _release(world: World, gate: np.void, ago: float) -> None:
    """Whoever the stop-bar loop had is over the line."""
    for track in world.tracks[: world.tally.serials[0]]:
        if track["file"] == gate["file"] and track["checked"] == gate["far"] and not track["reports"]:
            track["speed"] = max(track["speed"], _LEAVING)
            track["distance"] = min(track["distance"], gate["near"] - track["length"] - track["speed"] * ago)
            track["released"] = True


@inner_kernel
def keep_standing(world: World) -> None:
    """A loop that stays on has someone standing on it, and a queue reaches that far."""
    for number, gate in enumerate(world.roads.gates):
        occupied = world.now - world.beliefs.on_since[number] > _OCCUPIED
        if gate["file"] < 0 or not occupied or not world.beliefs.trusted[number]:
            continue
        approach = world.roads.files[gate["file"]]["approach"]
        found = _standing_on(world, gate)
        spot = max(gate["near"] - STOP_SHORT / 2, STOP_SHORT)
        if found < 0:
            track = add(world, approach, gate["lane"], spot, 0.0)
            track["checked"] = gate["far"]
            continue
        track = on_approach(world, approach)[found]
        if track["reports"] or not gate["counts"]:
            continue
        if not start_wave_has_passed(world, track, -_OCCUPIED) or start_wave_has_passed(world, track, 2 * _OCCUPIED):
            track["distance"] = spot
            track["speed"] = track["acceleration"] = 0.0
            track["released"] = False
            track["checked"] = gate["far"]
            if not gate["stop_bar"]:
                fill_ahead(world, track)


@inner_kernel
def _standing_on(world: World, gate: np.void) -> int:
    """The track nearest to the loop, if one is near enough to be what it feels."""
    best, least = -1, np.inf
    for place, track in enumerate(on_approach(world, world.roads.files[gate["file"]]["approach"])):
        if track["alive"] and track["file"] >= 0 and runs_on(world.roads, track["file"], gate["lane"]):
            reach = track["length"] + _APART + track["speed"] * world.step
            off_by = abs(track["distance"] - gate["near"])
            if off_by < least and gate["near"] - reach < track["distance"] < gate["far"] + 2 * _APART:
                best, least = place, off_by
    return best


@inner_kernel
def hold_at_gates(world: World) -> None:
    """An estimated vehicle waits before a detector that has not had it. If that stays off, it was not there."""
    beliefs = world.beliefs
    for track in world.tracks[: world.tally.serials[0]]:
        if track["reports"] or track["filmed"] or not track["alive"]:
            continue
        for number in world.roads.files[track["file"]]["gates"]:
            if number < 0 or not beliefs.trusted[number]:
                continue
            gate = world.roads.gates[number]
            if track["checked"] <= gate["far"] + _APART or track["distance"] > gate["far"]:
                continue
            on = beliefs.on_since[number] < np.inf
            if on and not gate["counts"]:
                continue
            track["distance"] = gate["far"] if gate["counts"] or gate["camera"] else min(track["before"], gate["far"])
            track["overdue"] += 0.0 if on else world.step
            if track["overdue"] > _patience(world, track, gate):
                _refute(world, track, gate)
            break


@inner_kernel
def _patience(world: World, track: np.void, gate: np.void) -> float:
    """Seconds for which it may be overdue. Before a red it may have begun to brake sooner than was thought."""
    if not track["shown"]:
        return 0.0
    stopping = world.light[world.roads.turns[track["links"][0]]["group"]] != _GREEN
    if gate["stop_bar"] and track["counted"] and stopping:
        return _PATIENCE_AT_RED
    return _PATIENCE_AT_LINE if _sorts(gate) else _PATIENCE_UPSTREAM


@inner_kernel
def _refute(world: World, track: np.void, gate: np.void) -> None:
    """One that was counted on to the approach is in another lane: where a queue can hide it, or else anywhere, once."""
    link = hiding = -1
    if track["counted"] and gate["stop_bar"]:
        hiding = _hiding_place(world, track)
        link = hiding if hiding >= 0 else choose_link(world, track["approach"], -1, track["file"])
    elif track["counted"] and gate["in_bay"]:
        feeder = world.roads.files[world.roads.files[track["file"]]["feeder"]]
        link = choose_link(world, track["approach"], world.roads.pieces[feeder["pieces"][0]]["lane"], -1)
    if link >= 0:
        route(world, track, link)
    if hiding >= 0:
        track["speed"] = 0.0
    track["alive"] = link >= 0
    track["counted"] = hiding >= 0 or gate["in_bay"]
    track["in_bay"] = False
    track["overdue"] = 0.0


@inner_kernel
def _hiding_place(world: World, track: np.void) -> int:
    """The link of its approach with the shortest queue for its flow, of those at whose line someone stands; or -1."""
    roads, approach = world.roads, track["approach"]
    best, least = -1, np.inf
    for link in roads.links[roads.by_approach[approach] : roads.by_approach[approach + 1]]:
        file = roads.turns[link]["file"]
        if file == track["file"] or not _is_held(world, file) or _would_have_been_counted(world, track, file):
            continue
        queue = 0
        for other in on_approach(world, approach):
            queue += other["alive"] and other["file"] == file
        if queue < least * world.beliefs.flows[link]:
            best, least = link, queue / world.beliefs.flows[link]
    return best


@inner_kernel
def _is_held(world: World, file: int) -> bool:
    stop_bar = stop_bar_of(world, file)
    return bool(stop_bar >= 0 and world.now - world.beliefs.on_since[stop_bar] > _OCCUPIED)


@inner_kernel
def _would_have_been_counted(world: World, track: np.void, file: int) -> bool:
    """Whether that file is a bay with a loop of its own, which the track has not passed."""
    counted = False
    for number in world.roads.files[file]["gates"]:
        if number >= 0 and world.beliefs.trusted[number] and world.roads.gates[number]["in_bay"]:
            counted |= track["checked"] > world.roads.gates[number]["far"] + _APART
    return counted


@inner_kernel
def _sorts(gate: np.void) -> bool:
    """Whether it tells which turn a vehicle has taken."""
    return bool(gate["stop_bar"] or gate["in_bay"])

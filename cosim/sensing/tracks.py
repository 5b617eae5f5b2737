"""A track is one vehicle as the estimator follows it: one that reports, or one that is only taken to be there."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Bools, Floats, Ints, Records
from .kernels import inner_kernel, pasted_kernel
from .roads import Roads, piece_of, runs_on
from .usual import USUAL_LENGTH, USUAL_PACE

LINES_AHEAD = 4  # stop lines of a route that are guessed
ONWARD = 4  # approaches that are told apart after a movement; the first stands for all that leave the signals
STANDING = 1.5  # m/s, below which a track counts as part of a queue

TRACK = np.dtype(
    [
        ("serial", np.int64),
        ("links", np.int64, LINES_AHEAD),  # -1 pads
        ("beyond", np.float64, LINES_AHEAD),  # m from its next stop line to each of them
        ("approach", np.int64),  # -1 if it has no signal ahead, as is the next
        ("file", np.int64),
        ("distance", np.float64),  # m to its next stop line
        ("before", np.float64),  # the same a step ago
        ("speed", np.float64),  # m/s
        ("acceleration", np.float64),  # m/s²
        ("length", np.float64),  # m
        ("factor", np.float64),  # its desired speed over the limit
        ("due", np.float64),  # s, the earliest that it can have been at the line
        ("checked", np.float64),  # m from the line at which it was last detected; inf if not on this approach
        ("felt", np.float64),  # s, when it came on to that loop
        ("overdue", np.float64),  # s for which a detector should have had it
        ("delay", np.float64),  # s
        ("waiting", np.float64),  # s
        ("heard", np.float64),  # s, when it last reported or was filmed
        ("lane", np.int64),  # of one that reports, as is the next
        ("position", np.float64),  # m
        ("alive", np.bool_),
        ("reports", np.bool_),
        ("filmed", np.bool_),
        ("shown", np.bool_),  # a mere guess that a detector will soon test is kept from the controller
        ("counted", np.bool_),  # by an advance loop, so that it exists even if it is in another lane than guessed
        ("in_bay", np.bool_),  # a loop in a turn bay has had it, so that it is in no through lane
        ("released", np.bool_),  # it is known to be crossing, whatever the light
        ("halts_freely", np.bool_),  # a queue need not be why it stands: it is at a bus stop, or was told to
        ("ranked", np.bool_),  # its place in a queue has been used to measure the connected share
    ],
    align=True,
)


class Beliefs(NamedTuple):
    """What has been learned, which the kernels read. The credits spread their choices evenly."""

    flows: Floats  # [link]: vehicles a second
    link_credits: Floats
    onward: Ints  # [movement, slot]: the next approach; -1 in the first slot and in unused ones
    onward_ways: Floats  # m between the two stop lines
    onward_counts: Floats
    onward_credits: Floats
    entering: Floats  # [approach]: vehicles a second that neither report nor come from a signal
    entering_credits: Floats
    trusted: Bools  # [detector]
    on_since: Floats  # [detector]: s; inf while it is off


class Tally(NamedTuple):
    """What the kernels count for the learning."""

    serials: Ints  # the tracks in use, and those made so far
    reported: Floats  # [movement]: vehicles that reported on their way to it
    handed: Floats  # [approach]: estimated vehicles that a signal sent to it
    filmed: Floats  # [file]: vehicles that a camera saw leave
    ranks: Floats  # vehicles that reporting ones found ahead of them in a queue, and those of them that report
    unfelt: Floats  # [file]: reporting vehicles in a row that crossed its line unfelt by any detector


class World(NamedTuple):
    """Those of approach a were `tracks[runs[a] : runs[a + 1]]` when they were last sorted, the nearest first."""

    roads: Roads
    beliefs: Beliefs
    tally: Tally
    tracks: Records
    blank: Records  # see `blank_track`
    runs: Ints
    light: Ints  # by group, as are the next two
    green_for: Floats  # s
    arrow: Bools
    acceleration: float  # m/s² with which an estimated vehicle speeds up
    now: float
    step: float


def blank_track() -> Records:
    """What a new track starts from, as an array of one."""
    blank = np.zeros(1, dtype=TRACK)
    blank["length"] = USUAL_LENGTH
    blank["factor"] = USUAL_PACE
    blank["checked"] = np.inf
    blank["heard"] = blank["felt"] = -np.inf
    blank["shown"] = True
    blank["approach"] = blank["file"] = blank["links"] = -1
    return blank


@inner_kernel
def add(world: World, approach: int, lane: int, distance: float, speed: float) -> np.void:
    """A new track, for a link that can be reached by that lane, or by any if it is -1."""
    serials = world.tally.serials
    place = min(serials[0], len(world.tracks) - 1)  # the last takes what has no room
    world.tracks[place] = world.blank[0]
    track: np.void = world.tracks[place]
    track["alive"] = place < len(world.tracks) - 1
    serials[0] += track["alive"]
    serials[1] += 1
    track["serial"] = serials[1]
    track["distance"] = track["before"] = distance
    track["speed"] = speed
    if approach >= 0:
        route(world, track, choose_link(world, approach, lane, -1))
        track["due"] = world.now + distance / limit_of(world, track)
    return track


@inner_kernel
def limit_of(world: World, track: np.void) -> float:
    return float(world.roads.pieces[piece_of(world.roads, track["file"], track["distance"])]["speed"])


@inner_kernel
def driven_file(world: World, track: np.void) -> int:
    """The file that it is in now, which is not yet its own before the mouth of a bay."""
    file = track["file"]
    if file >= 0 and track["distance"] > world.roads.files[file]["mouth"]:
        return int(world.roads.files[file]["feeder"])
    return int(file)


@inner_kernel
def stop_bar_of(world: World, file: int) -> int:
    """The trusted loop at its line; or -1."""
    found = -1
    for gate in world.roads.files[file]["gates"]:
        if gate >= 0 and world.beliefs.trusted[gate] and world.roads.gates[gate]["stop_bar"]:
            found = gate
    return found


@inner_kernel
def choose_link(world: World, approach: int, lane: int, other_than: int) -> int:
    """By the flows, among the approach's links that the lane leads to and that are not in the file `other_than`."""
    roads, flows, credits = world.roads, world.beliefs.flows, world.beliefs.link_credits
    links = roads.links[roads.by_approach[approach] : roads.by_approach[approach + 1]]
    total = 0.0
    for link in links:
        total += flows[link] * _is_choice(roads, link, lane, other_than)
    best = -1
    for link in links:
        if _is_choice(roads, link, lane, other_than):
            credits[link] += flows[link] / total
            if best < 0 or credits[link] > credits[best]:
                best = link
    if best >= 0:
        credits[best] -= 1
    return best


@inner_kernel
def _is_choice(roads: Roads, link: int, lane: int, other_than: int) -> bool:
    file = roads.turns[link]["file"]
    return bool(file != other_than and (lane < 0 or runs_on(roads, file, lane)))


@inner_kernel
def route(world: World, track: np.void, link: int) -> None:
    """Give it that next link, and guess the rest of its route unless its movement stays the same."""
    turns, former = world.roads.turns, track["links"][0]
    track["links"][0] = link
    track["file"] = turns[link]["file"]
    track["approach"] = world.roads.files[track["file"]]["approach"]
    if former < 0 or turns[former]["movement"] != turns[link]["movement"]:
        for place in range(1, LINES_AHEAD):
            guess_onward(world, track, place)


@inner_kernel
def guess_onward(world: World, track: np.void, place: int) -> None:
    track["links"][place] = -1
    if track["links"][place - 1] < 0:
        return
    beliefs = world.beliefs
    movement = world.roads.turns[track["links"][place - 1]]["movement"]
    credits = beliefs.onward_credits[movement]
    counts = beliefs.onward_counts[movement]
    total = counts.sum()
    for slot in range(ONWARD):
        credits[slot] += counts[slot] / total
    slot = credits.argmax()
    credits[slot] -= 1
    if beliefs.onward[movement, slot] >= 0:
        track["links"][place] = choose_link(world, beliefs.onward[movement, slot], -1, -1)
        track["beyond"][place] = track["beyond"][place - 1] + beliefs.onward_ways[movement, slot]


@inner_kernel
def enter_approach(world: World, track: np.void) -> None:
    """Forget what held on the last one."""
    track["checked"] = np.inf
    track["before"] = track["distance"]
    track["overdue"] = 0.0
    track["filmed"] = track["counted"] = track["in_bay"] = track["released"] = track["ranked"] = False
    if track["file"] >= 0:
        track["due"] = world.now + track["distance"] / limit_of(world, track)


@inner_kernel
def sort(world: World) -> None:
    """Drop the dead, and bring the others into the order of `World.runs`. Those with no approach come first.

    It sorts by insertion, since few change places in a step.
    """
    tracks = world.tracks
    spare = len(tracks) - 1
    living = 0
    world.runs[:] = 0
    for number in range(world.tally.serials[0]):
        if not tracks[number]["alive"]:
            continue
        tracks[spare] = tracks[number]
        place = living
        while place and _is_before(tracks[spare], tracks[place - 1]):
            tracks[place] = tracks[place - 1]
            place -= 1
        tracks[place] = tracks[spare]
        world.runs[tracks[place]["approach"] + 1] += 1
        living += 1
    for approach in range(1, len(world.runs)):
        world.runs[approach] += world.runs[approach - 1]
    world.tally.serials[0] = living


@inner_kernel
def _is_before(one: np.void, other: np.void) -> bool:
    if one["approach"] == other["approach"]:
        return bool(one["distance"] < other["distance"])
    return bool(one["approach"] < other["approach"])


@pasted_kernel
def on_approach(world: World, approach: int) -> Records:
    return world.tracks[world.runs[approach] : world.runs[approach + 1]]

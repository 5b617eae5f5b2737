"""A signal's plan, and the stages that it is made of. A stage is a set of groups, held in the bits of a number."""

from itertools import islice
from typing import NamedTuple

import networkx as nx
import numpy as np

from cosim import (
    Bools,
    Floats,
    GreenTable,
    Ints,
    Observation,
    PackedRules,
    Records,
    SignalRules,
    inlined_kernel,
    inner_kernel,
)

MOST_STAGES = 14  # in a plan

PLAN = np.dtype(
    [
        ("count", np.int64),
        ("stages", np.int64, MOST_STAGES),
        ("ends", np.float64, MOST_STAGES),  # s from now; the last stage goes on for ever, whatever stands here
    ]
)

_MOST_CLIQUES = 500  # that are looked at; a signal over several junctions has very many
_MOST_COMBINATIONS = 16  # stages beside the program's that a signal chooses among


class Lights(NamedTuple):
    """What one signal's lights can do."""

    rules: PackedRules
    binding: Records
    walks: int  # the set of its crossings
    called: int  # the set of the groups that may be shown: all but the crossings at which nobody waits


def lights_of(rules: SignalRules, observation: Observation) -> Lights:
    called = rules.bits(rules.called(observation))
    return Lights(rules.packed, rules.binding(observation), rules.bits(rules.walked), called)


def own_program(rules: SignalRules) -> Records:
    """The plan from which the search starts: one cycle of the signal's own program."""
    stages = _stages_of(rules)[:MOST_STAGES]
    plan = np.zeros(1, dtype=PLAN)
    plan["count"] = len(stages)
    plan["stages"][0, : len(stages)] = stages
    plan["ends"][0, : len(stages)] = np.cumsum([stage.duration for stage in rules.signal.stages[:MOST_STAGES]])
    return plan


def catalogue_of(rules: SignalRules) -> Ints:
    """The program's stages, and the largest sets of groups that may be green together: with turns that yield, with
    arrows, and with no traffic against any turn. Those give leads, lags and overlaps."""
    program = _stages_of(rules)
    together = ~rules.conflicts
    with_arrows = together & ~rules.arrow_rivals & ~rules.arrow_rivals.T
    opposed = np.array(rules.signal.yields) & ~rules.walked
    unopposed = together & ~opposed & ~opposed.T
    found = {stage for allowed in (together, with_arrows, unopposed) for stage in _largest_sets(allowed, rules)}

    def strangeness(stage: int) -> tuple[int, int]:
        return min((own & ~stage).bit_count() for own in program), stage

    others = sorted(found.difference(program), key=strangeness)
    return np.array([*dict.fromkeys(program), *others[:_MOST_COMBINATIONS]])


def _stages_of(rules: SignalRules) -> list[int]:
    return [rules.bits(np.isin(rules.signal.groups, stage.groups) & rules.switched) for stage in rules.signal.stages]


def _largest_sets(together: Bools, rules: SignalRules) -> set[int]:
    graph = nx.from_numpy_array(together).subgraph(np.flatnonzero(rules.switched).tolist())
    return {sum(1 << group for group in clique) for clique in islice(nx.find_cliques(graph), _MOST_CLIQUES)}


@inlined_kernel
def as_shown(plan: np.void, lights: Lights, stages: Ints, ends: Floats) -> None:
    """Fill in the stages and ends that a plan asks of the signal. A crossing gets one walk, if someone waits there."""
    called = lights.called
    for place in range(plan["count"]):
        stages[place] = plan["stages"][place] & called
        called &= ~(stages[place] & lights.walks)
        ends[place] = plan["ends"][place]
    ends[plan["count"] - 1] = np.inf


@inner_kernel
def is_same(plan: np.void, other: np.void) -> bool:
    last = plan["count"] - 1
    same: bool = other["count"] - 1 == last and plan["stages"][last] == other["stages"][last]
    for place in range(last):
        same &= plan["stages"][place] == other["stages"][place] and plan["ends"][place] == other["ends"][place]
    return same


@inner_kernel
def first_change(lights: Lights, table: GreenTable) -> float:
    """When the lights first do something that is not yet binding."""
    first = np.inf
    for group in range(len(table.last)):
        rule = lights.rules.groups[group]
        if lights.binding[group]["open"]:
            first = min(first, table.greens[group, 0]["end"])
        if table.last[group]:
            first = min(first, table.greens[group, 1]["start"] - rule["red_amber"])
    return first

"""Stages as sets of signal groups, held in the bits of a number, and the signal rules in the same form."""

from collections.abc import Iterable
from itertools import islice

import networkx as nx
import numpy as np

from cosim import Bools, Floats, Network, Records, inlined_kernel

from ..signalling.junction import Junction

RULE = np.dtype(
    [
        ("rivals", np.int64),  # the groups that are never green with this one
        ("cleared", np.int64),  # those whose green must lie an intergreen before this one's start, itself included
        ("yields", np.int64),
        ("arrow_rivals", np.int64),
        ("traps", np.int64),
        ("min_green", np.float64),  # s
        ("min_arrow", np.float64),  # s
        ("red_amber", np.float64),  # s
        ("walked", np.bool_),
        ("switched", np.bool_),
    ],
    align=True,
)

_MOST_CLIQUES = 500  # that are looked at; a signal over several junctions has very many
_MOST_COMBINATIONS = 16  # stages beside the program's that a signal chooses among
_MODULUS = 67  # the powers of two below 2^66 all leave different remainders
_BIT_OF = np.zeros(_MODULUS, dtype=np.int64)
_BIT_OF[[2**bit % _MODULUS for bit in range(63)]] = range(63)


def as_set(groups: Iterable[int]) -> int:
    return sum(1 << int(group) for group in set(groups))


def members(groups: int) -> list[int]:
    return [bit for bit in range(groups.bit_length()) if groups >> bit & 1]


@inlined_kernel
def lowest(groups: int) -> int:
    """The first member of a set that is not empty."""
    return int(_BIT_OF[np.uint64(groups & -groups) % np.uint64(_MODULUS)])


def intergreens(junction: Junction, step: float) -> Floats:
    """[a, b]: seconds from the end of a's green to the start of b's. A turn may start while people are crossing."""
    apart = np.maximum(junction.intergreen, junction.apart)
    apart[junction.walked[:, None] & junction.yields.T & ~junction.rivals] = 0.0
    return np.asarray(np.ceil(apart / step - 1e-4) * step)


def rules_of(network: Network, junction: Junction) -> Records:
    switched = junction.switched
    rules = np.zeros(len(switched), dtype=RULE)
    cleared = (junction.rivals | (intergreens(junction, network.step).T > 0)) & switched
    matrices = {
        "rivals": junction.rivals,
        "cleared": cleared,
        "yields": np.array(junction.signal.yields),
        "arrow_rivals": junction.arrow_rivals,
        "traps": junction.traps,
    }
    for name, matrix in matrices.items():
        rules[name] = [as_set(np.flatnonzero(row)) for row in matrix]
    rules["min_green"] = np.ceil(junction.min_green / network.step - 1e-4) * network.step
    rules["min_arrow"] = junction.min_arrow
    rules["red_amber"] = [network.groups[group].red_amber for group in junction.signal.groups]
    rules["walked"] = junction.walked
    rules["switched"] = switched
    return rules


def program_of(junction: Junction) -> list[int]:
    switched = as_set(np.flatnonzero(junction.switched))
    return [as_set(group - junction.first for group in stage.groups) & switched for stage in junction.signal.stages]


def catalogue_of(junction: Junction) -> list[int]:
    """The program's stages, and the largest sets of groups that may be green together, with and without arrows. Those
    give leads, lags and overlaps."""
    program = program_of(junction)
    together = ~junction.rivals
    with_arrows = together & ~junction.arrow_rivals & ~junction.arrow_rivals.T
    found = _largest_sets(together, junction.switched) | _largest_sets(with_arrows, junction.switched)

    def strangeness(stage: int) -> tuple[int, int]:
        return min((own & ~stage).bit_count() for own in program), stage

    others = sorted(found.difference(program), key=strangeness)
    return [*dict.fromkeys(program), *others[:_MOST_COMBINATIONS]]


def _largest_sets(together: Bools, switched: Bools) -> set[int]:
    graph = nx.from_numpy_array(together).subgraph(np.flatnonzero(switched).tolist())
    return {as_set(clique) for clique in islice(nx.find_cliques(graph), _MOST_CLIQUES)}


@inlined_kernel
def arrows_of(rules: Records, green: int, turns: int) -> int:
    """Of groups that are green together, those that have an arrow. `turns` are the groups that can."""
    arrows = 0
    left = green & turns
    while left:
        turn = lowest(left)
        left &= left - 1
        if rules[turn]["arrow_rivals"] and not rules[turn]["arrow_rivals"] & green:
            arrows |= 1 << turn
    return arrows


@inlined_kernel
def staying(rules: Records, green: int, stage: int, turns: int) -> int:
    """`Signal.staying` for sets of bits. `turns` are the groups that can have an arrow or be left in a yellow trap."""
    kept = green & stage
    if not green & turns:
        return kept
    arrows = arrows_of(rules, green, turns)
    while arrows:
        turn = lowest(arrows)
        arrows &= arrows - 1
        if rules[turn]["arrow_rivals"] & stage:
            kept &= ~(1 << turn)
    oncoming = kept
    leaving = green & turns & ~stage
    while leaving:
        turn = lowest(leaving)
        leaving &= leaving - 1
        if rules[turn]["traps"] & oncoming and _fits(rules, turn, stage, turns):
            kept |= 1 << turn
    leaving = green & turns & ~kept
    while leaving:
        trapping = rules[lowest(leaving)]["traps"] & kept
        leaving &= leaving - 1
        leaving |= trapping & turns
        kept &= ~trapping
    return kept


@inlined_kernel
def _fits(rules: Records, turn: int, stage: int, turns: int) -> bool:
    excluded = rules[turn]["rivals"] & stage != 0
    arrows = arrows_of(rules, stage, turns)
    while arrows:
        excluded |= rules[lowest(arrows)]["arrow_rivals"] >> turn & 1 != 0
        arrows &= arrows - 1
    return not excluded

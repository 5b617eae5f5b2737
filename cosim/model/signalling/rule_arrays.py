"""A signal's rules as arrays, for planners."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, Records
from ..errors import InputError
from ..network import Network
from ..observation import Observation
from .own_phases import own_order_of
from .rules import rules_of

MOST_GROUPS = 62  # of a signal whose sets of groups can be held in the bits of one number
ROUNDING = 1e-6  # s

# One group's rules. The first seven are sets of groups, as bits.
_PACKED = np.dtype(
    [
        ("conflicts", np.int64),
        ("cleared", np.int64),  # those whose green must have ended an intergreen before its start, itself included
        ("overlaps", np.int64),  # those that may be green with it, but otherwise start an intergreen after it
        ("yields", np.int64),
        ("arrow_rivals", np.int64),
        ("traps", np.int64),
        ("trapped", np.int64),  # the turns that must last as long as it does
        ("min_green", np.float64),
        ("min_arrow", np.float64),
        ("red_amber", np.float64),
        ("walked", np.bool_),
        ("switched", np.bool_),
        ("rests", np.bool_),  # it stays green until that would delay another group
    ],
    align=True,
)

# A group's latest green that is under way or committed. Times are seconds from now.
BINDING = np.dtype(
    [
        ("start", np.float64),  # inf if there is none
        ("end", np.float64),  # the earliest at which it can end
        ("arrow", np.float64),  # the start of its arrow; inf if it has none
        ("last_end", np.float64),  # of the green before
        ("open", np.bool_),  # it can go on, since nothing that it must end for is committed after it
    ],
    align=True,
)

GREEN = np.dtype(
    [
        ("start", np.float64),
        ("end", np.float64),
        ("arrow", np.float64),  # its start; inf if it has none
        ("latest", np.float64),  # the end that the greens after it allow
        ("asked", np.float64),  # the end of its last stage
    ]
)


class PackedRules(NamedTuple):
    """The rules in the form that a kernel takes."""

    groups: Records
    intergreen: Floats
    to_arrow: Floats
    step: float


class GreenTable(NamedTuple):
    """Each group's greens in seconds from now. Its first is the one that binds, or else the last that is over."""

    greens: Records  # [group, number]
    last: Ints  # by group, the number of its last one


class SignalRules:
    """Groups count from 0 within the signal, and times are seconds, rounded up to whole steps. A matrix `[a, b]` is as
    in `Signal`, except that it leaves out the groups that are never switched."""

    def __init__(self, network: Network, number: int) -> None:
        self.number = number
        self.signal = signal = network.signals[number]
        self.first = signal.groups[0]  # its first group's number in the network
        self.rows = slice(self.first, self.first + len(signal.groups))  # its groups in an observation's columns
        self._rules = rules = rules_of(network, signal)
        self.step = rules.step
        self.switched: Bools = np.isin(np.arange(len(signal.groups)), rules.switched)
        self.walked: Bools = np.array(rules.walked)  # is a crossing
        self.min_green: Floats = np.array(rules.min_green) * rules.step
        self.min_arrow: Floats = np.array(rules.min_arrow) * rules.step
        self.red_amber: Floats = np.array(rules.red_amber) * rules.step
        itself = np.eye(len(signal.groups), dtype=np.bool_)
        others = self.switched & self.switched[:, None] & ~itself
        self.conflicts: Bools = np.array(rules.conflicts) & others  # never green together
        self.yields: Bools = np.array(signal.yields) & others
        self.arrow_rivals: Bools = np.array(signal.arrow_rivals) & others
        self.traps: Bools = np.array(signal.traps) & others
        # From the end of a's green to the start of b's, or of its own next one; and to the start of b's arrow.
        self.intergreen: Floats = np.array(rules.intergreen) * rules.step
        self.to_arrow: Floats = np.array(rules.to_arrow) * rules.step
        # The intergreens of groups that are never green together, and of a group to itself; -inf for the rest.
        self.conflict_intergreen: Floats = np.where(self.conflicts | itself, self.intergreen, -np.inf)

    @classmethod
    def all_of(cls, network: Network) -> "list[SignalRules]":
        """Those of the signals that a controller may plan."""
        if cls not in network._kept:
            planned = [number for number, signal in enumerate(network.signals) if signal.controllable]
            network._kept[cls] = [cls(network, number) for number in planned]
        return list(network._kept[cls])

    def in_network(self, groups: Bools) -> list[int]:
        """The numbers that these groups have in the network."""
        return [group for group, chosen in zip(self.signal.groups, groups.tolist(), strict=True) if chosen]

    def called(self, observation: Observation) -> Bools:
        """The groups that a stage should show if they are in it: a crossing only when someone waits there."""
        return ~self.walked | (observation.signals.pedestrians[self.rows] > 0)

    def binding(self, observation: Observation) -> Records:
        """A `BINDING` for each group. The forecast of a signal that still runs its own program binds nobody."""
        from .binding_arrays import binding_of

        return binding_of(self, observation)

    def greens(self, binding: Records, stages: Sequence[int] | Ints, ends: Sequence[float] | Floats) -> GreenTable:
        """The greens of `plan_stages` with fixed clearances, for stages as bits and their ends in seconds from now."""
        from .stage_greens import fill_greens

        if len(stages) != len(ends) or len(binding) != len(self.switched):
            raise InputError("greens needs this signal's own binding, and an end for each stage")
        table = self.green_table(len(stages))
        fill_greens(table, self.packed, binding, np.asarray(stages, np.int64), np.asarray(ends, np.float64))
        return table

    def green_table(self, stages: int) -> GreenTable:
        """Room for the greens of that many stages, which `stage_greens` fills in."""
        return GreenTable(np.empty((len(self.switched), stages + 1), GREEN), np.empty(len(self.switched), np.int64))

    @staticmethod
    def bits(groups: Bools) -> int:
        """A mask of groups as the bits of a number."""
        return int.from_bytes(np.packbits(groups, bitorder="little").tobytes(), "little")

    def members(self, bits: int) -> list[int]:
        """The numbers that such a set's groups have in the network."""
        return [group for own, group in enumerate(self.signal.groups) if bits >> own & 1]

    @cached_property
    def own_order(self) -> tuple[Ints, Bools]:
        """The stages of its own phases as bits, and `[a, b]`: whether b may come straight after a."""
        stages, follows = own_order_of(self.signal)
        return np.array([sum(1 << group - self.first for group in stage) for stage in stages]), np.array(follows)

    @property
    def can_pack(self) -> bool:
        return len(self.switched) <= MOST_GROUPS

    @cached_property
    def packed(self) -> PackedRules:
        if not self.can_pack:
            raise InputError(f"signal '{self.signal.id}' has more than {MOST_GROUPS} groups, too many to hold as bits")
        groups = np.zeros(len(self.switched), dtype=_PACKED)
        cleared = (self.conflicts | (self.intergreen.T > 0)) & self.switched
        overlaps = (self.to_arrow > 0) & ~self.conflicts & self.switched
        np.fill_diagonal(overlaps, False)
        sets = {"cleared": cleared, "overlaps": overlaps, "trapped": self.traps.T}
        for name in ("conflicts", "yields", "arrow_rivals", "traps"):
            sets[name] = getattr(self, name)
        for name, matrix in sets.items():
            groups[name] = [self.bits(row) for row in matrix]
        for name in ("min_green", "min_arrow", "red_amber", "walked", "switched"):
            groups[name] = getattr(self, name)
        groups["rests"] = self._rules.rests
        return PackedRules(groups, self.intergreen, self.to_arrow, self.step)

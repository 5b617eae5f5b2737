"""A left turn that gets an arrow, loses it, or starts or stops yielding. The cycle stays: an arrow's time comes from
the oncoming through movement, and goes back to it."""

from dataclasses import replace
from itertools import count, product

from ...field.compass import opposite
from ...model.errors import InputError
from ..streets.model import Controller, Movement, RingPhase, Streets
from .stated import Edit, Key
from .timing import least_green, with_offset

_SPLIT = 15.0  # s of a new arrow with its clearances: five cars or so
_MIN_GREEN = 5.0  # s


def with_left_turn(streets: Streets, controller: Controller, key: Key, edit: Edit) -> tuple[Controller, list[Movement]]:
    """The controller, and all the movements of the streets. A signalled through movement must oppose the turn."""
    signal = _Signal(streets, controller, key)
    if edit.left_turn == "permissive":
        if edit.left_sequence or edit.left_split:
            raise InputError("a permissive turn has no arrow, and so no left_sequence or left_split")
        signal.remove_arrow()
    elif not signal.left.protected or edit.left_sequence or edit.left_split:
        signal.move_arrow(edit.left_sequence, edit.left_split)
    signal.let_yield(edit.left_turn != "protected")
    return with_offset(signal.controller, controller.stated_offset), list(signal.movements.values())


class _Signal:
    def __init__(self, streets: Streets, controller: Controller, key: Key) -> None:
        self._streets, self._key = streets, key
        self.controller = controller
        self.movements = dict(enumerate(streets.movements))
        self._own = [number for number, one in self.movements.items() if one.node in controller.nodes]
        self._bound = key[1][:2]
        facing, through = (key[0], f"{opposite(self._bound)}T"), self._movement(f"{self._bound}T")
        oncoming = next(one.phases for one in streets.movements if (one.node, one.name) == facing)
        pairs = product(oncoming, through.phases if through and through.phases else oncoming)
        together = [pair for pair in pairs if controller.phase(pair[0]).runs_with(controller.phase(pair[1]))]
        if not together:
            raise InputError("its street has split phasing, which an edit cannot undo")
        self._oncoming, self._through = max(together, key=lambda pair: controller.phase(pair[0]).green)
        self._has_own_lanes = through is None or {lane for lane, _ in self.left.lanes}.isdisjoint(
            lane for lane, _ in through.lanes
        )

    @property
    def left(self) -> Movement:
        return next(one for one in self.movements.values() if (one.node, one.name) == self._key)

    def _movement(self, name: str) -> Movement | None:
        return next((one for one in self.movements.values() if (one.node, one.name) == (self._key[0], name)), None)

    def _turners(self) -> list[int]:
        """The left turn, and a U-turn beside it."""
        names = (self._key[1], f"{self._bound}U")
        return [n for n in self._own if self.movements[n].node == self._key[0] and self.movements[n].name in names]

    def _change(self, *changed: RingPhase) -> None:
        by_name = {one.name: one for one in (*self.controller.phases, *changed)}
        phases = sorted(by_name.values(), key=lambda one: (one.barrier, one.ring, one.start))
        self.controller = replace(self.controller, phases=tuple(phases))

    def remove_arrow(self) -> None:
        """A phase that also serves another movement stays for that one. A right turn's overlap goes with it."""
        arrows = [name for name in self.left.protected if name != self._through]
        for number in self._turners():
            self.movements[number] = replace(self.movements[number], protected=())
        for name in arrows:
            others = (self.movements[number] for number in self._own)
            if all(one.turn == "R" and len(one.phases) > 1 for one in others if name in one.phases):
                self._remove_phase(self.controller.phase(name))

    def _remove_phase(self, arrow: RingPhase) -> None:
        if arrow.name in self.controller.main_phases:
            raise InputError(f"its phase {arrow.name} is a coordinated one")
        ring = next(ring for barrier in self.controller.barriers for ring in barrier if arrow in ring)
        place = ring.index(arrow)
        if place + 1 < len(ring):
            self._change(replace(ring[place + 1], start=arrow.start, green=ring[place + 1].green + arrow.split))
        elif place:
            self._change(replace(ring[place - 1], green=ring[place - 1].green + arrow.split))
        self.controller = replace(
            self.controller, phases=tuple(one for one in self.controller.phases if one.name != arrow.name)
        )
        if all(one.barrier != arrow.barrier for one in self.controller.phases):
            oncoming = self.controller.phase(self._oncoming)
            self._change(replace(oncoming, green=oncoming.green + arrow.split))
            self.controller = self.controller.from_splits()
        for number in self._own:
            one = self.movements[number]
            protected, permitted, calls = (
                tuple(name for name in names if name != arrow.name)
                for names in (one.protected, one.permitted, one.calls)
            )
            self.movements[number] = replace(
                one, protected=protected, permitted=permitted, calls=calls or (protected + permitted)[:1]
            )

    def move_arrow(self, sequence: str | None, split: float | None) -> None:
        """A new arrow leads. One that is there keeps what is not stated, and its overlaps."""
        if not self._has_own_lanes:
            raise InputError("an arrow needs a bay: give it one with lanes and storage")
        before = dict(self.movements)
        old = self.controller.phase(self.left.protected[0]) if self.left.protected else None
        lagged = old is not None and old.start > self.controller.phase(self._oncoming).start
        self.remove_arrow()
        was_own = old is not None and all(one.name != old.name for one in self.controller.phases)
        arrow = old if old and was_own else self._new_phase()
        if was_own:
            self.movements = before
        self._insert(arrow, split or arrow.split, lagged if sequence is None else sequence == "lag")
        for number in self._turners():
            self.movements[number] = replace(self.movements[number], protected=(arrow.name,), calls=(arrow.name,))

    def _new_phase(self) -> RingPhase:
        """Under NEMA's numbers it has the odd one before the oncoming through."""
        model, name = self.controller.phase(self._through), self._key[1]
        if self._oncoming.isdecimal():
            taken = {phase.name for phase in self.controller.phases}
            numbers = (str(number) for number in count(9))
            usual = str(int(self._oncoming) - 1)
            name = usual if int(usual) % 2 and usual not in taken else next(n for n in numbers if n not in taken)
        green = _SPLIT - model.change
        return RingPhase(
            name, 0, 0, 0.0, green, model.yellow, model.red_clearance, _MIN_GREEN, inhibit_max=model.inhibit_max
        )

    def _insert(self, arrow: RingPhase, split: float, lags: bool) -> None:
        oncoming = self.controller.phase(self._oncoming)
        if split < arrow.min_green + arrow.change:
            raise InputError(f"its arrow needs a left_split of at least {arrow.min_green + arrow.change:g} s")
        spare = oncoming.green - least_green(self._streets, self.controller, oncoming)
        if split > spare + 1e-6:
            advice = "state a shorter left_split, or a longer cycle in an edit before this one"
            raise InputError(
                f"its arrow takes {split:g} s from the oncoming through, which can spare {spare:g}; {advice}"
            )
        if lags:
            self._check_trap()
        shorter = replace(oncoming, start=oncoming.start + (0.0 if lags else split), green=oncoming.green - split)
        arrow = replace(arrow, barrier=oncoming.barrier, ring=oncoming.ring, green=split - arrow.change)
        self._change(shorter, replace(arrow, start=shorter.end if lags else oncoming.start))
        self.controller = replace(
            self.controller, phases=tuple(replace(one, place=None) for one in self.controller.phases)
        )

    def _check_trap(self) -> None:
        facing = self._movement(f"{opposite(self._bound)}L")
        if facing and self._oncoming in facing.permitted and self._oncoming != self._through:
            raise InputError(f"a lagging arrow would leave {facing.name} in a yellow trap; protect that turn first")

    def let_yield(self, yields: bool) -> None:
        """From its own lanes it yields during the oncoming green, as under a flashing yellow arrow."""
        for number in self._turners():
            one = self.movements[number]
            permitted = one.permitted or (self._oncoming if self._has_own_lanes else self._through,)
            if not yields:
                permitted = ()
            served = one.protected + permitted
            calls = tuple(name for name in one.calls if name in served) or served[:1]
            self.movements[number] = replace(one, permitted=permitted, calls=calls)

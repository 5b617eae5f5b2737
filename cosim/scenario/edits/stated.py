"""An edit as users write it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...field.compass import ALL_BOUNDS
from ...field.counts.volumes import MAX_VOLUME
from ...field.counts.words import movement_named
from ...model.errors import InputError
from ...model.settings import Settings
from ..spelling import AnyCase, Name, Time, several

MAX_EDITS = 1000
Key = tuple[str, str]  # a node, and a movement there
_Names = Annotated[tuple[Name, ...], BeforeValidator(several)]
_Length = Annotated[float, Field(gt=0, le=50_000)]
_Seconds = Annotated[float, Field(gt=0, le=600)]
_PLACE = {"at", "movement"}
_LANES = ("lanes", "storage")
_VOLUMES = ("volume", "add", "growth")
_TIMING = ("cycle", "splits", "offset")
_NEED_A_MOVEMENT = (*_LANES, "volume", "add", "closed_lane")
_GO_WITH = dict.fromkeys(("left_sequence", "left_split"), "left_turn")
_GO_WITH |= dict.fromkeys(("begin", "end", "length", "distance"), "closed_lane")


class Edit(Settings):
    """Lengths are in the scenario's units. Without `at` it holds everywhere, and without `movement` for all."""

    at: _Names = ()
    movement: _Names = ()
    lanes: int | None = Field(default=None, ge=0, le=8)
    storage: _Length | None = None
    volume: float | None = Field(default=None, ge=0, le=MAX_VOLUME)
    add: float | None = Field(default=None, ge=-MAX_VOLUME, le=MAX_VOLUME)
    growth: float | None = Field(default=None, ge=-100, le=900)
    left_turn: Annotated[Literal["permissive", "protected", "protected-permissive"] | None, AnyCase] = None
    left_sequence: Annotated[Literal["lead", "lag"] | None, AnyCase] = None
    left_split: _Seconds | None = None
    leading_walk: float | None = Field(default=None, ge=1, le=30)
    cycle: _Seconds | None = None
    splits: dict[str, _Seconds] | None = None
    offset: float | None = Field(default=None, ge=0, le=600)
    closed_lane: Annotated[Literal["right", "left"] | None, AnyCase] = None
    begin: Time = 0
    end: Time | None = None
    length: _Length | None = None
    distance: _Length | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = self.model_fields_set
        if not given - _PLACE:
            raise ValueError("it changes nothing: give it a key such as lanes, growth or left_turn")
        if wrong := [name for name in self.movement if not _start_of_names(name)]:
            raise ValueError(f"'{wrong[0]}' is no movement such as NBL, and no approach such as NB")
        if not self.movement and (lacking := given.intersection(_NEED_A_MOVEMENT)):
            raise ValueError(f'{min(lacking)} needs a movement, as in movement = "EBT"')
        for key, partner in _GO_WITH.items():
            if key in given and partner not in given:
                raise ValueError(f"{key} goes with {partner}")
        if len(given.intersection(_VOLUMES)) > 1:
            raise ValueError("give one of volume, add and growth")
        names_an_approach = any(_start_of_names(name) in ALL_BOUNDS for name in self.movement)
        if names_an_approach and (single := given.intersection((*_LANES, "volume", "add"))):
            raise ValueError(f"{min(single)} is that of one movement, such as EBT, not of a whole approach")
        if self.end is not None and self.end <= self.begin:
            raise ValueError(f"it ends at {self.end:g} s, which is not after its begin")
        return self

    @property
    def changes_lanes(self) -> bool:
        return bool(self.model_fields_set.intersection(_LANES))

    @property
    def changes_volumes(self) -> bool:
        return bool(self.model_fields_set.intersection(_VOLUMES))

    @property
    def changes_timing(self) -> bool:
        return bool(self.model_fields_set.intersection(_TIMING))

    @property
    def changes_signals(self) -> bool:
        return self.changes_timing or bool(self.left_turn or self.leading_walk)

    def volume_after(self, before: float) -> float:
        if self.volume is not None:
            return self.volume
        after = before * (1 + (self.growth or 0.0) / 100) + (self.add or 0.0)
        if not 0 <= after <= MAX_VOLUME:
            raise InputError(f"a volume of {before:g} veh/h would become {after:g}")
        return after

    def chosen(self, known: Iterable[Key], node_of: Callable[[str], str], what: str = "movement") -> list[Key]:
        """Those of the movements that it names. Each name must fit one, at each intersection that is named."""
        keys = list(known)
        found: list[Key] = []
        for place in self.at or [""]:
            node = place and node_of(place)
            here = [key for key in keys if node in ("", key[0])]
            for name in self.movement or [""]:
                fitting = [key for key in here if _fits(key[1], _start_of_names(name))]
                if not fitting:
                    raise InputError(_none_such(what, name, place, here))
                found += fitting
        return list(dict.fromkeys(found))


def _start_of_names(text: str) -> str:
    """`NBL` for a movement and `NB` for an approach, however they are written; else empty."""
    bound = text.strip().upper()
    return bound if bound in ALL_BOUNDS else movement_named(text) or ""


def _fits(movement: str, start: str) -> bool:
    return movement == start or (start in ("", *ALL_BOUNDS) and movement.startswith(start))


def _none_such(what: str, name: str, place: str, here: Sequence[Key]) -> str:
    text = " ".join(filter(None, (f"'{place}' has no" if place else "there is no", what, name)))
    return f"{text}; it has {', '.join(movement for _, movement in here)}" if place and here else text


@contextmanager
def blamed_on(number: int) -> Iterator[None]:
    """`number` counts the scenario's edits from 1."""
    try:
        yield
    except InputError as error:
        raise InputError(f"edit {number}: {error}") from None

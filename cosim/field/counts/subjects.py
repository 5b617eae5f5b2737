"""What a cell counts, by its column's title and its row's labels: a movement or an edge, and a class of vehicle."""

from collections.abc import Iterator
from typing import NamedTuple

from ...files.notes import listed
from ...files.tables import from_text
from ..compass import BOUNDS, opposite, turned
from .layout import Column, Table, is_on_red
from .rows import CountRow, Labels
from .words import Label, is_unmotorised, label_of, vehicles_of

ON_RED = "on red"


class Subject(NamedTuple):
    movement: str  # empty for a count on edges
    to: str  # the second edge, or ON_RED for right turns that are counted apart
    vehicles: str  # the class


class _Meaning(NamedTuple):
    subject: Subject | None = None
    left_out: str = ""  # what it is instead, such as pedestrians
    guess: str = ""  # the text whose direction was a bare compass point
    problem: str = ""


class Subjects:
    """Those of one table. Each is worked out once, since a long table repeats few of them."""

    def __init__(self, table: Table, vehicles: str) -> None:
        self._table, self._vehicles = table, vehicles
        self._of_blanks: dict[tuple[Labels, int], _Meaning] = {}
        self._of_counts: dict[tuple[Labels, int], _Meaning] = {}

    def of_count(self, row: CountRow, column: int) -> Subject | None:
        """None for pedestrians, bicycles and traffic that has no direction."""
        if (meaning := self._of_counts.get((row.labels, column))) is None:
            meaning = self._meaning(dict(row.labels), self._table.columns[column])
            if meaning.problem:
                raise self._table.sheet.problem(row.line, meaning.problem)
            self._of_counts[row.labels, column] = meaning
        return meaning.subject

    def of_blank(self, row: CountRow, column: int) -> Subject | None:
        """A cell without a count needs no meaning, and gets no note."""
        if (row.labels, column) not in self._of_blanks:
            self._of_blanks[row.labels, column] = self._meaning(dict(row.labels), self._table.columns[column])
        return self._of_blanks[row.labels, column].subject

    def notes(self) -> Iterator[str]:
        where, meanings = self._table.sheet.where(), self._of_counts.values()
        if left_out := [one.left_out for one in meanings if one.left_out]:
            yield f"{where}: these are no motor vehicles' movements, and are left out: {listed(left_out)}"
        guesses: dict[str, str] = {}
        for one in meanings:
            if one.guess and one.subject:
                guesses.setdefault(one.subject.movement[:2], one.guess)
        if guesses:
            readings = listed(f"'{text}' as {bound}" for bound, text in guesses.items())
            yield f"{where}: read {readings}; write NB or From South to leave no doubt"

    def _meaning(self, labels: dict[str, str], column: Column) -> _Meaning:
        stated = labels.get("class", "")
        vehicles = column.label.vehicles or vehicles_of(stated) or stated.lower() or self._vehicles
        named = labels.get("movement") or labels.get("turn", "")
        if unmotorised := next(filter(is_unmotorised, (vehicles, named)), ""):
            return _Meaning(left_out=unmotorised)
        if self._table.is_on_edges:
            return _Meaning(Subject("", from_text(labels.get("to", "")), vehicles))
        direction = labels.get("heading") or labels.get("leg") or labels.get("from", "")
        parts = {
            column.title: column.label,
            labels.get("movement", ""): label_of(labels.get("movement", "")),
            labels.get("turn", ""): label_of(labels.get("turn", "")),
            direction: label_of(direction, not labels.get("heading")),
        }
        source, label = next(((text, one) for text, one in parts.items() if one.bound), ("", Label()))
        turn = next((one.turn for one in parts.values() if one.turn), "")
        turn = turn or _turn_between(label.bound, labels.get("exit") or labels.get("to", ""))
        if label.bound and turn:
            subject = Subject(label.bound + turn, ON_RED if is_on_red(named or column.title) else "", vehicles)
            return _Meaning(subject, guess=source if label.guessed else "")
        if direction.lower() in ("unassigned", "unknown", "other"):
            return _Meaning(left_out=direction)
        if not (direction or named):
            advice = "put the directions over the turns, or in a column titled approach"
            return _Meaning(problem=f"the count under '{column.title}' has no direction; {advice}")
        spelled = " ".join(filter(None, (direction, named or column.title)))
        return _Meaning(problem=f"'{spelled}' is not a movement such as NBL, SBT or EBR")


def _turn_between(bound: str, exit_leg: str) -> str:
    leaving = label_of(exit_leg, False).bound
    if leaving == opposite(bound):
        return "U" if bound else ""
    return next((turn for turn in "LTR" if bound in BOUNDS and turned(bound, turn) == leaving), "")

"""What a page is made of. All text is plain: the template escapes it."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 130


class Cell(str):
    """Text that keeps the figures behind it, for a spreadsheet. `parts` are by what follows the column's name there."""

    parts: Mapping[str, float | str | None]

    def __new__(cls, text: str, parts: Mapping[str, float | str | None]) -> "Cell":
        cell = super().__new__(cls, text)
        cell.parts = parts
        return cell


class Hyperlink(str):
    """Text that leads to a file beside the page."""

    address: str

    def __new__(cls, text: str, address: str) -> "Hyperlink":
        link = super().__new__(cls, text)
        link.address = address
        return link


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the others hold numbers
    folded: bool = False
    note: str = ""
    totals: frozenset[int] = frozenset()  # the rows that sum up others

    def without(self, column: str) -> "Table":
        if column not in self.columns:
            return self
        place = self.columns.index(column)
        columns, *rows = ([*row[:place], *row[place + 1 :]] for row in (self.columns, *self.rows))
        text_columns = self.text_columns - 1 if place < self.text_columns else self.text_columns
        return replace(self, columns=columns, rows=rows, text_columns=text_columns)


@dataclass(frozen=True)
class Picture:
    caption: str
    png: str  # base64

    @classmethod
    def of(cls, figure: "Figure", caption: str) -> "Picture":
        buffer = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # an id in a script that the font lacks
            figure.set_dpi(_DPI)
            if engine := figure.get_layout_engine():  # left to `savefig`, it would draw the figure twice
                engine.execute(figure)
                figure.set_layout_engine(None)
            figure.savefig(buffer, format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})
        return cls(caption, base64.b64encode(buffer.getvalue()).decode())


@dataclass(frozen=True)
class Replay:
    data: Mapping[str, Any]  # what the page's script reads
    caption: str


@dataclass(frozen=True)
class Quotation:
    """Paragraphs that the reader can copy."""

    paragraphs: Sequence[str]


Part = str | Table | Picture | Replay | Quotation


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    findings: Sequence[str]
    sections: Sequence[Section]
    warnings: Sequence[str] = field(default_factory=list)
    decision: Table | None = None  # it stands before all else

    @property
    def tables(self) -> list[tuple[str, Table]]:
        """Each with the title of its section."""
        found = [("", self.decision)] if self.decision else []
        return found + [(one.title, part) for one in self.sections for part in one.parts if isinstance(part, Table)]

"""What a page is made of. All text is plain: the template escapes it."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 130


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the others hold numbers
    folded: bool = False
    note: str = ""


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


Part = str | Table | Picture | Replay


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

"""A table of a page in LaTeX, in parts that each fit the page of a plain article. It needs no package."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from .content import Table
from .wording import MISSING

_SIGNS = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"±": r"$\pm$", "₂": "$_2$", "³": "$^3$", "−": "$-$", "…": r"\dots{}", MISSING: "--"}
)
_LATIN = set("äöüÄÖÜßáéíóúàèìòùâêîôûñçøåæÉ")  # which LaTeX's default fonts have
_LINE = 345.0  # pt, the width of an article's text
_PADDING = 6.0  # pt of a column
_WIDE, _CAPITAL, _USUAL, _NARROW = 8.8, 6.8, 4.8, 3.4  # pt of a character in \footnotesize, at most
_LONGEST_CELL, _SHORTEST_CELL = 24, 4  # characters on a line
_NAMES_SHARE = 0.55  # of the line, for the columns that every part repeats
_MOST_LINES = 48  # of a part, with its header: a page has 57

Lines = list[str]  # of one cell


def as_latex(table: Table) -> str:
    """Further columns go into further `tabular`s, which repeat the names, and so do further rows."""
    repeated = min(table.text_columns, len(table.columns) - 1)
    columns = [[header, *(row[place] for row in table.rows)] for place, header in enumerate(table.columns)]
    names = _fitted(columns[:repeated], _NAMES_SHARE * _LINE)
    room = _LINE - sum(map(_width, names))
    figures = [_fitted([column], room)[0] for column in columns[repeated:]]
    lines = [r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"]
    side = "r" if table.text_columns < len(table.columns) else "l"
    for part in _side_by_side(figures, room):
        header, *rows = zip(*names, *part, strict=True)
        for page in _pages(rows, _MOST_LINES - max(map(len, header))):
            lines += [rf"\par\noindent\begin{{tabular}}{{{'l' * repeated}{side * len(part)}}}", r"\hline"]
            lines += [*_row(header), r"\hline", *(line for row in page for line in _row(row))]
            lines += [r"\hline", r"\end{tabular}\par\medskip"]
    return "\n".join([*lines, r"\endgroup", ""])


def _fitted(columns: Sequence[Sequence[str]], room: float) -> list[list[Lines]]:
    """Wrapped as little as lets them fit."""
    for length in range(_LONGEST_CELL, _SHORTEST_CELL - 1, -1):
        wrapped = [_wrapped(column, length) for column in columns]
        if sum(map(_width, wrapped)) <= room:
            break
    return wrapped


def _wrapped(column: Sequence[str], length: int) -> list[Lines]:
    """The header is no wider than its longest word or the cells."""

    def lines(text: str, most: int) -> Lines:
        if len(text) <= most and text.isprintable():  # as a rule, and much quicker
            return [text]
        return [part for line in text.splitlines() for part in textwrap.wrap(line, most)] or [""]

    cells = [lines(cell, length) for cell in column[1:]]
    widest = max(map(len, [*column[0].split(), *(line for cell in cells for line in cell)]), default=1)
    return [lines(column[0], min(max(widest, 1), length)), *cells]


def _width(column: Sequence[Lines]) -> float:
    def points(character: str) -> float:
        if character in ".,:;'()[] il":
            return _NARROW
        if character in "MWmw%@&…":
            return _WIDE
        return _CAPITAL if character.isupper() or character in "+±<>#" else _USUAL

    return _PADDING + max(sum(map(points, line)) for line in {line for cell in column for line in cell})


def _side_by_side(columns: Sequence[list[Lines]], room: float) -> list[list[list[Lines]]]:
    parts: list[list[list[Lines]]] = [[]]
    for column in columns:
        if parts[-1] and sum(map(_width, [*parts[-1], column])) > room:
            parts.append([])
        parts[-1].append(column)
    return parts


def _pages(rows: Sequence[Sequence[Lines]], most_lines: int) -> list[list[Sequence[Lines]]]:
    pages: list[list[Sequence[Lines]]] = [[]]
    used = 0
    for row in rows:
        height = max(map(len, row))
        if pages[-1] and used + height > most_lines:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += height
    return pages


def _row(cells: Sequence[Lines]) -> Iterator[str]:
    for line in range(max(map(len, cells))):
        yield " & ".join(_escaped(cell[line]) if line < len(cell) else "" for cell in cells) + r" \\"


def _escaped(text: str) -> str:
    """A letter that LaTeX's default fonts lack loses its accent, or becomes a question mark."""

    if text.isascii() and text.isprintable():
        return text.translate(_SIGNS)

    def known(character: str) -> str:
        if ord(character) in _SIGNS or character in _LATIN:
            return character
        bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
        return bare if bare and bare.isprintable() else "?"

    return "".join(map(known, text)).translate(_SIGNS)

"""CSV files that are safe to open in a spreadsheet and read back unchanged."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that starts with one of these signs. An apostrophe in front keeps it text. SUMO's ids for
# opposite directions ("-123#4") are no formula without an operator or a name, and stay as they are.
_FORMULA = re.compile(r"'*(?:[=+@\t\r]|-(?![\d.#_]*$))")

Paths = str | Path | Sequence[str | Path] | None


def paths_of(files: Paths) -> list[Path]:
    return [Path(files)] if isinstance(files, str | Path) else [Path(file) for file in files or ()]


def as_text(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 3) -> None:
    """Write rows as UTF-8 CSV. NaN and None become empty cells."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return as_text(value)
        if isinstance(value, float):
            return None if math.isnan(value) else round(value, decimals)
        return value

    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow([as_text(column) for column in columns])
            writer.writerows([cell(value) for value in row] for row in rows)
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror}") from None


def write_frame(path: Path, frame: "pd.DataFrame", decimals: int = 3) -> None:
    write_table(path, [str(column) for column in frame.columns], frame.itertuples(index=False, name=None), decimals)


def write_large_frame(path: Path, frame: "pd.DataFrame", decimals: int = 3, gzipped: bool = False) -> None:
    """The same, a column at a time. Its text columns have few distinct values, and times keep their milliseconds."""
    safe = frame.round(dict.fromkeys(frame.select_dtypes("float64"), decimals))
    for column in frame.select_dtypes(exclude=["number", "datetime"]):
        safe[column] = frame[column].map({cell: as_text(str(cell)) for cell in frame[column].unique()})
    try:
        safe.to_csv(path, index=False, lineterminator="\n", compression="gzip" if gzipped else None)
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror or error}") from None


def read_table(path: Path, text_columns: Iterable[str]) -> "pd.DataFrame":
    """Read what `write_table` wrote. The named columns stay text even where they look like numbers or NA."""
    import pandas as pd

    converters = dict.fromkeys(text_columns, from_text)
    try:
        return pd.read_csv(path, converters=converters, keep_default_na=False, na_values=[""], encoding="utf-8-sig")
    except ValueError as error:
        raise InputError(f"'{path}' is damaged: {error}") from None


def read_rows(path: Path, numbers: Mapping[str, Callable[[str], float]]) -> list[dict[str, Any]]:
    """The same without pandas, whose import takes longer than a small run. `numbers` gives the columns that are not
    text, each with its type; an empty cell in one is None."""

    def value(column: str, cell: str) -> object:
        if column not in numbers:
            return from_text(cell)
        return numbers[column](cell) if cell else None

    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return [{column: value(column, cell) for column, cell in row.items()} for row in csv.DictReader(file)]
    except (ValueError, AttributeError, csv.Error) as error:
        raise InputError(f"'{path}' is damaged: {error}") from None

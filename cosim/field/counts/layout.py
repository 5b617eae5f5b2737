"""Finding the tables on a sheet by their structure, and what each column holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ...files.sheets import Row, Sheet, is_number
from ...model.errors import InputError
from .clock import When, date_in, when_of
from .words import BLANK, Label, is_statistic, is_total, joins_streets, label_of, role_of, vehicles_of

_BAND = 4  # rows above the turns in which their directions may stand: street names and numbers come between
_SAMPLE = 40  # rows that show what an untitled column holds
_PLACE_TITLE = re.compile(r"(?:intersection|location|junction|site|study)(?: name)?\s*(?::\s*(.*))?", re.I)
_STREET_TITLE = re.compile(r"[NSEW][/-][NSEW](?: street)?\s*:\s*(.*)", re.I)


@dataclass(frozen=True)
class Column:
    """A column of counts, or of their totals."""

    title: str
    label: Label
    when: When | None = None
    place: str = ""


@dataclass
class Table:
    sheet: Sheet
    titles: list[str]  # of the columns
    roles: dict[str, int]  # the columns that label a row, by what they hold
    columns: dict[int, Column]
    heading: list[Row] = field(default_factory=list)  # the rows above it
    rows: list[Row] = field(default_factory=list)

    def title(self, column: int) -> str:
        return _cell(self.titles, column) or f"no. {column + 1}"

    @property
    def is_on_edges(self) -> bool:
        """Whether it counts between SUMO's edges, and not at intersections."""
        return "from" in self.roles and not self.roles.keys() & {"place", "movement", "turn"}

    def filled(self, cells: Sequence[str]) -> dict[int, str]:
        """A row's counts and totals, by column."""
        return {column: text for column in self.columns if (text := _cell(cells, column)).lower() not in BLANK}


def _cell(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def has_table(sheet: Sheet) -> bool:
    return any(_is_header(cells) for _, cells in sheet.rows)


def find_tables(sheet: Sheet) -> list[Table]:
    """A table runs from its header to the next one."""
    rows = sheet.rows
    starts = [number for number, (_, cells) in enumerate(rows) if _is_header(cells)]
    starts = [number for number in starts if number + 1 not in starts]  # directions with their turns below
    tables: list[Table] = []
    top, header = 0, list[str]()
    directions: list[str] = []
    for start, following in pairwise([*starts, len(rows)]):
        end = following
        while end > start + 1 and not _has_counts(rows[end - 1][1]):
            end -= 1
        heading, titles, body = rows[top:start], rows[start][1], rows[start + 1 : end]
        is_repeated = titles == header[: len(titles)]
        if is_repeated and not heading:  # as at the top of each printed page
            tables[-1].rows += body
        else:
            above = (cells for _, cells in reversed(heading[-_BAND:]) if _names_directions(cells))
            directions = next(above, directions if is_repeated else [])
            tables.append(_table(sheet, heading, directions, titles, body))
            header = titles
        top = end
    return [table for table in tables if table.columns and table.rows]


def _has_counts(cells: Sequence[str]) -> bool:
    """Titles hold numbers too, such as a site's code or a date in three cells."""
    is_title = any(cell.endswith(":") or cell.lower() == "date" for cell in cells)
    if is_title and not any(map(is_total, cells)):
        return False
    return any(is_number(cell) or when_of(cell, False) for cell in cells) or _is_mistyped(cells)


def _is_mistyped(cells: Sequence[str]) -> bool:
    return any(re.fullmatch(r"-\d[\d.,]*|nan|inf|#\w.*[!?]|=.*|\d+[oO?]+\d*", cell) for cell in cells[1:])


def _is_header(cells: Sequence[str]) -> bool:
    if any(map(str.isdigit, cells)):
        return False
    texts = [cell for cell in cells if cell]
    roles = {role_of(cell)[0] for cell in texts} - {""}
    labels = [label_of(cell) for cell in texts if not role_of(cell)[0]]
    turns = sum(bool(label.turn) for label in labels)
    if any(map(is_number, texts)) or (len(labels) > turns and turns < 2 and not roles):
        return False
    if turns > 1 or (turns and roles):
        return True
    names_movements = roles & {"movement", "turn", "exit"}
    return bool((names_movements and len(texts) > 1) or ("count" in roles and len(roles) > 1))


def _table(sheet: Sheet, heading: list[Row], above: list[str], titles: list[str], rows: list[Row]) -> Table:
    classes: list[str] = []
    if rows and sum(map(bool, rows[0][1])) > 1 and all(vehicles_of(cell) for cell in rows[0][1] if cell):
        classes, rows = rows[0][1], rows[1:]  # a column for each class under each turn
        titles = _filled(titles, len(classes))
    if len(_directions_in(above)) == 1 and _rows_name_directions(titles, rows):
        above = []  # a title such as "Route 9 SB ramps"
    titles = [_cell(titles, column) or _role_title(_cell(above, column)) for column in range(len(titles))]
    table = Table(sheet, titles, _roles(sheet, titles), {}, heading, rows)
    groups = _groups(above, titles)
    for column, title in enumerate(titles):
        if column not in table.roles.values() and (found := _column(title, groups[column], _cell(classes, column))):
            table.columns[column] = found
    for column in range(len(titles), len(above)):
        if is_total(above[column]):
            table.columns[column] = Column(above[column], Label(total=True))
    table.titles = [" ".join(f"{group} {title}".split()) for group, title in zip(groups, titles, strict=True)]
    _infer_roles(table)
    _add_plain_columns(table)
    return table


def _role_title(text: str) -> str:
    """A title that is merged over both rows of a header stands in the upper one."""
    return text if role_of(text)[0] in ("time", "end", "date", "place") or is_total(text) else ""


def _filled(cells: Sequence[str], width: int) -> list[str]:
    """As if each cell were merged with the empty ones after it."""
    filled: list[str] = []
    for column in range(width):
        filled.append(_cell(cells, column) or (filled[-1] if filled else ""))
    return filled


def _names_directions(cells: Sequence[str]) -> bool:
    """The name of a ramp terminal holds a direction too."""
    directions = _directions_in(cells)
    return len(directions) > 1 or any(not joins_streets(cell) for cell in directions)


def _directions_in(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if label_of(cell).bound and not _STREET_TITLE.match(cell)]


def _rows_name_directions(titles: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether a column that holds no intersections has several directions in it."""
    for column, title in enumerate(titles):
        cells = [_cell(cells, column) for _, cells in rows[:_SAMPLE]]
        bounds = {label_of(cell).bound for cell in cells if _role_of_cell(cell) in ("leg", "movement")}
        if len(bounds - {""}) > 1 and role_of(title)[0] != "place":
            return True
    return False


def _groups(above: Sequence[str], titles: Sequence[str]) -> list[str]:
    """The title over each column. One that is not merged may stand over any of its columns."""
    filled = _filled(above, len(titles))
    starts: list[int] = []
    seen: set[str] = set()
    for column, title in enumerate(titles):
        if label_of(title).turn:
            if title in seen or not starts:
                starts.append(column)
                seen.clear()
            seen.add(title)
    spans = [range(start, end) for start, end in zip(starts, [*starts[1:], len(titles)], strict=False)]
    named = [{text for column in span if label_of(text := _cell(above, column)).bound} for span in spans]
    directions = {text for text in above if label_of(text).bound}
    if len(spans) == len(directions) and all(len(own) == 1 for own in named):
        for span, (name,) in zip(spans, named, strict=True):
            if not _cell(above, span.start) and not any(_cell(above, column) not in ("", name) for column in span):
                filled[span.start : span.stop] = [name] * len(span)
    return filled


def _roles(sheet: Sheet, titles: Sequence[str]) -> dict[str, int]:
    roles: dict[str, int] = {}
    for column in sorted(range(len(titles)), key=lambda column: role_of(titles[column])[1]):
        role = role_of(titles[column])[0]
        if role == "count" and role in roles:
            raise _same_meaning(sheet, titles[roles[role]], titles[column])
        if role:
            roles.setdefault(role, column)
    return roles


def _same_meaning(sheet: Sheet, first: str, second: str) -> InputError:
    return InputError(f"{sheet.where()}: the columns {first} and {second} mean the same; keep one")


def _column(title: str, group: str, vehicles: str) -> Column | None:
    own, shared = label_of(title), label_of(group)
    if not own.bound:
        own = replace(own, bound=shared.bound, guessed=shared.guessed)
        title = " ".join(f"{group} {title}".split())
    own = replace(own, vehicles=vehicles_of(vehicles) or own.vehicles)
    if own.total:
        return Column(title, own)
    if own.turn and (own.bound or not group):
        return Column(title, own)
    return None


def _infer_roles(table: Table) -> None:
    """Columns of times, directions or names that have no title."""
    for column in range(min(table.columns, default=len(table.titles))):
        if column in table.roles.values():
            continue
        cells = [cell for _, cells in table.rows[:_SAMPLE] if (cell := _cell(cells, column))]
        cells = [cell for cell in cells if not is_total(cell) and not is_statistic(cell)]
        roles = [_role_of_cell(cell) for cell in cells]
        role = max(roles, key=roles.count, default="")
        is_name = role == "place" and not _cell(table.titles, column)
        if role and (role != "place" or is_name) and role not in table.roles:
            table.roles[role] = column


def _role_of_cell(cell: str) -> str:
    label = label_of(cell)
    if when_of(cell, False):
        return "time"
    if date_in(cell):
        return "date"
    if label.turn:
        return "movement"
    if label.bound and not joins_streets(cell):
        return "leg"
    return "" if is_number(cell) else "place"


def _add_plain_columns(table: Table) -> None:
    """Where the rows name the turns, the columns are a count, or directions, times, classes or intersections."""
    count = table.roles.pop("count", None)
    has_turns = any(column.label.turn for column in table.columns.values())
    if count is not None:
        table.columns[count] = Column(table.titles[count], Label(total=has_turns))
    if has_turns:
        _check_distinct(table)
    elif count is None and table.roles.keys() & {"movement", "turn", "exit"}:
        table.columns |= dict(_columns_across(table))
        if all(column.label.total for column in table.columns.values()):
            table.columns = {number: Column(column.title, Label()) for number, column in table.columns.items()}


def _columns_across(table: Table) -> Iterator[tuple[int, Column]]:
    for column, title in enumerate(table.titles):
        if not title or column in table.roles.values() or column in table.columns:
            continue
        label, when = label_of(title), when_of(title, False)
        if when or (label.bound and not joins_streets(title)) or vehicles_of(title):
            yield column, Column(title, replace(label, vehicles=vehicles_of(title)), when)
        elif "place" not in table.roles and not is_statistic(title):
            yield column, Column(title, Label(), place=title)


def _check_distinct(table: Table) -> None:
    """Right turns on red are added to the other right turns."""
    seen: dict[Label, str] = {}
    for column in table.columns.values():
        if column.label.turn and not is_on_red(column.title):
            if column.label in seen and not column.label.bound:
                advice = "put each direction, such as Northbound or From South, over its turns"
                raise InputError(f"{table.sheet.where()}: several columns are titled {column.title}; {advice}")
            if column.label in seen:
                raise _same_meaning(table.sheet, seen[column.label], column.title)
            seen[column.label] = column.title


def is_on_red(title: str) -> bool:
    return bool(re.search(r"rt?or$|on red$", title, re.IGNORECASE))


def place_in(heading: Sequence[Row]) -> str:
    """The intersection that the titles above a table name."""
    streets = []
    for _, cells in heading:
        texts = [cell for cell in cells if cell]
        for text, following in zip(texts, [*texts[1:], ""], strict=True):
            if (found := _PLACE_TITLE.fullmatch(text)) and (name := found[1] or following):
                return " ".join(name.split())
            if found := _STREET_TITLE.fullmatch(text):
                streets.append(" ".join((found[1] or following).split()))
    return " & ".join(filter(None, streets))


def date_above(heading: Sequence[Row]) -> str:
    for _, cells in heading:
        for column, cell in enumerate(cells):
            if re.match(r"(?:start |count |study )?date\b", cell, re.IGNORECASE):
                following = [text for text in cells[column + 1 :] if text]
                return date_in(" ".join([cell, *following[:1]])) or date_in("/".join(following[:3]))
    return ""


def vehicles_above(heading: Sequence[Row]) -> str:
    """The class that a title names, unless it stands in a row of directions."""
    titles = (cells[0] or cells[-1] for _, cells in reversed(heading) if not _names_directions(cells))
    short = (title for title in titles if len(title.split()) <= _BAND)
    return next(filter(None, map(vehicles_of, short)), "")


def lone_title(heading: Sequence[Row]) -> str:
    """The last title that stands alone in its row, which tells the tables of one sheet apart."""
    alone = [texts[0] for _, cells in heading if len(texts := [cell for cell in cells if cell]) == 1]
    names = (title for title in reversed(alone) if joins_streets(title) or not label_of(title).bound)
    return next((title for title in names if not vehicles_of(title)), "")

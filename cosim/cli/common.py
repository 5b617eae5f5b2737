"""Options and output that several commands share."""

import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ..model.errors import InputError

_PIPED_WIDTH = 240  # characters, so that a table in a file or pipe keeps each row on one line

ScenarioArgument = Annotated[
    str, typer.Argument(help="A bundled name, a scenario .toml, a .sumocfg or a Synchro .csv.")
]
PeriodOption = Annotated[
    str | None, typer.Option(help="Which of the counts' intervals to use: all, peak, or times such as 16:30-17:30.")
]
LogOption = Annotated[
    list[Path] | None, typer.Option(metavar="EVENTS", help="A controller's event log; repeat it for several files.")
]
DetectorsOption = Annotated[
    list[Path] | None, typer.Option(metavar="TABLE", help="The log's detector table; repeat it if it is in parts.")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A run or controller setting; see `cosim list`.")
]


def parse_settings(pairs: list[str] | None) -> dict[str, object]:
    settings: dict[str, object] = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, not '{pair}'")
        settings[key.strip()] = value.strip()
    return settings


def stop_like_ctrl_c() -> None:
    """A `kill`, a closed terminal and Windows' Ctrl-Break raise KeyboardInterrupt too, unless they are ignored."""
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Print cells as plain text; columns after the first `text_columns` are aligned right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, column in enumerate(columns):
        table.add_column(Text(column), justify="left" if number < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    (console if console.is_terminal else Console(width=_PIPED_WIDTH)).print(table)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float | None], None]]:
    """Yield a function that takes the work done and the total, if known. Without a terminal it prints each tenth."""
    from rich.console import Console

    console = Console(stderr=True)
    shown = 0

    def print_tenths(done: float, total: float | None) -> None:
        nonlocal shown
        mark = int(10 * done / total) if total else int(done / 600)
        if mark > shown:
            shown = mark
            console.out(f"{label}: {done:.0f}" + (f" of {total:.0f}" if total else ""), highlight=False)

    if not console.is_terminal:
        yield print_tenths
        return
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)

"""`cosim counts`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ..files.notes import listed
from ..model.errors import InputError
from .common import print_table


def counts(
    files: Annotated[list[Path], typer.Argument(help="Count sheets: CSV, .xls or .xlsx.")],
    out: Annotated[Path | None, typer.Option(help="The CSV file to write the table to.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Read count sheets into one table, and show each intersection's peak hour."""
    from ..field.counts.table import counts as read
    from ..files.moving import replacing
    from ..files.tables import write_table

    if out and out.exists() and not overwrite:
        raise InputError(f"'{out}' exists; choose another --out, or pass --overwrite")
    table = read(*files)
    if peaks := table.attrs["peak_hours"]:
        rows = (
            [
                peak["intersection"],
                peak["date"],
                f"{peak['start']}-{peak['end']}",
                f"{peak['vehicles']:.0f}" + (f" ({peak['estimated']:.0f} estimated)" if peak["estimated"] else ""),
                "" if peak["factor"] is None else f"{peak['factor']:.2f}",
            ]
            for peak in peaks
        )
        print_table(["intersection", "date", "peak hour", "vehicles", "peak hour factor"], rows, text_columns=3)
        with_peak = {peak["intersection"] for peak in peaks}
        if others := [name for name in table["intersection"].unique() if name not in with_peak]:
            print(f"These have no whole hour in timed intervals, and so no peak hour: {listed(others)}")
    else:
        print("The counts cover no whole hour in timed intervals, so they have no peak hour.")
    if checked := table.attrs["totals"]:
        print(f"{checked - table.attrs['wrong_totals']} of {checked} stated totals agree with the counts.")
    if out:
        with nullcontext(out) if out.is_char_device() or out.is_fifo() else replacing(out, overwrite) as file:
            write_table(file, list(table.columns), (list(map(_whole, row)) for row in table.itertuples(index=False)))
        print(f"Wrote {len(table)} rows to {out}")


def _whole(cell: object) -> object:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


COMMANDS = {"counts": counts}

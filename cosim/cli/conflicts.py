"""`cosim conflicts` and `cosim export`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from .common import print_table

TraceArgument = Annotated[Path, typer.Argument(help="A run folder, SUMO's FCD (XML, CSV, Parquet, gzipped) or a TRJ.")]
VtypesOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="A route, additional or .sumocfg file with the vehicle types of an FCD trace."),
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")]


def conflicts(
    trace: TraceArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Where to write the conflicts.")] = None,
    ttc: Annotated[float, typer.Option(metavar="S", help="The largest time to collision.")] = 1.5,
    pet: Annotated[float, typer.Option(metavar="S", help="The largest post-encroachment time.")] = 5.0,
    exact_ssam: Annotated[bool, typer.Option("--exact-ssam", help="Reproduce SSAM, defects included.")] = False,
    vtypes: VtypesOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Find rear-end, lane-change and crossing conflicts in a trace."""
    from ..analysis import conflicts as analysis

    warnings.showwarning = _show_warning
    table = analysis.conflicts(
        trace, ttc=ttc, pet=pet, exact_ssam=exact_ssam, vtypes=vtypes, out=out, overwrite=overwrite
    )
    counts = analysis.count_conflicts(table)
    print_table(
        ["conflicts", "rear end", "lane change", "crossing", "overlaps (TTC 0)"], [list(map(str, counts.values()))], 0
    )
    if out is not None:
        print(f"Wrote {out}")


def export(
    trace: TraceArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .trj for SSAM, or a .csv, .csv.gz or .parquet log.")],
    vtypes: VtypesOption = None,
    start: Annotated[str | None, typer.Option(help="When a log begins, such as '2024-05-13 07:30'.")] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write a trace as a TRJ file for SSAM, or a run as a controller's event log with its detector table."""
    from ..analysis import exporting

    warnings.showwarning = _show_warning
    exporting.export(trace, out, vtypes=vtypes, start=start, overwrite=overwrite)
    print(f"Wrote {out} and {exporting.companion_of(out)}")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"cosim: warning: {message}", file=sys.stderr)


COMMANDS = {"conflicts": conflicts, "export": export}

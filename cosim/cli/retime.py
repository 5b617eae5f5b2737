"""`cosim retime`."""

from pathlib import Path
from typing import Annotated

import typer

from .common import SetOption, parse_settings
from .studies import JobsOption, items_of, running


def retime(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="One for each period of the day.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")],
    periods: Annotated[
        str | None, typer.Option(metavar="NAME=HOURS,...", help="As in AM=07:00-08:00,PM=16:30-17:30.")
    ] = None,
    cycle: Annotated[str | None, typer.Option(metavar="S|MIN-MAX", help="Fix the cycle, or its range.")] = None,
    lock: Annotated[
        list[str] | None, typer.Option(metavar="SIGNAL,...", help="Signals that keep their timing, by id or name.")
    ] = None,
    favour: Annotated[
        str | None, typer.Option("--favour", "--favor", metavar="NB", help="Count this direction's delay twice.")
    ] = None,
    free_phasing: Annotated[
        bool, typer.Option("--free-phasing", help="Also propose other left-turn treatments.")
    ] = False,
    seeds: Annotated[str, typer.Option(metavar="N|A-B", help="Those on which the written plan is simulated.")] = "5",
    duration: Annotated[float | None, typer.Option(help="Seconds from the begin time.")] = None,
    settings: SetOption = None,
    jobs: JobsOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the files of an earlier retiming.")] = False,
) -> None:
    """Write timing plans that the signals' controllers can run, with a sheet for each signal and the gain."""
    from ..handover.job import retime as plan

    with running() as progress:
        retimed = plan(
            scenarios,
            out=out,
            periods=periods,
            cycle=cycle,
            lock=items_of(",".join(lock or ())),
            favour=favour,
            free_phasing=free_phasing,
            seeds=seeds,
            duration=duration,
            settings=parse_settings(settings),
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )
    print(*retimed.findings, sep="\n")
    print(f"\ntiming: {retimed.path / 'timing.csv'}\nsheets: {retimed.path / 'sheets'}")
    print(*(f"{period}: {file}" for period, file in retimed.files.items()), sep="\n")
    print(f"report: {retimed.path / 'report.html'}")


COMMANDS = {"retime": retime}

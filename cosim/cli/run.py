"""`cosim run`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..model.errors import RunError
from .common import ScenarioArgument, SetOption, parse_settings, print_table, progress_bar, stop_like_ctrl_c

if TYPE_CHECKING:
    from ..files.run_folder import Run

_ROWS = {
    "vehicles": "vehicles",
    "unfinished": "  unfinished",
    "undeparted": "  never inserted",
    "discarded": "  discarded",
    "removed": "  removed",
    "advised_drivers": "  with speed advice",
    "battery_cars": "  battery cars",
    "travel_time_s": "travel time (s)",
    "delay_s": "delay (s)",
    "delay_p95_s": "  95th percentile (s)",
    "longest_wait_s": "longest wait (s)",
    "stop_delay_s": "stop delay (s)",
    "slow_time_s": "under 5 km/h (s)",
    "fuel_vt_micro_ml": "fuel, VT-Micro (mL)",
    "fuel_sumo_g": "fuel, SUMO (g)",
    "fuel_sumo_g_per_km": "fuel, SUMO (g/km)",
    "electricity_wh": "electricity (Wh)",
    "electricity_wh_per_km": "electricity (Wh/km)",
    "nox_mg": "NOx (mg)",
    "pm_mg": "PM (mg)",
}


def run(
    scenario: ScenarioArgument,
    sumo_options: Annotated[
        list[str] | None, typer.Argument(metavar="[-- SUMO OPTIONS]", help="Passed on to SUMO.")
    ] = None,
    controller: Annotated[str, typer.Option(help="A name, a+b, file.py:Class or http://HOST:PORT/NAME.")] = "none",
    cav: Annotated[float | None, typer.Option(help="The share of CAVs, from 0 to 1.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seeds SUMO and the choice of CAVs.")] = None,
    duration: Annotated[float | None, typer.Option(help="Seconds from the begin time.")] = None,
    step: Annotated[float | None, typer.Option(help="Step length in seconds.")] = None,
    settings: SetOption = None,
    backend: Annotated[str | None, typer.Option(help="libsumo (the default) or traci.")] = None,
    gui: Annotated[bool, typer.Option("--gui", help="Watch in sumo-gui, with CAVs in blue.")] = False,
    conflicts: Annotated[bool, typer.Option(help="Extract SSAM conflicts.")] = True,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    out: Annotated[Path | None, typer.Option(help="The run folder; a new one under runs/ by default.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run that is in that folder.")] = False,
) -> None:
    """Simulate a scenario under one controller."""
    from ..files.run_folder import default_folder, mark_stopped
    from ..simulation.isolation import call_isolated

    out = out or default_folder(scenario, controller)
    call = partial(_run, scenario, controller, cav=cav, seed=seed, duration=duration, step=step, backend=backend)
    call = partial(call, settings=parse_settings(settings), gui=gui, conflicts=conflicts, report=report)
    call = partial(call, out=out, overwrite=overwrite, sumo_options=sumo_options or [])
    stop_like_ctrl_c()
    try:
        call_isolated(call)
    except KeyboardInterrupt as interrupt:
        cause = "interrupted" + "".join(getattr(interrupt, "__notes__", []))
        mark_stopped(out, "interrupted", cause)
        raise RunError(f"{cause}; '{out}' holds what was recorded") from None
    except RunError as error:
        mark_stopped(out, "failed", str(error))
        raise


def _run(scenario: str, controller: str, **options: Any) -> None:
    from ..simulation.runner import run

    with progress_bar("simulated seconds") as progress:
        stored = run(scenario, controller, progress=progress, **options)
    print_results(stored)


def print_results(stored: "Run") -> None:
    from ..report.fleets import on_fleet
    from ..report.groups import group_rows, on_worst_movement
    from ..report.people import lines_table, on_people
    from ..report.wording import DROPPED_RULE, FOLLOWING, is_shown, on_estimate, on_following

    summary = stored.summary
    for warning in stored.info.get("warning", "").splitlines():
        print(f"WARNING: {warning}\n")

    def cell(value: float | None) -> str:
        return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.1f}"

    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{name.replace('_', ' ')} {count}" for name, count in counts.items() if name not in FOLLOWING)

    shown = {key: label for key, label in _ROWS.items() if is_shown(key, summary["all"])}
    rows = ([label, *(cell(summary[kind][key]) for kind in ("all", "cav", "hv"))] for key, label in shown.items())
    print_table(("mean a vehicle", "all", "CAVs", "humans"), rows)
    print()
    if groups := group_rows(summary):
        print_table(("", "count", "delay (s)", "95th percentile (s)", "longest wait (s)"), groups)
        print()
    if lines := lines_table(summary):
        print_table(lines.columns, lines.rows)
        print()
    for finding in on_people(summary):
        print(finding)
    if worst := on_worst_movement(stored):
        print(worst)
    for key in ("safety", "conflicts", "guard", "fallbacks"):
        if summary[key]:
            print(f"{key}: {listed(summary[key])}")
    if following := on_following(summary["safety"]):
        print(following)
    if summary["all"]["discarded"] or summary["all"]["removed"]:
        print(f"note: {DROPPED_RULE}")
    print(on_fleet(stored.info["settings"]))
    print(f"The controller had {stored.info['view']}.")
    if summary["sensing"]:
        print(on_estimate(summary["sensing"]))
    for note in stored.info["notes"]:
        print(f"note: {note}")
    print(f"run folder: {stored.path}")


COMMANDS = {"run": run}

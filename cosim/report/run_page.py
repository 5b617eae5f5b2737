"""The report of one run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from ..analysis.fleet_summary import cav_share
from ..analysis.operations_means import has_operations
from ..files.run_folder import Run
from ..model.settings import ReportSettings
from . import run_plots, traffic
from .content import Page, Part, Picture, Section, Table
from .fleets import on_fleet
from .groups import group_rows, movement_rows, on_worst_movement
from .operations import operations_tables
from .people import on_people, people_parts, preemption_parts
from .replay.embedding import replay_of
from .safety import following_parts
from .time_space import streets, time_space, time_space_along
from .wording import (
    DROPPED_RULE,
    FLEET_NAMES,
    LOSSES,
    PER_KM,
    RUN_COUNTS,
    SERVICE_COLUMNS,
    SERVICE_RULE,
    TAILS,
    TRIP_COUNTS,
    TRIP_MEANS,
    counted,
    is_shown,
    number,
    on_estimate,
    percent,
    view_of,
)

_SIGNALS_SHOWN = 2  # those with the most delay; each figure takes time to draw and room in the page
_DIAGRAMS = 3  # time-space diagrams, of the approaches with the most delay
_LONG_TABLE = 16  # rows from which a table starts folded
_LOSS_COLUMNS = [measure.label for measure in LOSSES.values()]


def brief_page(run: Run, shown: ReportSettings) -> Page:
    """Of a finished run, without the figures, which take seconds to draw."""
    sections = [
        Section("The engineer's table", list(operations_tables({(): [run]}, [], shown))),
        Section("Results", list(_results(run, drawn=False))),
    ]
    title, subtitle = _titles(run)
    findings, warnings = list(_findings(run)), run.info.get("warning", "").splitlines()
    return Page(title, subtitle, findings, [section for section in sections if section.parts], warnings)


def _titles(run: Run) -> tuple[str, str]:
    info, settings = run.info, run.info.get("settings", {})
    share = cav_share(settings, [run.summary] if (run.path / "summary.json").exists() else [])
    fleet = f"{percent(share)} CAVs" if share else "Human drivers"
    return f"{info['controller']} on {PurePath(info['scenario']).name}", f"{fleet}, seed {settings.get('seed')}"


def run_page(run: Run, finishing: bool, shown: ReportSettings) -> Page:
    info, measured = run.info, (run.path / "summary.json").exists()
    warnings = []
    if info["status"] != "complete" and not finishing:
        warnings.append(f"This run is not complete: its status is {info['status']}. {info.get('error', '')}")
    warnings += info.get("warning", "").splitlines()
    traced = traffic.has_trace(run) and (run.path / "signals.csv").exists()
    sections = [Section("Replay", [replay_of({info["controller"]: run}, settings=shown)])] if traced else []
    if measured:
        sections.insert(0, Section("People and buses", list(people_parts(run))))
        sections += [
            Section("Preemption", list(preemption_parts(run))),
            Section("The engineer's table", list(operations_tables({(): [run]}, [], shown))),
            Section("Results", list(_results(run))),
            Section("Signals and approaches", list(_by_signal(run))),
        ]
    if traced:
        sections += [
            Section("Trajectories", list(_trajectories(run))),
            Section("Lights and queues", list(_signals(run))),
            Section("Speeds", list(_speeds(run))),
        ]
    elif measured:
        sections.append(Section("Trajectories", ["The trace was not kept, so there are no diagrams."]))
    if measured and run.summary.get("sensing"):
        sections.append(Section("Sensing", list(_sensing(run))))
    if measured and run.summary["conflicts"]:
        sections.append(Section("Conflicts", list(_conflicts(run))))
    sections.append(Section("How it was run", list(_method(info, run.summary if measured else {}))))
    return Page(
        *_titles(run),
        findings=list(_findings(run)) if measured else [],
        sections=[section for section in sections if section.parts],
        warnings=warnings,
    )


def _findings(run: Run) -> Iterator[str]:
    summary, (begin, end) = run.summary, traffic.period(run)
    everyone, cavs, humans, safety = (summary[key] for key in ("all", "cav", "hv", "safety"))
    yield from on_people(summary)
    yield (
        f"From {begin:,.0f} to {end:,.0f} s the demand was {counted(everyone['vehicles'], 'vehicle')}: "
        f"{everyone['arrived']:,} arrived, {everyone['unfinished']:,} unfinished and "
        f"{everyone['undeparted']:,} never inserted."
    )
    discarded, removed = everyone.get("discarded", 0), everyone["removed"]
    if "discarded" in everyone and (discarded or removed):
        dropped = f"SUMO discarded {counted(discarded, 'vehicle')} and removed {counted(removed, 'vehicle')}."
        yield f"{dropped} {DROPPED_RULE}"
    if everyone["vehicles"]:
        mixed = cavs["vehicles"] and humans["vehicles"]
        split = f" (CAVs {number(cavs['delay_s'])} s, human drivers {number(humans['delay_s'])} s)" if mixed else ""
        used = {"fuel_sumo_g": "g of fuel", "electricity_wh": "Wh of electricity"}
        energy = "".join(f" and {number(everyone[key])} {unit}" for key, unit in used.items() if everyone[key])
        yield (
            f"The mean delay was {number(everyone['delay_s'])} s{split}, in a trip of "
            f"{number(everyone['travel_time_s'])} s with {number(everyone['stops'])} stops{energy}"
            f"{' by the models of SUMO' if energy else ''}."
        )
    yield from _on_losers(run)
    events = [counted(safety[key], key[:-1].replace("_", " ")) for key in ("collisions", "teleports", "red_crossings")]
    conflicts = (
        f" The trace holds {counted(summary['conflicts']['total'], 'conflict')}." if summary["conflicts"] else ""
    )
    if "ttc_pairs" in safety:
        conflicts += f" It has {counted(safety['ttc_pairs'], 'pair')} of follower and leader with a short TTC."
    yield f"There were {events[0]}, {events[1]} and {events[2]}.{conflicts}"
    yield on_fleet(run.info.get("settings", {}))
    yield f"The controller had {view_of(run.info)}."
    yield "This is one seed. For a difference with its interval, use cosim compare."


def _on_losers(run: Run) -> Iterator[str]:
    everyone, pedestrians = run.summary["all"], run.summary.get("pedestrians", {})
    if everyone.get("delay_p95_s") is not None:
        yield (
            f"One vehicle in twenty lost {number(everyone['delay_p95_s'])} s or more, and the longest wait was "
            f"{number(everyone['longest_wait_s'])} s."
        )
    if worst := on_worst_movement(run):
        yield worst
    if pedestrians.get("count"):
        yield (
            f"{counted(pedestrians['count'], 'pedestrian')} stood for {number(pedestrians['delay_s'])} s on average, "
            f"and the longest wait among them was {number(pedestrians['longest_wait_s'])} s."
        )


def _results(run: Run, drawn: bool = True) -> Iterator[Part]:
    summary = run.summary
    tables = {
        "Trips": TRIP_COUNTS,
        "Means a vehicle": TRIP_MEANS,
        "The worst served": TAILS,
        "For each kilometre": PER_KM,
    }
    for caption, measures in tables.items():
        rows = [
            [measure.label, *(number(summary[fleet].get(key)) for fleet in FLEET_NAMES)]
            for key, measure in measures.items()
            if is_shown(key, summary["all"])
        ]
        if rows:
            yield Table(caption, ["", *FLEET_NAMES.values()], rows)
    if rows := group_rows(summary):
        note = "A pedestrian's delay is the time spent standing. Unfinished walks count."
        yield Table("By kind of road user", ["", "Count", *_LOSS_COLUMNS], rows, note=note)
    yield (
        "Travel time runs from the intended departure. Delay is travel time less the time that the way takes at the "
        "vehicle's own desired speed. Vehicles that are unfinished or were never inserted count."
    )
    if drawn and summary["all"]["vehicles"]:
        caption = "A total that levels off means that the signals cope. One that keeps rising means that they do not."
        yield Picture.of(run_plots.accumulation(run), caption)
    counts = summary["safety"] | {f"conflicts_{kind}": count for kind, count in (summary["conflicts"] or {}).items()}
    yield Table(
        "Safety", ["", "Count"], [[one.label, number(counts[key])] for key, one in RUN_COUNTS.items() if key in counts]
    )


def _by_signal(run: Run) -> Iterator[Part]:
    if run.approaches.empty:
        return
    columns = ["Vehicles", "Delay (s)", "CAVs' delay (s)", "Humans' delay (s)", "Stop delay (s)", "Under 5 km/h (s)"]
    for keys in (["signal"], ["signal", "approach"]):
        rows = [[*map(str, key), *_approach_means(part)] for key, part in run.approaches.groupby(keys, sort=False)]
        names = [*map(str.capitalize, keys), *columns]
        yield Table(f"By {keys[-1]}, for each vehicle that crossed", names, rows, len(keys), len(rows) > _LONG_TABLE)
    if rows := movement_rows(run):
        names = ["Signal", "Approach", "Turn", "Vehicles", "Unserved", *_LOSS_COLUMNS, *SERVICE_COLUMNS]
        note = "Unserved vehicles had not crossed when the run ended. They count, as does the wait to enter the net."
        table = Table("By movement, for each vehicle that came", names, rows, 3, len(rows) > _LONG_TABLE, note)
        if has_operations(run):
            yield table.without(SERVICE_COLUMNS[0]).without(SERVICE_COLUMNS[1])
        else:
            yield replace(table, note=f"{note} {SERVICE_RULE}")


def _approach_means(rows: pd.DataFrame) -> list[str]:
    def mean(part: pd.DataFrame, column: str) -> str:
        vehicles = part["vehicles"].sum()
        return number(part[column].sum() / vehicles if vehicles else None, like=10)

    by_kind = [mean(rows[rows["kind"] == kind], "delay_s") for kind in ("cav", "hv")]
    totals = [mean(rows, column) for column in ("delay_s", "stop_delay_s", "slow_time_s")]
    return [number(int(rows["vehicles"].sum())), totals[0], *by_kind, *totals[1:]]


def _trajectories(run: Run) -> Iterator[Part]:
    if not (worst := traffic.worst_approaches(run)):
        return
    yield "Each line is a vehicle: the steeper, the faster, and level where it stands. The bars are its lights."
    for street in streets(run)[:1]:
        for direction in (one for one in street.directions if len(one.route) > 1):
            yield Picture.of(time_space_along(run, direction), f"{direction.label}. The replay has the other streets.")
    for rank, approach in enumerate(worst[:_DIAGRAMS], 1):
        name = run.network.approaches[approach].id
        yield Picture.of(
            time_space(run, name), f"The busiest signal group of approach {name}, number {rank} by total delay."
        )


def _signals(run: Run) -> Iterator[Part]:
    worst = list(dict.fromkeys(run.network.approaches[one].signal for one in traffic.worst_approaches(run)))
    if len(worst) > _SIGNALS_SHOWN:
        yield f"These are the {_SIGNALS_SHOWN} signals with the most delay. cosim.plots draws any other."
    for signal in worst[:_SIGNALS_SHOWN]:
        name = run.network.signals[signal].id
        yield Picture.of(
            run_plots.signal_timeline(run, name), f"The lights of signal {name}, a row for each signal group."
        )
        yield Picture.of(run_plots.queue_lengths(run, name), "A vehicle is in the queue while it is under 5 km/h.")


def _speeds(run: Run) -> Iterator[Part]:
    if traffic.worst_approaches(run):
        yield Picture.of(
            run_plots.speed_profile(run), "The speed at which vehicles pass each place before a stop line."
        )
    if traffic.commands_followed(run)[0].any():
        caption = "Below the diagonal, SUMO held a CAV back, for a leader, a red light or a speed limit."
        yield Picture.of(run_plots.commanded_speed(run), caption)
    else:
        yield "No speed was commanded in this run."


def _sensing(run: Run) -> Iterator[Part]:
    yield on_estimate(run.summary["sensing"])
    if not run.sensing.empty:
        caption = "At the signal with the largest error. Errors are taken for each signal group, so they do not cancel."
        yield Picture.of(run_plots.estimation_error(run), caption)


def _conflicts(run: Run) -> Iterator[Part]:
    yield (
        "A conflict is a pair of vehicles with a time to collision of at most 1.5 s and a post-encroachment time under "
        "5 s, as in FHWA's SSAM. Overlaps are counted apart: they are collisions or faults in the net's geometry."
    )
    yield Picture.of(
        run_plots.conflict_map(run),
        "Each conflict at the place of its least PET. The list under the replay leads to its moment.",
    )
    if run.summary["conflicts"]["total"]:
        yield Picture.of(run_plots.conflict_distributions(run), "The lower the TTC or the PET, the nearer the miss.")
    yield from following_parts(run)


def _method(info: Mapping[str, Any], summary: Mapping[str, Any]) -> Iterator[Part]:
    yield from (f"Note: {note}." for note in info.get("notes", []))
    for key, caption in (("guard", "What the guard refused or corrected"), ("fallbacks", "Solver fallbacks")):
        if summary.get(key):
            yield Table(caption, ["Cause", "Count"], [[cause, number(count)] for cause, count in summary[key].items()])
    series = {"decision time a step (ms)": summary.get("decision_time_ms") or {}, **summary.get("metrics", {})}
    statistics = ("count", "mean", "median", "p95", "max")
    filled = {name: figures for name, figures in series.items() if figures.get("count")}
    rows = [[name, *(number(figures.get(key)) for key in statistics)] for name, figures in filled.items()]
    if rows:
        yield Table("The controller", ["", "Count", "Mean", "Median", "95th percentile", "Maximum"], rows)
    facts = {"scenario": info["scenario"], **info.get("settings", {}), **info.get("controller_settings", {})}
    facts |= {"SUMO options": " ".join(info.get("sumo_options", [])) or None, **info.get("versions", {})}
    rows = [[key, str(value)] for key, value in facts.items() if value is not None]
    yield Table("Settings and versions", ["Name", "Value"], rows, 2, folded=True)

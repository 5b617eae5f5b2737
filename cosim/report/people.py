"""Persons, bus lines and preemption in one run, for the terminal and for its report."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..files.run_folder import Run
from ..files.tables import read_rows
from .content import Part, Table
from .wording import LINE_MEASURES, LINE_RULE, counted, number

_GROUPS = {"occupants": "In cars and other vehicles", "riders": "On buses and trams", "pedestrians": "On foot"}
_PREEMPTION_COLUMNS = {
    "start_s": "Call (s)",
    "duration_s": "Lasted (s)",
    "back_on_plan_s": "Back on plan after (s)",
    "recovery_s": "Recovered after (s)",
    "added_queue_time_s": "Added time in queues (vehicle-seconds)",
}
_LONG_TABLE = 24  # rows from which a table starts folded
_NO_RESPONDER = "Preemption was on, but no emergency vehicle came to a signal."


def on_people(summary: Mapping[str, Any]) -> Iterator[str]:
    """Only where there are buses or emergency vehicles. Without them, persons fare as their vehicles do."""
    if transit := summary.get("transit"):
        people = summary["people"]
        yield (
            f"The mean delay by person was {number(people['delay_s'])} s, over {counted(people['count'], 'person')}. "
            f"A bus or tram lost {number(transit['signal_delay_s'])} s at signals, over "
            f"{counted(transit['vehicles'], 'trip')} on {counted(len(summary['lines']), 'line')}."
        )
    priority = summary.get("priority", {})
    if priority.get("early_greens") or priority.get("extensions"):
        yield (
            f"{counted(priority['check_ins'], 'check-in')} led to {counted(priority['early_greens'], 'early green')} "
            f"and {counted(priority['extensions'], 'extension')}."
        )
    responders = summary.get("classes", {}).get("emergency", {})
    passed = responders.get("signal_delay_s") is not None
    if passed:
        trips = counted(responders["vehicles"], "trip")
        yield f"An emergency vehicle lost {number(responders['signal_delay_s'])} s at signals, over {trips}."
    if preemption := summary.get("preemption"):
        yield _on_preemption(preemption) if preemption["count"] or passed else _NO_RESPONDER


def _on_preemption(figures: Mapping[str, Any]) -> str:
    text = f"There were {counted(figures['count'], 'preemption')}."
    if figures["recovery_s"] is not None:
        text += (
            f" A signal took {number(figures['recovery_s'])} s to recover on average, and "
            f"{number(figures['longest_recovery_s'])} s at most."
        )
    if figures["unrecovered"]:
        text += f" After {figures['unrecovered']} of them it had not recovered by the end of the run."
    if figures["added_queue_time_s"] is not None:
        text += f" Each cost the others an estimated {number(figures['added_queue_time_s'])} vehicle-seconds in queues."
    return text


def lines_table(summary: Mapping[str, Any]) -> Table | None:
    if not (lines := summary.get("lines")):
        return None
    rows = [
        [name, *(number(own[key]) for key in ("vehicles", *LINE_MEASURES))]
        for name, own in (*lines.items(), *([("All lines", summary["transit"])] if len(lines) > 1 else []))
    ]
    columns = ["Line", "Trips", *(measure.label for measure in LINE_MEASURES.values())]
    return Table("By line, for each trip", columns, rows, note=LINE_RULE)


def people_parts(run: Run) -> Iterator[Part]:
    if not (lines := lines_table(run.summary)):
        return
    people, settings = run.summary["people"], run.info["settings"]
    groups = [("Everyone", people), *((name, people[key]) for key, name in _GROUPS.items() if people[key]["count"])]
    rows = [[name, number(round(own["count"])), number(own["delay_s"])] for name, own in groups]
    note = (
        f"A car counts as {settings['car_occupancy']:g} persons. Where the scenario has no riders, a bus or tram has "
        f"{settings['bus_occupancy']:g}. The wait at a stop is not counted."
    )
    yield Table("Delay by person", ["", "Persons", "Delay (s)"], rows, note=note)
    yield lines


def preemption_parts(run: Run) -> Iterator[Part]:
    if not run.summary.get("preemption", {}).get("count"):
        return
    stored = read_rows(run.path / "preemptions.csv", dict.fromkeys(_PREEMPTION_COLUMNS, float))
    rows = [
        [row["signal"], row["vehicle_id"], *(number(row[key], like=1000) for key in _PREEMPTION_COLUMNS)]
        for row in stored
    ]
    note = (
        "A signal has recovered when it is back on its plan and all who queued at the end of the preemption have "
        "passed. The added time is an estimate, against the queues of the five minutes before the call. For a paired "
        "figure, use cosim compare with --set preemption=true."
    )
    columns = ["Signal", "Vehicle", *_PREEMPTION_COLUMNS.values()]
    yield Table("Each preemption", columns, rows, 2, len(rows) > _LONG_TABLE, note)

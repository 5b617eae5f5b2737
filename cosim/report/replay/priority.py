"""Priority and preemption as periods, for the replay."""

from typing import NamedTuple

from ...files.run_folder import Run
from ...model.priority import Event

_SHOWN = {
    Event.CHECK_IN: "bus checked in",
    Event.EARLY_GREEN: "early green",
    Event.EXTENSION: "green extension",
    Event.CALL_ON: "preemption call",
    Event.ENTRY: "preemption",
    Event.EXIT: "return to the plan",
}
_ENDS = (Event.CHECK_OUT, Event.CALL_OFF, Event.BACK_ON_PLAN)


class Period(NamedTuple):
    start: float  # s
    end: float
    signal: str
    vehicle: str
    state: str


def periods(run: Run) -> list[Period]:
    """Each lasts until the next event of its vehicle at its signal, or until the end of the run."""
    if not (run.path / "priority.csv").exists():
        return []
    found: list[Period] = []
    under_way: dict[tuple[str, str], int] = {}
    for time, signal, event, vehicle in run.priority[["time", "signal", "event", "vehicle_id"]].values:
        if event not in _SHOWN and event not in _ENDS:
            continue
        key = signal, "" if event in (Event.EXIT, Event.BACK_ON_PLAN) else vehicle
        for ended in (key, (signal, "")) if event == Event.CALL_ON else (key,):
            if (place := under_way.pop(ended, None)) is not None:
                found[place] = found[place]._replace(end=time)
        if event in _SHOWN:
            under_way[key] = len(found)
            found.append(Period(time, run.info["end"], *key, _SHOWN[event]))
    return found

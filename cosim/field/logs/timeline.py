"""One signal's records as events on a clock that runs evenly, with the holes that they have."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...files.notes import listed, tell
from .clock_changes import follow_offsets, follow_order, mixed_hours
from .events import HOUR, MINUTE, Events, Records, moment
from .holes import holes_in


def events_of(signal: str, records: Records) -> Events | None:
    """The records are in the order of their files. None if none of them can be placed in time."""
    changes = follow_offsets(records) or follow_order(records)
    mixed = [] if changes else list(mixed_hours(records))
    for hour in mixed:
        records = records[(records["time"] < hour) | (records["time"] >= hour + HOUR)]
        cause = "as when the clock goes back and the rows are sorted by time"
        tell([f"signal {signal}: the hour from {moment(hour)} holds the events of two, {cause}, and is left out"])
    if not len(records):
        return None
    breaks = [*mixed, *(change.time for change in changes if not change.is_exact)]
    holes = holes_in(records, np.array(breaks, np.int64))
    events = replace(Events.of(signal, records), holes=holes, changes=tuple(changes))
    tell(_notes(events))
    return events


def _notes(events: Events) -> Iterator[str]:
    for change in events.changes:
        reading = moment(int(events.on_the_clock(np.array([change.time]))[0]))
        if change.back > 0:
            yield (
                f"signal {events.signal}: the clock goes back to {reading}. Both passes are measured, "
                "so the tables have some times twice"
            )
        else:
            yield f"signal {events.signal}: the clock goes forward by {-change.back // MINUTE} min to {reading}"
    begins, ends = events.on_the_clock(events.holes.starts), events.on_the_clock(events.holes.ends)
    if spans := [_span(begin, end) for begin, end in zip(begins.tolist(), ends.tolist(), strict=True) if begin < end]:
        holes = f"the log has no events from {listed(spans)}"
        yield f"signal {events.signal}: {holes}. A green or a red that spans such a hole is left out"


def _span(begin: int, end: int) -> str:
    first, last = moment(begin), moment(end)
    return f"{first} to {last.removeprefix(first.split()[0]).strip()}"

"""`pedestrians.csv`, and the pedestrians' part of the summary."""

from collections.abc import Iterable
from pathlib import Path

from ..files.tables import write_table
from ..model.trips import Walker
from .losses import Losses


def write_pedestrians(path: Path, walkers: Iterable[Walker], since: float) -> dict[str, float | None]:
    """Write a row a walker, and return the counts and losses of those who set out from `since` on."""
    rows, losses, unfinished = [], Losses(), 0
    for walker in walkers:
        measured, status = walker.depart >= since - 1e-6, "arrived" if walker.finished else "unfinished"
        delay, longest_wait = sum(walker.waits), max(walker.waits)
        rows.append((walker.id, status, measured, walker.depart, delay, longest_wait))
        if measured:
            losses.add(delay, longest_wait)
        if measured and not walker.finished:
            unfinished += 1
    write_table(path, ("person_id", "status", "measured", "depart_s", "delay_s", "longest_wait_s"), rows)
    return {"count": len(losses), "unfinished": unfinished, **losses.describe()}

"""One run's delay by vehicle class, for pedestrians and by movement, for the terminal and for its report."""

from collections.abc import Mapping
from typing import Any

from ..analysis.movements import QUEUE, QUEUE_IS_CUT, level_of_service
from ..files.run_folder import Run
from ..files.tables import read_rows
from .wording import LOSSES, MISSING, counted, movement_name, number, queue_length


def group_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    """A name, a count and LOSSES. There are no rows where one class of vehicles is all the traffic."""
    groups = [(name, figures["vehicles"], figures) for name, figures in summary.get("classes", {}).items()]
    if (pedestrians := summary.get("pedestrians")) and pedestrians["count"]:
        groups.append(("pedestrians", pedestrians["count"], pedestrians))
    elif len(groups) < 2:
        return []
    return [[name, number(count), *_losses(figures)] for name, count, figures in groups]


def movement_rows(run: Run) -> list[list[str]]:
    """Signal, approach, turn, vehicles, unserved, LOSSES, the level of service and the queue."""
    rows = []
    for movement in _used_movements(run):
        names = [movement[key] for key in ("signal", "approach", "turn")]
        counts = [number(movement[key]) for key in ("vehicles", "unserved")]
        level = level_of_service(movement["delay_s"], movement["vehicles"]) or MISSING
        service = [level, queue_length(movement.get(QUEUE), movement.get(QUEUE_IS_CUT) == "True")]
        rows.append([*names, *counts, *_losses(movement), *service])
    return rows


def on_worst_movement(run: Run) -> str:
    if not (movements := _used_movements(run)):
        return ""
    worst = max(movements, key=lambda one: one["delay_s"])
    return (
        f"The movement with the most delay was {movement_name(worst)}: a mean of {number(worst['delay_s'])} s over "
        f"{counted(worst['vehicles'], 'vehicle')}."
    )


def _losses(figures: Mapping[str, Any]) -> list[str]:
    return [number(figures[key], like=10) for key in LOSSES]


def _used_movements(run: Run) -> list[dict[str, Any]]:
    path = run.path / "movements.csv"
    if not path.exists():
        return []
    rows = read_rows(path, {"vehicles": int, "unserved": int, QUEUE: int} | dict.fromkeys(LOSSES, float))
    return [row for row in rows if row["vehicles"]]

"""The routes of the replay's time-space diagrams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...files.run_folder import Run
from ...model.arrays import Floats
from .. import time_space
from ..places import signal_name
from ..time_space import Direction, StreetRoutes

_MOST_STREETS = 8


def shown_streets(run: Run) -> list[StreetRoutes]:
    return time_space.streets(run)[:_MOST_STREETS]


def as_data(run: Run, streets: Sequence[StreetRoutes]) -> list[dict[str, Any]]:
    """Each direction has its number among all of them, as in `places_along`."""
    numbers = iter(range(sum(len(street.directions) for street in streets)))
    return [
        {"name": street.name, "routes": [_route(run, one) | {"number": next(numbers)} for one in street.directions]}
        for street in streets
    ]


def _route(run: Run, direction: Direction) -> dict[str, Any]:
    network, lines = run.network, []
    for group, place in direction.route.items():
        link = network.links[network.groups[group].links[0]]
        name = signal_name(network.signals[link.signal])
        lines.append({"signal": link.signal, "index": link.index, "place": float(place), "name": name})
    low, high = time_space.extent(run, direction.route)
    return {"label": direction.label, "lines": lines, "low": low, "high": high}


def places_along(run: Run, rows: pd.DataFrame, streets: Sequence[StreetRoutes]) -> tuple[Floats, Floats]:
    """For each row, the number of the first route that it is on and its place there; NaN for a row on none."""
    number, place = np.full(len(rows), np.nan), np.full(len(rows), np.nan)
    needed = rows[["vehicle", "group", "distance", "odometer"]]
    for own, direction in enumerate(one for street in streets for one in street.directions):
        found = time_space.along(run, needed, direction.route)["place"]
        found = found[np.isnan(place[found.index])]
        number[found.index], place[found.index] = own, found
    return number, place

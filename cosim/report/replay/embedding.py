"""The replay of a report, as the data that its script reads."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...files.run_folder import Run
from ...model.fleet import TRANSIT
from ...model.settings import ReportSettings
from .. import time_space, traffic
from ..content import Replay
from ..places import signal_name
from ..time_space import StreetRoutes
from ..units import units_of
from . import frames, priority, routes, scene
from .frames import Clock

_PER_UNIT = 10  # lengths and speeds are stored in tenths of m and of m/s, and angles in degrees
_NOTHING = -100_000  # stands for NaN; no speed or place along a route is that far below zero
_LONGEST_MOVE = 80.0  # m/s; a vehicle that is faster has been teleported


def replay_of(
    runs: Mapping[str, Run], most_rows: int = frames.MOST_ROWS, settings: ReportSettings | None = None
) -> Replay:
    """Runs of one net, by their titles, which play side by side."""
    first = next(iter(runs.values()))
    network, clock = first.network, frames.clock_for(list(runs.values()), most_rows)
    streets = routes.shown_streets(first)
    centres = scene.centres(network)
    data = {
        "clock": {"begin": clock.begin, "interval": clock.interval, "frames": clock.frames, "end": clock.end},
        "start": min(max(traffic.window(first, None, None, time_space.APPROACH_WINDOW)[0], clock.begin), clock.end),
        "perUnit": _PER_UNIT,
        "nothing": _NOTHING,
        "conflictShown": frames.CONFLICT_SHOWN,
        "roads": [{"width": lane.width, "shape": _rounded(lane.shape)} for lane in scene.roads(network)],
        "bars": [{"signal": bar.signal, "index": bar.index, "ends": _rounded(bar.ends)} for bar in scene.bars(network)],
        "places": [
            {
                "id": network.signals[number].id,
                "name": signal_name(network.signals[number]),
                "centre": _rounded(centres[number]),
            }
            for number in _by_delay(first)
            if number in centres
        ],
        "streetNames": [{"name": name, "ends": _rounded(ends)} for name, ends in scene.street_names(network)],
        "unit": units_of(network, settings or ReportSettings()).length._asdict(),
        "streets": routes.as_data(first, streets),
        "runs": [_packed_run(title, run, clock, streets) for title, run in runs.items()],
    }
    return Replay(data, _caption(first, clock))


def _by_delay(run: Run) -> list[int]:
    worst = [run.network.approaches[approach].signal for approach in traffic.worst_approaches(run)]
    return list(dict.fromkeys([*worst, *range(len(run.network.signals))]))


def _caption(run: Run, clock: Clock) -> str:
    begin, end = run.info["begin"], traffic.period(run)[1]
    text = f"The page holds a position every {clock.interval:g} s, to 0.1 m, and the moves between them are straight."
    if clock.begin > begin or clock.end + clock.interval + run.info["step"] < end:
        text += (
            f" To stay small, it holds only {clock.begin:,.0f} to {clock.end:,.0f} s"
            f" of the run's {begin:,.0f} to {end:,.0f} s."
        )
    return f"{text} Pedestrians are not drawn."


def _packed_run(title: str, run: Run, clock: Clock, streets: Sequence[StreetRoutes]) -> dict[str, Any]:
    """A track is a vehicle's rows on consecutive frames. The columns hold all tracks, one after the other."""
    rows = frames.vehicle_rows(run, clock)
    moved = np.hypot(rows["x"].diff(), rows["y"].diff())
    goes_on = (rows["vehicle"].diff() == 0) & (rows["frame"].diff() == 1) & (moved < _LONGEST_MOVE * clock.interval)
    firsts, services = rows[~goes_on], _services(run)
    route, place = routes.places_along(run, rows, streets)
    return {
        "title": title,
        "rows": len(rows),
        "tracks": {
            "name": firsts["vehicle_id"].astype(str).tolist(),
            "cav": (firsts["kind"] == "cav").astype(int).tolist(),
            "service": [services.get(name, "") for name in firsts["vehicle_id"].astype(str)],
            "length": _rounded(firsts["length"]),
            "width": _rounded(firsts["width"]),
            "frame": firsts["frame"].tolist(),
            "row": [*firsts.index.tolist(), len(rows)],
        },
        "columns": {
            "x": _packed(rows["x"] * _PER_UNIT),
            "y": _packed(rows["y"] * _PER_UNIT),
            "angle": _packed(rows["angle"]),
            "speed": _packed(rows["speed"] * _PER_UNIT),
            "commanded": _packed(rows["commanded_speed"] * _PER_UNIT),
            "route": _packed(route),
            "place": _packed(place),
        },
        "lights": [{"times": times, "states": states} for times, states in frames.light_changes(run, clock)],
        "conflicts": frames.conflicts(run, clock).round(1).to_dict("records"),
        "priority": [one._asdict() for one in priority.periods(run) if one.end > clock.begin and one.start < clock.end],
    }


def _services(run: Run) -> dict[str, str]:
    """The buses and trams, and the emergency vehicles."""
    if not (run.path / "trips.csv").exists() or "vehicle_class" not in run.trips:
        return {}
    kinds = run.trips["vehicle_class"].map({**dict.fromkeys(TRANSIT, "bus"), "emergency": "emergency"})
    return dict(zip(run.trips["vehicle_id"][kinds.notna()], kinds.dropna(), strict=True))


def _rounded(values: ArrayLike | pd.DataFrame) -> Any:
    return np.round(np.asarray(values, np.float64), 1).tolist()


def _packed(values: ArrayLike) -> str:
    """Whole numbers as the differences of neighbours. Those are small, and all their first bytes come first, then all
    their second bytes and so on, which compresses far better."""
    whole = np.rint(np.nan_to_num(np.asarray(values, np.float64), nan=_NOTHING)).astype(np.int64)
    differences = np.diff(whole, prepend=0)
    unsigned = np.where(differences < 0, -2 * differences - 1, 2 * differences).astype("<u4")
    planes = unsigned.view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()

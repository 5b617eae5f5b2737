"""The engineer's table, and the travel times along the corridor, for one run or for several alternatives."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ..analysis.operations_means import has_operations, mean_operations, mean_travel_times
from ..analysis.through_routes import through_routes
from ..field.compass import ALL_BOUNDS
from ..files.run_folder import Run
from ..model.network import Network
from ..model.settings import ReportSettings
from .cells import Row, mean_cell, records
from .content import Cell, Table
from .units import Unit, Units, units_of
from .wording import MISSING, number, shortened

Alternatives = Mapping[tuple[str, ...], Sequence[Run]]  # the runs of each, by the cells that name it
_LEVELS = ("movement", "approach", "intersection")
_AT_THE_END = 15.0  # m short of the link's start, within which a queue has filled it
_RULE = (
    "Control delay is the time lost in slowing, waiting and getting back to speed; what is lost in cruising is left "
    "out. LOS grades it by the Highway Capacity Manual, and a movement with v/c above 1 has F. The manual's own delay "
    "and v/c are worked out from the simulated volumes, greens and arrivals on green. Movements that share lanes share "
    "v/c and the queue, and an approach or intersection shows its highest v/c. The queue is the 95th percentile of "
    "each cycle's back of queue. A + marks one that filled its link, and a ! one that is longer than its bay."
)


def operations_tables(alternatives: Alternatives, named_by: Sequence[str], settings: ReportSettings) -> Iterator[Table]:
    """`named_by` are the columns that tell the alternatives apart."""
    stored = {key: runs for key, own in alternatives.items() if (runs := list(filter(has_operations, own)))}
    if not stored:
        return
    first = next(iter(stored.values()))[0]
    means = [
        mean_operations(runs, settings.report_period).assign(alternative=place)
        for place, runs in enumerate(stored.values())
    ]
    rows = records(_in_order(pd.concat(means), first.network))
    if not rows:
        return
    units, keys = units_of(first.network, settings), list(stored)
    ambiguous = _repeats_a_name(rows)
    streets = ["Street"] if ambiguous or any(row["street"] for row in rows) else []
    lines = [
        [
            shortened(row["intersection"]),
            *(
                [shortened(row["approach"] if row["intersection"] in ambiguous else row["street"], 24)]
                if streets
                else []
            ),
            *(_name(row), *keys[row["alternative"]], *_figures(row, units.length)),
        ]
        for row in rows
    ]
    columns = ["Intersection", *streets, "Movement", *named_by]
    figures = ["Lanes", "Volume (veh/h)", "v/c", "Control delay (s)", "LOS", "HCM delay (s)"]
    figures += [f"95% queue ({units.length.name})", f"Storage ({units.length.name})"]
    totals = frozenset(place for place, row in enumerate(rows) if row["level"] != "movement")
    is_peak = settings.report_period == "peak"
    caption = "Level of service" + (", in the peak 15 minutes" if is_peak else "")
    yield Table(caption, [*columns, *figures], lines, len(columns), note=_RULE, totals=totals)
    if times := list(_travel_times(stored, settings, units)):
        columns = ["Street", "Direction", "From", "To", *named_by]
        figures = [f"Length ({units.distance.name})", "Travel time (s)", f"Speed ({units.speed.name})"]
        note = (
            "From the first stop line to the last, for those who go straight on. ± gives the 95% interval over seeds."
        )
        yield Table("Travel time along the corridor", [*columns, *figures], times, len(columns), note=note)


def _in_order(rows: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Along the corridor, with each total after its parts, and the alternatives on neighbouring rows."""
    along = [
        network.signals[network.links[link].signal].id for route in through_routes(network) for link in route.links
    ]
    signals = {name: place for place, name in enumerate(dict.fromkeys([*along, *rows["signal"]]))}
    bounds = {bound: place for place, bound in enumerate(ALL_BOUNDS)}
    ranks = pd.DataFrame(
        {
            "signal": rows["signal"].map(signals),
            "intersection": rows["intersection"],
            "bound": rows["movement"].str[:2].map(bounds).fillna(len(bounds)),
            "approach": rows["approach"],
            "level": rows["level"].map(_LEVELS.index),
            "turn": rows["movement"].str[2:3].map("ULTR".find),
            "name": rows["movement"] + rows["turn"],
            "alternative": rows["alternative"],
        }
    ).reset_index(drop=True)
    return rows.iloc[ranks.sort_values(list(ranks.columns)).index]


def _repeats_a_name(rows: Sequence[Row]) -> set[str]:
    """The intersections with two approaches of one direction. These go by their edges' ids."""
    approaches = {(row["intersection"], row["movement"], row["approach"]) for row in rows}
    return {name for (name, _), count in Counter(key[:2] for key in approaches).items() if count > 1}


def _name(row: Row) -> str:
    if row["level"] == "intersection":
        return "Intersection"
    return f"{row['movement']} approach" if row["level"] == "approach" else str(row["movement"])


def _figures(row: Row, length: Unit) -> list[str]:
    grade = row["level_of_service"] if isinstance(row["level_of_service"], str) else MISSING
    delays = (number(row["control_delay_s"], like=10), grade, number(row["hcm_delay_s"], like=10))
    traffic = (_whole(row["lanes"]), _whole(row["volume_veh_h"]), number(row["v_c"], like=1))
    return [*traffic, *delays, _queue(row, length), _whole(row["storage_m"] / length.size)]


def _whole(value: float) -> str:
    return number(value, like=1000)


def _queue(row: Row, length: Unit) -> str:
    queue = row["queue_p95_m"]
    if math.isnan(queue):
        return MISSING
    marks = {"+": queue > row["link_m"] - _AT_THE_END, "!": queue > row["storage_m"]}
    mark = next((mark for mark, applies in marks.items() if applies), "")
    beyond = {"beyond": {"+": "link", "!": "bay"}[mark]} if mark else {}
    return Cell(_whole(queue / length.size) + mark, {"": round(queue / length.size), **beyond})


def _travel_times(stored: Alternatives, settings: ReportSettings, units: Units) -> Iterator[list[str]]:
    by_route: dict[tuple[str, ...], list[list[str]]] = {}
    for key, runs in stored.items():
        for row in records(mean_travel_times(runs, settings.report_period)):
            length = number(row["length_m"] / units.distance.size, like=1)
            speed = number(row["length_m"] / row["mean"] / units.speed.size, like=10)
            route = (row["street"] or MISSING, row["direction"], shortened(row["from"]), shortened(row["to"]))
            by_route.setdefault(route, []).append([*route, *key, length, mean_cell(row), speed])
    return (line for lines in by_route.values() for line in lines)

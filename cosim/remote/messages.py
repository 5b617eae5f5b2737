"""The service's messages. They are the model's own records as JSON, with columns as lists.

Numbers that JSON lacks are the strings "Infinity", "-Infinity" and "NaN".
"""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Annotated, Any, get_type_hints

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, WithJsonSchema, conlist, create_model
from pydantic_core import to_json

from ..model.arrays import Bools, Floats, Ints, Texts
from ..model.controller import Builtin
from ..model.errors import InputError
from ..model.fleet import Response
from ..model.network import Network
from ..model.observation import (
    BOUNDS,
    NO_TRANSIT,
    SIGNALS_AHEAD,
    STOPS_AHEAD,
    WINDOWS_AHEAD,
    Actuations,
    Light,
    Observation,
    Reports,
    Sightings,
    Signals,
    Transit,
    Vehicles,
)

API = "/v1"
TOKEN_VARIABLE = "COSIM_TOKEN"

UNBOUNDED = {"anyOf": [{"type": "number"}, {"enum": ["Infinity", "-Infinity"]}]}
_Unbounded = Annotated[float, WithJsonSchema(UNBOUNDED)]
_CELLS: dict[Any, tuple[Any, Any]] = {Floats: (float, np.float64), Ints: (int, np.int64), Bools: (bool, np.bool_)}
_WIDTHS = dict.fromkeys(("links_ahead", "distances_ahead"), SIGNALS_AHEAD)
_WIDTHS |= dict.fromkeys(("green_start", "green_end", "certain_until", *BOUNDS), WINDOWS_AHEAD)
_WIDTHS |= dict.fromkeys(("stop_distances", "planned_dwells", "held_until"), STOPS_AHEAD)
_MAY_BE_INFINITE = {"distances_ahead", "since", "last_green_end", "green_start", "green_end", "certain_until"}
_MAY_BE_INFINITE |= {"arrow_start", "max_jerk", "stop_distances", "held_until", *BOUNDS}
_OPTIONAL = {"arrow_start", "controlled", "turner_clearance", "type", "vehicle_class", "seen", "coverage"}
_OPTIONAL |= {"advised", "preempted", *Response._fields, *BOUNDS}
_LONGEST_TEXT = 256  # characters in a column of texts, in which every row is as wide as the widest
_RECORDS = (Vehicles, Signals, Actuations, Sightings, Transit)
_COLUMNS: dict[type, dict[str, Any]] = {record: get_type_hints(record) for record in _RECORDS}


def _columns_model(record: type) -> type[BaseModel]:
    columns: dict[str, Any] = {}
    for name, kind in _COLUMNS[record].items():
        row: Any = _Unbounded if name in _MAY_BE_INFINITE else _CELLS.get(kind, (str,))[0]
        if name in _WIDTHS:
            row = conlist(row, min_length=_WIDTHS[name], max_length=_WIDTHS[name])
        columns[name] = (conlist(row), Field([] if name in _OPTIONAL else ..., fail_fast=True))
    return create_model(record.__name__, __doc__=record.__doc__, **columns)


_Time = Annotated[float, Field(allow_inf_nan=False)]
_VehiclesMessage = _columns_model(Vehicles)
_TransitMessage: Any = _columns_model(Transit)
_ReportsMessage: Any = create_model(
    "Reports",
    __doc__=Reports.__doc__,
    sent=(_Time, ...),
    messages=(_VehiclesMessage, ...),
    actuations=(_columns_model(Actuations), ...),
    sightings=(_columns_model(Sightings), ...),
)
ObservationMessage = create_model(
    "Observation",
    __doc__=Observation.__doc__,
    time=(_Time, ...),
    vehicles=(_VehiclesMessage, ...),
    signals=(_columns_model(Signals), ...),
    reports=(_ReportsMessage | None, None),
    transit=(_TransitMessage | None, None),
)


class Choice(BaseModel):
    """A registered controller, or a pair `a+b`, and its settings."""

    model_config = ConfigDict(extra="forbid")

    controller: str = Field(max_length=200)
    settings: dict[str, Any] = Field(default={}, max_length=200)


class Resolution(BaseModel):
    """Every setting of the controller, and the parts of SUMO to switch on before the run."""

    settings: dict[str, Any] = {}
    builtins: tuple[Builtin, ...] = ()


class Opening(Choice):
    network: Network


class Opened(BaseModel):
    session: str


class Health(BaseModel):
    status: str
    version: str
    sessions: int


class Refusal(BaseModel):
    detail: str


def encode(message: object) -> bytes:
    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        return dict(value) if isinstance(value, Mapping) else list(value)

    return to_json(message, inf_nan_mode="strings", fallback=plain)


def explained(error: ValidationError) -> str:
    problem = error.errors(include_url=False, include_input=False)[0]
    place = ".".join(map(str, problem["loc"]))[:200]
    return f"{place}: {problem['msg']}" if place else problem["msg"]


def decode_opening(body: bytes) -> Opening:
    try:
        opening = Opening.model_validate_json(body)
    except ValidationError as error:
        raise InputError(explained(error)) from None
    _check_network(opening.network)
    return opening


def decode_observation(body: bytes, network: Network) -> Observation:
    """Compiled kernels check no index, so every number that is one is checked here."""
    try:
        message: Any = ObservationMessage.model_validate_json(body)
    except ValidationError as error:
        raise InputError(explained(error)) from None
    vehicles = _vehicles(message.vehicles, network, "vehicles")
    signals = Signals(**_arrays(Signals, message.signals, len(network.groups), "signals"))
    _check_range("signals.light", signals.light, 0, len(Light))
    reports = message.reports and _reports(message.reports, network)
    transit = _transit(message.transit, network) if message.transit else NO_TRANSIT
    return Observation(message.time, vehicles, signals, reports, network, transit)


def _transit(message: Any, network: Network) -> Transit:
    transit = Transit(**_arrays(Transit, message, len(message.id), "transit"))
    _check_range("transit.links_ahead", transit.links_ahead, -1, len(network.links))
    return transit


def _vehicles(message: Any, network: Network, place: str) -> Vehicles:
    vehicles = Vehicles(**_arrays(Vehicles, message, len(message.id), place))
    _check_range(f"{place}.lane", vehicles.lane, 0, len(network.lanes))
    _check_range(f"{place}.links_ahead", vehicles.links_ahead, -1, len(network.links))
    _check_range(f"{place}.group", vehicles.group, -1, len(network.groups))
    return vehicles


def _reports(message: Any, network: Network) -> Reports:
    sensed: dict[str, Any] = {}
    for name, record in (("actuations", Actuations), ("sightings", Sightings)):
        columns = getattr(message, name)
        sensed[name] = record(**_arrays(record, columns, len(columns.detector), f"reports.{name}"))
        _check_range(f"reports.{name}.detector", sensed[name].detector, 0, len(network.detectors))
    return Reports(message.sent, _vehicles(message.messages, network, "reports.messages"), **sensed)


def _check_range(place: str, column: Ints, lowest: int, count: int) -> None:
    if column.size and not lowest <= column.min() <= column.max() < count:
        raise InputError(f"{place}: must be from {lowest} to {count - 1}")


def _arrays(record: type, message: BaseModel, rows: int, where: str) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for field in fields(record):
        name, values = field.name, getattr(message, field.name)
        place = f"{where}.{name}"
        if name in _OPTIONAL and not values:
            continue
        if len(values) != rows:
            raise InputError(f"{place}: has {len(values)} rows, not {rows}")
        kind = _COLUMNS[record][name]
        if kind == Texts:
            arrays[name] = np.array([text[:_LONGEST_TEXT] for text in values], dtype=np.str_)
            continue
        if kind not in _CELLS:
            arrays[name] = tuple(values)
            continue
        try:
            column = np.array(values, _CELLS[kind][1]).reshape((rows, _WIDTHS[name]) if name in _WIDTHS else rows)
        except OverflowError:
            raise InputError(f"{place}: holds a number that is too large") from None
        if np.isnan(column).any() if name in _MAY_BE_INFINITE else not np.isfinite(column).all():
            raise InputError(f"{place}: holds a number that is not finite")
        arrays[name] = column
    return arrays


def _check_network(network: Network) -> None:
    lanes, links, groups, signals, approaches = (
        network.lanes, network.links, network.groups, network.signals, network.approaches
    )  # fmt: skip
    references: list[tuple[str, int, Iterable[int]]] = [
        ("lane", len(lanes), (number for lane in lanes for number in lane.successors)),
        ("lane", len(lanes), (number for link in links for number in (link.from_lane, link.to_lane, *link.via))),
        ("lane", len(lanes), (number for one in approaches for number in (*one.lanes, *one.stop_lanes))),
        ("lane", len(lanes), (detector.lane for detector in network.detectors)),
        ("link", len(links), (number for group in groups for number in group.links)),
        ("group", len(groups), (link.group for link in links)),
        ("group", len(groups), (number for signal in signals for number in signal.groups)),
        ("group", len(groups), (number for signal in signals for stage in signal.stages for number in stage.groups)),
        ("signal", len(signals), (one.signal for some in (links, groups, approaches) for one in some)),
        ("approach", len(approaches), (link.approach for link in links if link.approach != -1)),
    ]
    for what, count, numbers in references:
        for number in numbers:
            if not 0 <= number < count:
                raise InputError(f"network: refers to {what} {number}, but has {count} of them")
    for signal in signals:
        matrices = (signal.compatible, signal.yields, signal.intergreen, signal.arrow_rivals, signal.traps)
        if any(len(side) != len(signal.groups) for matrix in matrices for side in (matrix, *matrix)):
            raise InputError(f"network: the matrices of signal '{signal.id}' need a row and a column for each group")
    if not (0.001 <= network.step <= 10 and 0 < network.detection_range <= 5000):
        raise InputError("network: step must be from 0.001 to 10 s, and detection_range at most 5000 m")

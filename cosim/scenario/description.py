"""The scenario file as users write it. See docs/scenarios.md and docs/corridors.md."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, ValidationError

from ..field.compass import Compass
from ..field.counts.volumes import MAX_VOLUME, Count, counted_seconds
from ..model.errors import InputError
from ..model.settings import Settings, unknown
from .content import EDIT_KEY, FORMAT, beside, content_of, synchro_content
from .edits.stated import MAX_EDITS, Edit
from .library import is_synchro
from .services import MAX_SERVICES, BusLine, EmergencyTrip, Stop
from .spelling import AnyCase, Name, several
from .streets.model import Mode, Recall

MAX_INTERSECTIONS = 100
_Seconds = Annotated[float, Field(ge=0, le=600)]
LeftTurn = Literal["permissive", "protected", "protected-permissive", "none"]
Fact = Literal["spacing", "lanes", "cycle", "splits", "offset", "counts"]


class Street(Settings):
    """A street, or one approach of it. Lengths and speeds are in the file's units."""

    lanes: int = Field(default=1, ge=1, le=8)
    speed: float | None = Field(default=None, gt=0, le=200)
    length: float | None = Field(default=None, gt=0, le=50_000)
    exit: float | None = Field(default=None, gt=0, le=50_000)
    left_turn: Annotated[LeftTurn, AnyCase] = "permissive"
    left_bay: float = Field(default=0, ge=0)
    left_lanes: int = Field(default=1, ge=1, le=3)
    left_speed: float | None = Field(default=None, gt=0, le=200)
    right_turn: bool = True
    right_bay: float = Field(default=0, ge=0)
    right_on_red: bool = False
    yellow: float | None = Field(default=None, ge=1, le=10)
    red_clearance: float | None = Field(default=None, ge=0, le=20)
    left_yellow: float | None = Field(default=None, ge=1, le=10)
    min_green: float = Field(default=10, ge=1, le=120)
    min_left_green: float = Field(default=5, ge=1, le=120)
    left_sequence: Annotated[Literal["lead", "lag"], AnyCase] = "lead"
    u_turn: bool = False
    pedestrians: float | None = Field(default=None, ge=0, le=5000)
    walk: float = Field(default=7, ge=1, le=120)
    pedestrian_clearance: float | None = Field(default=None, ge=1, le=120)
    passage: float = Field(default=2, gt=0, le=20)
    recall: Annotated[Recall | None, AnyCase] = None


class Intersection(Settings):
    name: Name
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    spacing: float | None = Field(default=None, gt=0, le=50_000)
    legs: tuple[Annotated[Compass, AnyCase], ...] | None = None
    main: Street = Street()
    cross: Street = Street()
    NB: Street = Street()
    EB: Street = Street()
    SB: Street = Street()
    WB: Street = Street()
    cycle: float | None = Field(default=None, gt=0, le=600)
    splits: dict[str, _Seconds] = Field(default_factory=dict)
    offset: _Seconds | None = None
    control: Annotated[Mode | None, AnyCase] = None
    counts: dict[str, Annotated[float, Field(ge=0, le=MAX_VOLUME)]] = Field(default_factory=dict)
    counts_file: str | None = None
    observed: tuple[Fact, ...] = ()


class TravelTime(Settings):
    """A stated mean travel time between the stop lines of two intersections, or the ends of two edges."""

    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    seconds: float = Field(gt=0)
    observed: bool = True


class Log(Settings):
    """The event log of the scenario's signals, and what the scenario takes from it."""

    events: Annotated[tuple[str, ...], BeforeValidator(several)] = ()
    detectors: Annotated[tuple[str, ...], BeforeValidator(several)] = ()
    start: str | dt.datetime | None = None
    signals: dict[str, Name] = Field(default_factory=dict)
    phases: dict[str, Annotated[int, Field(ge=1, le=255)]] = Field(default_factory=dict)
    replay: Annotated[tuple[Annotated[Literal["timing", "arrivals"], AnyCase], ...], BeforeValidator(several)] = ()
    inputs: Annotated[tuple[Annotated[Literal["timing", "volumes"], AnyCase], ...], BeforeValidator(several)] = ()
    calibrated_on: Annotated[tuple[Name, ...], BeforeValidator(several)] = ()


class ScenarioFile(Settings):
    """What every kind of scenario file holds."""

    format: int = FORMAT
    description: str = ""
    settings: dict[str, Any] = Field(default_factory=dict)
    counts: Annotated[tuple[str, ...], BeforeValidator(several)] = ()
    count_period: Name = "all"
    count_minutes: float = Field(default=60, ge=1, le=1440)
    travel_time: tuple[TravelTime, ...] = ()
    log: Log = Log()
    observed: tuple[Fact, ...] = ()

    def count_files(self, folder: Path) -> list[Path]:
        return [beside(folder, name) for name in self.counts if name]


class SumoScenario(ScenarioFile):
    sumocfg: str


class Built(ScenarioFile):
    """What the scenarios that the builder makes hold."""

    duration: float = Field(default=3600, gt=0, le=7 * 86_400)
    drain: float = Field(default=300, ge=0, le=86_400)
    step: float = Field(default=1, ge=0.01, le=1)
    vehicle: tuple[dict[str, str | float | dict[str, str | bool | float]], ...] = ()
    bus_line: tuple[BusLine, ...] = Field(default=(), max_length=MAX_SERVICES)
    emergency: tuple[EmergencyTrip, ...] = Field(default=(), max_length=MAX_SERVICES)
    edit: Annotated[tuple[Edit, ...], BeforeValidator(several)] = Field(default=(), max_length=MAX_EDITS)

    def duration_with(self, counts: Iterable[Count]) -> float:
        """Unless it is stated, demand that varies lasts as long as its counts."""
        return self.duration if "duration" in self.model_fields_set else counted_seconds(counts) or self.duration


class Description(Built):
    """A corridor for the builder."""

    units: Annotated[Literal["metric", "us", "si"], AnyCase] = "metric"
    street: Name | None = None
    heading: Annotated[Compass | None, AnyCase] = None
    one_way: bool = False
    driveways: bool = True
    control: Annotated[Mode, AnyCase] = "fixed"
    cycle: float | None = Field(default=None, gt=0, le=600)
    saturation_flow: float = Field(default=1800, ge=500, le=4000)
    entry_speed: float | None = Field(default=None, ge=0, le=200)
    main: Street = Street()
    cross: Street = Street()
    intersection: tuple[Intersection, ...] = Field(min_length=1, max_length=MAX_INTERSECTIONS)


class SynchroScenario(Built):
    """A Synchro model, or the part of it that has these streets and nodes."""

    synchro: str
    streets: Annotated[tuple[Name, ...], BeforeValidator(several)] = ()
    nodes: Annotated[tuple[Name, ...], BeforeValidator(several)] = ()


_Built = TypeVar("_Built", bound=Built)
Buildable = Description | SynchroScenario
Stated = SumoScenario | Buildable
_KINDS: dict[str, type[Stated]] = {"sumocfg": SumoScenario, "synchro": SynchroScenario, "intersection": Description}
_TABLES: dict[str, type[Settings]] = {"travel_time": TravelTime, "log": Log, "stops": Stop}
_NAMED: dict[str, type[Settings]] = {"intersection": Intersection, "bus_line": BusLine, "emergency": EmergencyTrip}
_NAMED["edit"] = Edit


def stated_in(path: Path, variant: str) -> Stated | None:
    """What a scenario file or a Synchro model states; None for any other file."""
    if path.suffix.lower() == ".toml":
        return read_scenario_file(path, variant)
    if not is_synchro(path.name):
        return None
    return SynchroScenario.model_construct(**synchro_content(path, variant))


def read_scenario_file(path: Path, variant: str = "") -> Stated:
    content = content_of(path, variant)
    if (kind := next((kind for key, kind in _KINDS.items() if key in content), None)) is None:
        raise InputError(f'\'{path}\' needs sumocfg = "FILE", synchro = "FILE" or at least one [[intersection]]')
    if kind is SumoScenario and EDIT_KEY in content:
        advice = "give the variant a sumocfg of its own instead"
        raise InputError(f"'{path}': an edit needs a corridor description or a Synchro model; {advice}")
    try:
        stated = kind.model_validate(content)
    except ValidationError as error:
        raise InputError(f"'{path}': {_first_problem(error, content, kind)}") from None
    if stated.log.replay and not isinstance(stated, Built):
        raise InputError(f"'{path}': a log can be replayed on a corridor description or a Synchro model only")
    if isinstance(stated, Built) and "timing" in stated.log.replay and any(one.changes_signals for one in stated.edit):
        raise InputError(f"'{path}': the signals replay a log's timing, so an edit of them would not show")
    return stated


def with_counts(stated: _Built, counts: Sequence[Path], period: str | None) -> _Built:
    """With count sheets in the place of its own counts, and with another period of them, if either is given."""
    changes: dict[str, object] = {"count_period": period or stated.count_period}
    if counts:
        changes["counts"] = tuple(str(path.absolute()) for path in counts)
    if counts and isinstance(stated, Description):
        bare: dict[str, object] = {"counts": {}, "counts_file": None}
        changes["intersection"] = tuple(given.model_copy(update=bare) for given in stated.intersection)
    return stated.model_copy(update=changes)


def _first_problem(error: ValidationError, content: Mapping[str, Any], model: type[Settings]) -> str:
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    keys, place = list(problem["loc"]), ""
    if keys[0] in _NAMED and len(keys) > 1 and isinstance(table := several(content[str(keys[0])])[int(keys[1])], dict):
        place = f"{keys[0]} '{table['name']}': " if "name" in table else f"{keys[0]} {int(keys[1]) + 1}: "
        keys, model = keys[2:], _NAMED[str(keys[0])]
    if problem["type"] == "value_error":
        stop = f"stop {int(keys[1]) + 1}: " if keys[:1] == ["stops"] else ""
        return place + stop + problem["msg"].removeprefix("Value error, ")
    if len(keys) > 1:
        model = _TABLES.get(str(keys[0]), Street)
    key = ".".join(map(str, keys))
    if problem["type"] == "extra_forbidden":
        return place + unknown("key", str(keys[-1]), [f.alias or name for name, f in model.model_fields.items()])
    if problem["type"] == "missing":
        return f"{place}{key} is missing"
    value = "" if isinstance(problem["input"], list | dict) else f" = {problem['input']!r}"
    return f"{place}{key}{value}: {problem['msg'][0].lower()}{problem['msg'][1:]}"

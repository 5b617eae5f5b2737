"""What a study is made of. A study file states it, and `compare` builds it from its arguments."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field

from ..model.settings import Settings

MAX_RUNS = 100_000  # in one study; more is a slip in its grid

_T = TypeVar("_T")
Value = bool | int | float | str | list[str]


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | float) else value


def _seeds(value: object) -> object:
    if isinstance(value, str):
        return _seeds(int(value)) if value.strip().isdecimal() else _seed_ranges(value)
    if isinstance(value, int) and not 1 <= value <= MAX_RUNS:
        raise ValueError(f"the number of seeds must be from 1 to {MAX_RUNS:,}")
    return range(1, value + 1) if isinstance(value, int) else value


def _seed_ranges(text: str) -> list[int]:
    seeds: list[int] = []
    for part in filter(str.strip, text.split(",")):
        found = re.fullmatch(r"\s*(\d{1,10})\s*(?:[-–]\s*(\d{1,10})\s*)?", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not span or len(seeds) + len(span) > MAX_RUNS:
            raise ValueError(f"give a number of seeds, or up to {MAX_RUNS:,} of them as in 11-20 or 3,7-9")
        seeds += span
    return seeds


def _dotted(table: object) -> object:
    """TOML reads the key `dp-sh.horizon` as a table in a table."""

    def items(inner: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, object]]:
        for key, value in inner.items():
            yield from items(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(prefix + key, value)]

    return dict(items(table, "")) if isinstance(table, Mapping) else table


Several = Annotated[list[_T], BeforeValidator(_listed), Field(min_length=1)]
Shares = Several[Annotated[float, Field(ge=0, le=1)]]


class Addition(Settings):
    """Further controllers, which join a study's comparisons in some of its cases or with settings of their own."""

    controllers: Several[str]
    """Controller names, as `cosim run` takes them."""
    label: str | None = Field(default=None, min_length=1)
    """What follows their names in the tables; their settings by default."""
    scenarios: Several[str] | None = None
    """Some of the study's scenarios, named as in its tables; all by default."""
    cav: Shares | None = None
    """CAV shares; the study's by default."""
    settings: Annotated[dict[str, Value], BeforeValidator(_dotted)] = Field(default={})
    """Settings of these controllers, and of what they see."""


class Study(Settings):
    format: Literal[1] = 1
    """The version of the study format."""
    scenarios: Several[str]
    """Bundled names, scenario files or .sumocfg files."""
    designs: Annotated[list[str], BeforeValidator(_listed)] = Field(default=[], max_length=1000)
    """Variants of each scenario, or other files, to pair with it."""
    title: str | None = Field(default=None, min_length=1, max_length=200)
    """Of the report."""
    controllers: Several[str]
    """Controller names, as `cosim run` takes them."""
    cav: Shares | None = None
    """CAV shares, from 0 to 1; each scenario's own by default."""
    scales: Several[Annotated[float, Field(gt=0)]] | None = None
    """Factors on the demand."""
    seeds: Annotated[list[int], BeforeValidator(_seeds), Field(min_length=1)] = Field(default=[1, 2, 3, 4, 5])
    """A number of seeds, counted from 1; a list of them; or a range, such as "11-20"."""
    baseline: str | None = None
    """The controller to compare with; the best baseline by default."""
    settings: Annotated[dict[str, Value], BeforeValidator(_dotted)] = Field(default={})
    """What `--set` takes. A controller's setting goes to the controllers that have it."""
    grid: Annotated[dict[str, Several[Value]], BeforeValidator(_dotted)] = Field(default={})
    """Settings with several values, of which every combination is run."""
    also: list[Addition] = Field(default=[])
    """Further controllers for some of the cases, or with settings of their own."""
    sumo_options: list[str] = Field(default=[])
    """Further options for SUMO."""
    files: list[str] = Field(default=[])
    """Further files that a controller of your own reads, which are sent along with it."""
    conflicts: bool = True
    """Whether to extract conflicts."""
    keep_traces: bool | Literal["first-seed"] = "first-seed"
    """Which runs keep trajectories.parquet: true, false or "first-seed"."""
    time_limit: float = Field(default=7200.0, gt=0)
    """Seconds of wall time after which a run is stopped and counts as failed."""

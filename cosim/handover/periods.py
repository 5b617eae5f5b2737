"""The times of day that get a plan each."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..field.counts.clock import DAY, clock, when_of
from ..model.errors import InputError
from ..scenario.content import whole_content
from ..scenario.description import Built, Stated, stated_in
from ..scenario.library import locate

Content = dict[str, Any]  # the tables of a scenario file
_MOST_PERIODS = 24


@dataclass(frozen=True)
class Period:
    name: str
    hours: str  # such as 07:00-08:00; empty if they are not known
    content: Content
    source: Path  # the scenario's file

    @property
    def folder_name(self) -> str:
        return file_name(self.name)

    @property
    def handed_file(self) -> Path:
        """The user's file whose timing is written back, or that the new scenario is named after."""
        return Path(self.content.get("synchro") or self.content.get("sumocfg") or self.source)


def file_name(name: str) -> str:
    """One that any system takes."""
    plain = re.sub(r"[^\w.-]+", "-", name).strip("-.")[:60] or "unnamed"
    return f"_{plain}" if re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?", plain) else plain


def periods_of(scenarios: Sequence[str | Path], stated: str | Mapping[str, str] | None) -> list[Period]:
    """Each scenario is a period, which `stated` names in order; or one scenario has the counts of several."""
    hours = _hours_of(stated)
    if not 1 <= max(len(scenarios), len(hours)) <= _MOST_PERIODS or not scenarios:
        raise InputError(f"a retiming takes from 1 to {_MOST_PERIODS} periods, each with a scenario")
    located = [locate(scenario) for scenario in scenarios]
    for _, path, variant in located:
        _check_edits(stated_in(path, variant), path)  # here a fault is named in the user's own file
    contents = [_as_toml(whole_content(path, variant)) for _, path, variant in located]
    if not hours:
        names = _distinct([name for name, _, _ in located])
        return [
            Period(name, _counted_hours(one), one, path)
            for name, one, (_, path, _) in zip(names, contents, located, strict=True)
        ]
    if len(scenarios) == 1 and _has_counts(contents[0]):
        return [
            Period(name, times, contents[0] | {"count_period": times}, located[0][1]) for name, times in hours.items()
        ]
    if len(scenarios) != len(hours):
        advice = "name count sheets under counts in a scenario file, or give a scenario for each period"
        raise InputError(
            f"there are {len(hours)} periods, and {len(scenarios)} scenario(s) to take their traffic from; {advice}"
        )
    return [
        Period(*times, one, path) for times, one, (_, path, _) in zip(hours.items(), contents, located, strict=True)
    ]


def _check_edits(stated: Stated | None, path: Path) -> None:
    if isinstance(stated, Built) and any(edit.changes_signals for edit in stated.edit):
        advice = "build it with cosim network, and retime the .sumocfg"
        raise InputError(f"'{path}' edits its signals, so no timing can be written back into it; {advice}")


def _as_toml(content: Content) -> Content:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in content.items() if value != ()}


def _has_counts(content: Content) -> bool:
    """Whether sheets give its traffic. Those of a .sumocfg are only what it is validated against."""
    own = any(isinstance(one, dict) and one.get("counts_file") for one in content.get("intersection", ()))
    return "sumocfg" not in content and bool(content.get("counts") or own)


def _counted_hours(content: Content) -> str:
    when = when_of(str(content.get("count_period", "")))
    return f"{clock(when.start)}-{clock(when.start + when.minutes)}" if when and when.minutes else ""


def _distinct(names: Sequence[str]) -> list[str]:
    """Also as the names of folders."""
    counts = Counter(file_name(name).casefold() for name in names)
    return [
        f"{name}-{number}" if counts[file_name(name).casefold()] > 1 else name for number, name in enumerate(names, 1)
    ]


def _hours_of(stated: str | Mapping[str, str] | None) -> dict[str, str]:
    if isinstance(stated, str):
        pairs = [part.partition("=")[::2] for part in re.split("[,;]", stated) if part.strip()]
    else:
        pairs = list((stated or {}).items())
    hours: dict[str, str] = {}
    taken: dict[int, str] = {}  # by the minute of the day
    for name, times in ((name.strip(), times.strip()) for name, times in pairs):
        if not name or not (when := when_of(times)) or not when.minutes:
            raise InputError(f"a period is a name and its hours, as in AM=07:00-08:00, not '{name}={times}'")
        if any(file_name(name).casefold() == file_name(other).casefold() for other in hours):
            raise InputError(f"two periods have the name '{name}'")
        for minute in range(when.start, when.start + when.minutes):
            if taken.setdefault(minute % DAY, name) != name:
                raise InputError(f"the periods '{taken[minute % DAY]}' and '{name}' overlap at {clock(minute)}")
        hours[name] = f"{clock(when.start)}-{clock(when.start + when.minutes)}"
    return hours

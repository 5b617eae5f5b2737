"""A study's controllers, each with one choice of its settings, checked and packed for a worker."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..analysis.paired import WITHOUT_PREEMPTION
from ..model.controller import Controller, Retiming, is_baseline
from ..model.errors import InputError
from ..model.pair import is_passive
from ..model.settings import PreemptionSettings, RunSettings, SensingSettings, Settings, unknown, validated
from ..simulation.preparing import class_of, resolve_controller
from ..simulation.registry import controller_class, is_remote, parts, resolved_settings, setting_keys
from .archives import Archive, controller_files
from .definition import MAX_RUNS, Addition, Study
from .installed import installed_digest
from .pickling import pickled_files

Values = dict[str, Any]
Objects = Mapping[int, Controller | type[Controller]]  # controllers given as objects, by their place in the study's


@dataclass(frozen=True)
class _Part:
    """One of a pair, or a controller by itself."""

    name: str  # as the user gave it
    here: str  # with a file's whole path
    shipped: str  # with a file's path in the archive
    fields: tuple[str, ...]  # of its settings
    installed: str  # a digest of the installed code that it comes from
    is_baseline: bool


@dataclass(frozen=True)
class Entry:
    """A controller as the study lists it."""

    name: str
    parts: tuple[_Part, ...]  # none for a service's
    archive: Archive
    given: Controller | type[Controller] | None = None

    @property
    def shipped(self) -> str:
        """Its name on a worker."""
        return "+".join(part.shipped for part in self.parts) or self.name

    @property
    def is_baseline(self) -> bool:
        """A pair is one if both its parts are."""
        return bool(self.parts) and all(part.is_baseline for part in self.parts)

    def applicable(self, values: Mapping[str, Any], here: bool = False) -> Values:
        """The settings that it has, keyed for its name on a worker or `here`. A service's are given as `NAME.key`."""
        if not self.parts:
            prefix = self.name.rstrip("/").rpartition("/")[2] + "."
            return {key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)}
        found = {}
        for part in self.parts:
            prefix = part.here if here else part.shipped
            for field in part.fields:
                for key in filter(values.__contains__, setting_keys(part.name, field)):
                    found[field if key == field else f"{prefix}.{field}"] = values[key]
        return found

    def variant(self, label: str, values: Mapping[str, Any], addition: Addition | None) -> "Variant":
        """With these values, which this checks. A service's are left to the service."""
        if not self.parts:
            return Variant(label, self, self.applicable(values), {}, addition)
        here = "+".join(part.here for part in self.parts)
        name, made = resolve_controller(here if self.given is None else self.given, self.applicable(values, here=True))
        resolved = {key.rpartition(":")[2]: value for key, value in resolved_settings(name, made).items()}
        retimes = any(isinstance(builtin, Retiming) for builtin in made.builtins)
        return Variant(label, self, self.applicable(values), resolved, addition, retimes, is_passive(made))


@dataclass(frozen=True)
class Variant:
    """A controller with one choice of its settings."""

    label: str
    entry: Entry
    settings: Values
    resolved: Mapping[str, object]
    addition: Addition | None = None  # if it is not among the study's own controllers
    retimes: bool = False  # its first run on a demand optimises a signal plan
    is_passive: bool = False  # it runs inside SUMO
    is_twin: bool = False  # of another, without its preemption

    def shares(self, scenario: str, usual: list[float]) -> list[float]:
        """Those of CAVs at which it runs in this scenario."""
        if self.addition is None:
            return usual
        if self.addition.scenarios and scenario not in self.addition.scenarios:
            return []
        return self.addition.cav or usual

    @property
    def view(self) -> Values:
        """Its own settings for sensing and preemption."""
        stated = self.addition.settings if self.addition else {}
        sensing = {key: value for key, value in stated.items() if key in SensingSettings.model_fields}
        return sensing | {"preemption": False} if self.is_twin else sensing


def variants_of(study: Study, objects: Objects, folder: Path, room: int) -> list[Variant]:
    """At most `room` of them. `folder` is what the study's relative paths start from."""
    fixed: Values = {key: value for key, value in study.settings.items() if key not in RunSettings.model_fields}
    grid: Values = {key: values for key, values in study.grid.items() if key not in RunSettings.model_fields}
    extras = [located(name, folder) for name in study.files]
    entries: list[tuple[Entry, Addition | None]] = [
        (_object_entry(name, objects[place]) if place in objects else _named_entry(name, folder, extras), None)
        for place, name in enumerate(study.controllers)
    ]
    for table in study.also:
        entries += [(entry, table) for entry in _added_entries(table, folder, extras)]
    unused, variants, seen = {*fixed, *grid}, list[Variant](), Counter[str]()
    for entry, addition in entries:
        own_keys = [key for key in (*fixed, *grid) if entry.applicable({key: None})]
        unused -= set(own_keys)
        added = addition.settings if addition else {}
        own_grid = {key: grid[key] for key in own_keys if key in grid and key not in added}
        if len(variants) + math.prod(map(len, own_grid.values())) > room:
            raise InputError(f"the study has more than {MAX_RUNS:,} runs, which is the limit")
        for choice in combinations(own_grid):
            values = fixed | choice | added
            label = _label(entry.name, _own_choice(entry, values) | choice, addition)
            seen[label] += 1
            if seen[label] > 1 and addition is None:  # an addition may take the same controller to further cases
                label += f" #{seen[label]}"
            variants.append(entry.variant(label, values, addition))
    if unused:
        known = [field.rpartition(".")[2] for one in variants for field in one.resolved]
        raise InputError(unknown("setting", min(unused), [*known, *RunSettings.model_fields]))
    if validated(PreemptionSettings, {"preemption": study.settings.get("preemption", False)}).preemption:
        variants += [replace(one, label=one.label + WITHOUT_PREEMPTION, is_twin=True) for one in variants]
    return variants


def combinations(grid: Mapping[str, Any]) -> Iterator[Values]:
    for values in itertools.product(*grid.values()):
        yield {key: ",".join(one) if isinstance(one, list) else one for key, one in zip(grid, values, strict=True)}


def located(name: str, folder: Path) -> Path:
    return Path(os.path.normpath(folder.absolute() / name.replace("\\", "/")))


def _added_entries(addition: Addition, folder: Path, extras: list[Path]) -> list[Entry]:
    entries = [_named_entry(name, folder, extras) for name in addition.controllers]
    for key in sorted(addition.settings.keys() - SensingSettings.model_fields.keys()):
        if key in RunSettings.model_fields:
            raise InputError(f"'{key}' must be the same for all controllers: move it from [[also]] to [settings]")
        if not any(entry.applicable({key: None}) for entry in entries):
            known = [field for entry in entries for part in entry.parts for field in part.fields]
            raise InputError(unknown("setting", key, [*known, *SensingSettings.model_fields]))
    return entries


def _object_entry(name: str, given: Controller | type[Controller]) -> Entry:
    return Entry(name, (_part(class_of(given), name, name, name),), Archive.of(pickled_files(name, given)), given)


def _named_entry(name: str, folder: Path, extras: list[Path]) -> Entry:
    if is_remote(name):
        return Entry(name, (), Archive.of({}))
    names = parts(name, folder)
    stated = {part: part.rpartition(":")[0] for part in names}
    files = {part: located(file, folder) for part, file in stated.items() if file.endswith(".py")}
    here = {part: _with_file(part, file) for part, file in files.items()}
    classes = {part: controller_class(here.get(part, part)) for part in names}
    content, in_archive = controller_files(files.values(), extras)
    shipped = {part: _with_file(part, in_archive[file]) for part, file in files.items()}
    members = (_part(classes[part], part, here.get(part, part), shipped.get(part, part)) for part in names)
    return Entry(name, tuple(members), Archive.of(content))


def _part(cls: type[Controller], name: str, here: str, shipped: str) -> _Part:
    fields = tuple(cls.settings_class().model_fields)
    return _Part(name, here, shipped, fields, installed_digest(cls), is_baseline(cls))


def _with_file(part: str, file: Path | str) -> str:
    return f"{file}:{part.rpartition(':')[2]}"


def _own_choice(entry: Entry, values: Values) -> Values:
    """The settings that an instance was made with and keeps. They tell two of one class apart."""
    settings = getattr(entry.given, "settings", None)
    if not isinstance(settings, Settings):
        return {}
    overruled = {key.rpartition(".")[2] for key in entry.applicable(values)}
    own = settings.model_dump(mode="json", exclude_defaults=True, exclude=overruled)
    return {key: f"{value:g}" if isinstance(value, float) else value for key, value in own.items()}


def _label(name: str, choice: Values, addition: Addition | None) -> str:
    words = [f"{key}={value}" for key, value in choice.items()]
    if addition:
        words += [addition.label] if addition.label else [f"{key}={value}" for key, value in addition.settings.items()]
    return f"{name} ({', '.join(words)})" if words else name

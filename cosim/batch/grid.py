"""From a study to its runs, each checked before any of them starts."""

import hashlib
import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Sized
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from ..bridge.arrival_draws import draws_arrivals
from ..bridge.config import read_config
from ..bridge.inputs import portable_files
from ..model.errors import InputError
from ..model.settings import ReportSettings, RunSettings, unknown
from ..scenario.setup import Setup, split_settings
from ..scenario.source import load_design
from .archives import Archive
from .definition import MAX_RUNS, Study
from .designs import with_designs
from .variants import Objects, Values, Variant, combinations, located, variants_of
from .worker import Job

_BLAND_STEMS = ("run", "osm", "scenario", "sumo")  # the folder says more
_AXES = {"cav": "cav", "seed": "seeds", "scale": "scales"}  # settings that are keys of the study itself


@dataclass(frozen=True)
class Planned:
    """A run of a study: where it stands in the tables, and what a worker needs."""

    name: str  # of its folder
    labels: Values  # scenario, the varied run settings, cav, controller, seed
    job: Job
    archives: tuple[Archive, ...]
    variant: Variant


@dataclass(frozen=True)
class Plan:
    runs: list[Planned]
    conditions: list[str]  # the varied run settings
    baselines: list[str]  # labels of the controllers among which the best is sought
    designs: dict[str, str]  # the label of each one's base
    reporting: dict[str, Values]  # the settings for the report, by scenario


def plan_study(study: Study, folder: Path, objects: Objects | None = None) -> Plan:
    """`folder` is what the study's relative paths start from."""
    _check_axes(study)
    varied: Values = {"scale": study.scales} if study.scales else {}
    varied |= {key: values for key, values in study.grid.items() if key in RunSettings.model_fields}
    all_shares = {*(study.cav or [0]), *(share for addition in study.also for share in addition.cav or ())}
    names, bases = with_designs(study)
    axes: list[Sized] = [names, all_shares, study.seeds, *varied.values()]
    runs_each = math.prod(map(len, axes))
    variants = variants_of(study, objects or {}, folder, MAX_RUNS // runs_each)
    fixed = {key: value for key, value in study.settings.items() if key in RunSettings.model_fields}
    labelled, places = _scenarios(names, folder)
    runs, reporting = [], {}
    _check_additions(study, list(labelled.values()))
    for name, label in labelled.items():
        scenario, base = places[name], bases.get(name, name if name in bases.values() else None)
        try:
            source = load_design(scenario, places[base] if base else None)
        except InputError as error:
            raise InputError(f"in the design {label}: {error}" if name in bases else str(error)) from None
        config = read_config(source.config, study.sumo_options)
        archive = Archive.of(portable_files(config))
        pairing = {"arrivals_of": places[base]} if base and draws_arrivals(config) else {}
        for conditions in combinations(varied):
            settings, defaults = split_settings({**source.settings, **fixed, **conditions})
            Setup.of(config, settings)
            usual = study.cav or [settings.cav]
            shares = list(dict.fromkeys(share for one in variants for share in one.shares(label, usual)))
            if settings.cav_types and len(shares) > 1:
                raise InputError("cav_types names the CAVs, so several shares of CAVs would all give the same runs")
            for_reports = set(ReportSettings.model_fields)
            reporting[label] = settings.model_dump(exclude_unset=True, include=for_reports)
            shared = settings.model_dump(exclude_unset=True, exclude=for_reports)
            for seed, share, one in itertools.product(study.seeds, shares, variants):
                if share not in one.shares(label, usual):
                    continue
                labels = {"scenario": label, **conditions, "cav": share, "controller": one.label, "seed": seed}
                own, _ = split_settings(shared | one.view | {"cav": share, "seed": seed})
                values = own.model_dump(exclude_unset=True) | one.entry.applicable(defaults) | one.settings
                job = _job(study, scenario, archive, one, values)
                job = replace(job, origin={**job.origin, **pairing})
                runs.append(Planned(_folder_name(labels), labels, job, (archive, one.entry.archive), one))
    _check_distinct(runs)
    designs = {labelled[design]: labelled[base] for design, base in bases.items()}
    return Plan(runs, list(varied), list(dict.fromkeys(_baselines(study, variants))), designs, reporting)


def _job(study: Study, scenario: str, inputs: Archive, variant: Variant, values: Values) -> Job:
    entry = variant.entry
    identity = [inputs.digest, entry.archive.digest, entry.shipped, variant.resolved, values, study.conflicts]
    identity.append([part.installed for part in entry.parts])
    first_seed = values["seed"] == study.seeds[0]
    return Job(
        controller=entry.shipped,
        settings=values,
        conflicts=study.conflicts,
        keep_trace=study.keep_traces is True or (bool(study.keep_traces) and first_seed),
        time_limit=study.time_limit,
        origin={"scenario": scenario, "controller": entry.name, "sumo_options": study.sumo_options},
        fingerprint=_digest([identity, version("sumo-cosim"), version("eclipse-sumo")]),
        version=version("sumo-cosim"),
        pickled=entry.given is not None,
    )


def _check_axes(study: Study) -> None:
    for key, axis in _AXES.items():
        if key in study.grid or (key in study.settings and (key == "seed" or getattr(study, axis))):
            raise InputError(f"give '{key}' through '{axis}', not as a setting")
    if shown := study.grid.keys() & ReportSettings.model_fields.keys():
        raise InputError(f"'{min(shown)}' does not change a run: give it under settings, or to cosim report")
    if twice := study.grid.keys() & study.settings.keys():
        raise InputError(f"'{min(twice)}' stands in both settings and grid")
    axes = {axis: getattr(study, axis) or [] for axis in ("scenarios", "cav", "scales", "seeds")} | study.grid
    for axis, values in axes.items():
        for value, count in Counter(map(str, values)).most_common(1):
            if count > 1:
                raise InputError(f"{axis} lists {value} twice")


def _check_additions(study: Study, scenarios: list[str]) -> None:
    for addition in study.also:
        if strange := set(addition.scenarios or ()).difference(scenarios):
            raise InputError(f"in [[also]]: {unknown('scenario', min(strange), scenarios)}")


def _check_distinct(runs: list[Planned]) -> None:
    counts = Counter(run.name for run in runs)
    if labels := next((run.labels for run in runs if counts[run.name] > 1), None):
        case = f"{labels['controller']} on {labels['scenario']} at a share of {labels['cav']:g}"
        raise InputError(f"[[also]] repeats {case}: give it other cases, or a label")


def _scenarios(names: list[str], folder: Path) -> tuple[dict[str, str], dict[str, str]]:
    """Each one's label, which is the file's stem where that tells them apart; and where it is."""
    places, stems = {}, {}
    for name in names:
        path = located(name, folder)
        is_file = re.search(r"[/\\]|\.(toml|sumocfg|csv|xlsx?)\b", name, re.IGNORECASE) or path.is_file()
        places[name] = str(path) if is_file else name
        stems[name] = _stem(Path(places[name]))
    counts = Counter(stems.values())
    return {name: stem if counts[stem] == 1 else name for name, stem in stems.items()}, places


def _stem(path: Path) -> str:
    stem = re.sub(r"\.(toml|sumocfg|csv|xlsx?)(\.gz)?\b", "", path.name)
    return path.parent.name if stem in _BLAND_STEMS and path.parent.name else stem


def _baselines(study: Study, variants: list[Variant]) -> list[str]:
    """Without a baseline among the controllers, the first of them serves as one. A twin never does."""
    variants = [one for one in variants if not one.is_twin]
    if study.baseline is None:
        known = [one.label for one in variants if one.entry.is_baseline]
        return known or [variants[0].label]
    if named := [one.label for one in variants if study.baseline in (one.label, one.entry.name)]:
        return named
    raise InputError(f"the baseline '{study.baseline}' is not among the controllers: {', '.join(study.controllers)}")


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _folder_name(labels: Values) -> str:
    """Readable, and with a digest wherever shortening or a file system could make two names one."""
    words = [f"{value}" if key in ("scenario", "controller") else f"{key}{value}" for key, value in labels.items()]
    if all(re.fullmatch(r"[a-z0-9][a-z0-9+.-]{0,39}", word) for word in words) and len(words) < 7:
        return "_".join(words)
    plain = "_".join(re.sub(r"[^A-Za-z0-9+.]+", "-", word).strip("-.")[-40:] for word in words)
    return f"{plain[:120]}_{_digest(labels)[:8]}"

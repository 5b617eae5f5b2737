"""Fitting a scenario's drivers to the way in which queues leave the stop lines of a real street."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from ..analysis.logs.run_log import run_log
from ..bridge.config import read_config
from ..field.logs.detector_reader import read_detectors
from ..field.logs.detectors import of_signal
from ..field.logs.discharge import QUEUE, queues_of
from ..field.logs.reader import read_log
from ..files.disk import scratch_folder
from ..files.moving import replacing
from ..files.notes import tell, untold
from ..files.tables import Paths, paths_of
from ..model.arrays import Floats
from ..model.errors import InputError
from ..scenario.content import beside
from ..scenario.description import Built, TravelTime, stated_in
from ..scenario.drivers import ACCELERATION, SPEED_FACTOR, TIME_GAP, Parameter, with_drivers
from ..scenario.library import bundled, locate
from ..scenario.net_file import read_roads
from ..scenario.source import load_scenario
from .observing import ends_of, observed_run

_ROUNDS = 3  # runs at the best values so far, after those that probe each parameter
_FEWEST_QUEUES, _ENOUGH_QUEUES = 8, 40  # start-up losses scatter by 1.5 s, so the mean of half of 40 is good to 0.3 s
_DISCHARGE = {"headway_s": ("headway", 0.1), "start_up_loss_s": ("start-up loss", 0.5)}  # errors in s that weigh alike
_TRAVEL_TIME_ERROR = 0.05  # of the observed time, which weighs as much

_Values = Mapping[Parameter, float]


@dataclass(frozen=True)
class Calibration:
    """`vehicle` has the fitted attributes of SUMO's vehicle type. `errors` has a row for each measure and part of the
    data, in seconds: measure, part (fitted or held out), samples, observed, standard_error, before and after."""

    vehicle: dict[str, float]
    errors: pd.DataFrame


@dataclass(frozen=True)
class _Target:
    measure: str
    is_fitted: bool
    samples: int
    observed: float  # s
    standard_error: float
    scale: float  # s of error that count as one


def calibrate(
    scenario: str | Path,
    log: Paths = None,
    detectors: Paths = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> Calibration:
    """Fit the time gap and the acceleration of a scenario's first vehicle type to the queues in a controller log.

    The earlier half of the queues is fitted and the later half held out. If the scenario states observed travel times,
    the desired speed is fitted too, to every other one of them. `out` is the scenario `.toml` to write.
    """
    _, path, variant = locate(scenario)
    if not isinstance(stated := stated_in(path, variant), Built):
        kinds = "a corridor description or a Synchro model"
        raise InputError(f"'{scenario}' has its own vehicle types: calibrate {kinds}, and copy the values into them")
    if out is not None:
        _check_free(Path(out), path, overwrite)
    stretches = [stretch for stretch in stated.travel_time if stretch.observed]
    logs = paths_of(log) or [beside(path.parent, name) for name in stated.log.events]
    tables = paths_of(detectors) or [beside(path.parent, name) for name in stated.log.detectors]
    queues = _street_queues(logs, tables)
    targets = [*_queue_targets(queues), *_travel_targets(stretches)]
    time_gap = replace(TIME_GAP, least=max(TIME_GAP.least, stated.step))  # a shorter one lets SUMO's cars collide
    parameters = [time_gap, ACCELERATION, SPEED_FACTOR] if stretches else [time_gap, ACCELERATION]
    trials = _Trials(f"{path}:{variant}" if variant else str(path), stated, stretches)
    before = trials.simulate({})
    values = _fit({one: one.stated_in(stated) for one in parameters}, before, targets, trials.simulate)
    errors = _errors(targets, before, trials.simulate(values))
    limited = [one.name for one, value in values.items() if value in (one.least, one.most)]
    tell(f"{name} is at the end of the range that calibration allows" for name in limited)
    if out is not None:
        with replacing(Path(out), overwrite) as partial:
            base = str(scenario) if str(scenario) in bundled() else _seen_from(Path(out), path, variant)
            partial.write_text(with_drivers(base, stated, values, queues["signal"].unique().tolist()), "utf-8")
    return Calibration({one.name: value for one, value in values.items()}, errors)


def _check_free(out: Path, scenario: Path, overwrite: bool) -> None:
    if out.suffix.lower() != ".toml" or not out.parent.is_dir():
        raise InputError(f"'{out}' must be a .toml file in a folder that exists")
    if out.resolve() == scenario.resolve():
        raise InputError(f"the result is based on '{out}', so it cannot replace it; choose another --out")
    if out.exists() and not overwrite:
        raise InputError(f"'{out}' exists; choose another --out, or pass --overwrite")


def _seen_from(out: Path, path: Path, variant: str) -> str:
    folder = out.resolve().parent
    name = Path(os.path.relpath(path.resolve(), folder)) if path.resolve().anchor == folder.anchor else path
    return f"{name.as_posix()}:{variant}" if variant else name.as_posix()


def _street_queues(logs: Sequence[Path], tables: Sequence[Path]) -> pd.DataFrame:
    """In the order of time."""
    if not (logs and tables):
        raise InputError("calibration needs an event log and its detector table: pass --log EVENTS --detectors TABLE")
    detectors = read_detectors(tables)
    queues = queues_of((events, of_signal(detectors, events)) for events in read_log(logs))
    if len(queues) < _FEWEST_QUEUES:
        need = f"Calibration needs {_FEWEST_QUEUES}, on the stop-bar count detectors of single lanes"
        raise InputError(f"the log shows {len(queues)} queues of {QUEUE} vehicles. {need}")
    if len(queues) < _ENOUGH_QUEUES:
        tell([f"the log shows only {len(queues)} queues, so the fit is rough: see the standard errors"])
    return queues.sort_values("green_start", kind="stable")


def _queue_targets(queues: pd.DataFrame) -> list[_Target]:
    halves = {True: queues[: len(queues) // 2], False: queues[len(queues) // 2 :]}
    return [
        _Target(measure, is_fitted, len(half), half[column].mean(), half[column].std() / len(half) ** 0.5, scale)
        for column, (measure, scale) in _DISCHARGE.items()
        for is_fitted, half in halves.items()
    ]


def _travel_targets(stretches: Sequence[TravelTime]) -> list[_Target]:
    return [
        _Target(_named(one), number % 2 == 0, 1, one.seconds, np.nan, _TRAVEL_TIME_ERROR * one.seconds)
        for number, one in enumerate(stretches)
    ]


def _named(stretch: TravelTime) -> str:
    return f"travel time from {stretch.start} to {stretch.end}"


class _Trials:
    """Runs of the scenario with other drivers, each on a new seed."""

    def __init__(self, base: str, stated: Built, stretches: Sequence[TravelTime]) -> None:
        roads = read_roads(read_config(load_scenario(base).config).net)
        self._base, self._stated, self._seed = base, stated, 0
        self._ends = {_named(stretch): ends_of(stretch, roads) for stretch in stretches}

    def simulate(self, values: _Values) -> dict[str, float]:
        """Seconds by measure. The run's queues pass through the same code as the street's."""
        self._seed += 1
        with scratch_folder() as folder:
            trial = folder / "calibration.toml"
            trial.write_text(with_drivers(self._base, self._stated, values), "utf-8")
            with untold(), observed_run(trial, self._seed) as seen:
                queues = queues_of((signal.events, signal.detectors) for signal in run_log(seen.run, 0))
        if len(queues) < _FEWEST_QUEUES:
            advice = "calibrate on a busier or a longer period"
            raise InputError(f"a run of the scenario has only {len(queues)} queues of {QUEUE} vehicles; {advice}")
        measured = {measure: float(queues[column].mean()) for column, (measure, _) in _DISCHARGE.items()}
        for measure, ends in self._ends.items():
            if not (durations := list(seen.durations(*ends))):
                raise InputError(f"no simulated vehicle gives a {measure}")
            measured[measure] = float(np.mean(durations))
        return measured


def _fit(
    start: _Values,
    at_start: Mapping[str, float],
    targets: Sequence[_Target],
    simulate: Callable[[_Values], Mapping[str, float]],
) -> _Values:
    """A run's measures are noisy, so each round fits planes through all runs so far, and tries their best point."""
    fitted = [target for target in targets if target.is_fitted]

    def misses(measured: Mapping[str, float]) -> list[float]:
        return [(measured[target.measure] - target.observed) / target.scale for target in fitted]

    tried, missed = [start], [misses(at_start)]
    for parameter, value in start.items():
        probe = value * parameter.probe
        tried.append(
            {**start, parameter: probe if parameter.least <= probe <= parameter.most else value / parameter.probe}
        )
        missed.append(misses(simulate(tried[-1])))
    for _ in range(_ROUNDS):
        tried.append(_best(tried, np.array(missed)))
        missed.append(misses(simulate(tried[-1])))
    return _best(tried, np.array(missed))


def _best(tried: Sequence[_Values], missed: Floats) -> _Values:
    """`missed` is by run and target."""
    parameters = list(tried[0])
    points = np.array([[1.0, *(values[one] ** one.power for one in parameters)] for values in tried])
    planes = np.linalg.lstsq(points, missed)[0]
    bounds = np.sort([[one.least**one.power, one.most**one.power] for one in parameters]).T
    best = lsq_linear(planes[1:].T, -planes[0], bounds).x
    return {one: round(float(value**one.power), 2) for one, value in zip(parameters, best, strict=True)}


def _errors(targets: Sequence[_Target], before: Mapping[str, float], after: Mapping[str, float]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "measure": target.measure,
            "part": "fitted" if target.is_fitted else "held out",
            "samples": target.samples,
            "observed": target.observed,
            "standard_error": target.standard_error,
            "before": before[target.measure],
            "after": after[target.measure],
        }
        for target in targets
    )

"""Short simulations with no controller, whose only results are what the traffic wanted and how it fared."""

import copy
import math
import xml.etree.ElementTree as ET
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..files.disk import scratch_folder
from ..files.xml_files import add, elements, mentions, read_tree, seconds, write_tree
from ..model.trip_spans import TripSpans
from .builtins import shown_programs, with_logics
from .config import Config, is_output
from .plain_paths import plain_path
from .route_draws import draws_depend_on_traffic
from .session import session
from .staging import stage
from .tools import run_tool

_LONGEST_SURVEY = 86_400.0  # s; a scenario with no end may have flows with none
_HIDES_TRAFFIC = ("max-depart-delay",)  # a vehicle that SUMO discards would count as no delay
_OUTPUT_FORMS = ("vehroute-output.", "save-state.", "human-readable-time", "output.format")
_LIGHTS = "cosim-trial-lights.xml"
_JOURNEY_OPTIONS = {f"vehroute-output.{name}": "true" for name in ("exit-times", "last-route", "write-unfinished")}


@dataclass(frozen=True)
class Departure:
    time: float  # s
    type: str
    vehicle_class: str
    edges: tuple[str, ...]
    acceleration: float  # m/s², the most that it can


@dataclass(frozen=True)
class Journey:
    """A vehicle's way through a trial."""

    type: str
    edges: tuple[str, ...]
    times: tuple[float, ...]  # s: its departure, then when it left each edge, as far as it came
    dwells: bool  # it has scheduled stops


@dataclass(frozen=True)
class Trial:
    delay: float  # s a vehicle: SUMO's time loss and the wait to enter, of unfinished and undeparted vehicles too
    journeys: tuple[Journey, ...]
    accumulation: tuple[int, int]  # the vehicles in the net or waiting to enter it: halfway through, and at the end
    lights: Mapping[str, list[tuple[float, str]]] = field(default_factory=dict)  # by signal: times and new states


def traffic_options(config: Config) -> Config:
    """Only the options that shape the traffic, in a fixed order: no seed and no outputs."""
    kept = {
        name: value
        for name, value in sorted(config.options.items())
        if not (name == "seed" or name in _HIDES_TRAFFIC or name.startswith(_OUTPUT_FORMS) or is_output(name, value))
    }
    return Config(kept, human_types=config.human_types)


def list_departures(
    config: Config, seed: int, end: float | None, socket: bool, actuated: Collection[str] = ()
) -> list[Departure]:
    """The demand itself, however little of it a signal would let in: each vehicle leaves the road as it enters.
    So nobody meets the `actuated` signals, and SUMO is spared their programs."""
    departures = []
    last = config.begin + _LONGEST_SURVEY if end is None else end
    survey = traffic_options(config).updated({"seed": seed})
    spared = {} if draws_depend_on_traffic(config) else dict.fromkeys(actuated, "")  # pedestrians do meet them
    survey = replace(survey, reprogrammed=frozenset(spared))
    with scratch_folder() as folder, session(_staged(survey, folder, spared), socket=socket) as sumo:
        simulation, vehicle = sumo.api.simulation, sumo.api.vehicle
        while (now := simulation.getTime()) < last and (end is not None or simulation.getMinExpectedNumber()):
            sumo.api.simulationStep()
            for one in vehicle.getIDList():
                ahead = vehicle.getRoute(one)[max(vehicle.getRouteIndex(one), 0) :]
                kind = vehicle.getTypeID(one), vehicle.getVehicleClass(one)
                departures.append(Departure(now, *kind, tuple(ahead), vehicle.getAccel(one)))
                vehicle.remove(one)
    return departures


def run_trial(config: Config, logics: ET.Element, seed: int, period: tuple[float, float], socket: bool) -> Trial:
    """Simulate `period` with the programs in `logics` for the signals' own. Several threads may do so at once."""
    begin, end = period
    with scratch_folder() as folder:
        trial = traffic_options(config).updated({"seed": seed, "begin": begin})
        trial = trial.updated({"vehroute-output": folder / "journeys.xml", **_JOURNEY_OPTIONS})
        logged = copy.deepcopy(logics)
        add(logged, "timedEvent", type="SaveTLSSwitchStates", dest=_LIGHTS)
        trial = with_logics(trial, logged, folder / "trial.add.xml")
        staged = _staged(trial, folder, shown_programs(logics))
        if _spreads_flows_until_the_end(config):
            with session(staged, socket=socket) as sumo:
                sumo.api.simulationStep(end)
        else:
            run_tool("sumo", ["-c", str(plain_path(staged)), "--end", str(end)])
        made = tuple(_journeys(folder / "journeys.xml"))
        trips = [dict(element.attrib) for element in elements(folder / "tripinfo.xml", {"tripinfo"})]
        halfway, at_the_end = _spans(trips, end).accumulation(np.array([(begin + end) / 2, end])).tolist()
        return Trial(_mean_delay(trips), made, (halfway, at_the_end), _lights(folder / _LIGHTS))


def _spreads_flows_until_the_end(config: Config) -> bool:
    """Whether it may have a flow with a number of vehicles and no end, which an earlier `--end` would squeeze."""
    files = [*config.files("route-files"), *config.files("additional-files")]
    return any(mentions(file, "number", "<include") for file in files)


def _staged(config: Config, folder: Path, only_programs: Mapping[str, str]) -> Path:
    """Without the emission devices of a real run, which take a third of SUMO's time."""
    staged = stage(config, folder.resolve(), only_programs=only_programs)
    root = read_tree(staged)
    for option in root.findall("device.emissions.probability"):
        option.set("value", "0")
    write_tree(root, staged)
    return staged


def _spans(trips: list[dict[str, str]], end: float) -> TripSpans:
    """SUMO gives -1 for a departure or an arrival that had not happened by the `end`."""
    departure, arrival, waited = (
        np.array([seconds(trip[name]) for trip in trips]) for name in ("depart", "arrival", "departDelay")
    )
    due = np.where(departure < 0, end, departure) - waited
    return TripSpans(due, np.where(departure < 0, np.inf, departure), np.where(arrival < 0, np.inf, arrival))


def _mean_delay(trips: list[dict[str, str]]) -> float:
    delays = [seconds(trip["timeLoss"]) + seconds(trip["departDelay"]) for trip in trips]
    return math.fsum(delays) / max(len(delays), 1)


def _lights(path: Path) -> dict[str, list[tuple[float, str]]]:
    lights: dict[str, list[tuple[float, str]]] = {}
    for change in elements(path, {"tlsState"}):
        lights.setdefault(change.attrib["id"], []).append((seconds(change.attrib["time"]), change.attrib["state"]))
    return lights


def _journeys(path: Path) -> Iterator[Journey]:
    for vehicle in elements(path, {"vehicle"}):
        route = vehicle.find("route")
        if route is None or "exitTimes" not in route.attrib:
            continue
        exits = [time for time in map(float, route.attrib["exitTimes"].split()) if time >= 0]
        yield Journey(
            type=vehicle.get("type", "DEFAULT_VEHTYPE"),
            edges=tuple(route.attrib["edges"].split()),
            times=(seconds(vehicle.attrib["depart"]), *exits),
            dwells=vehicle.find("stop") is not None,
        )

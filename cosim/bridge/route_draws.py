"""Giving every controller the routes that the scenario's own program gets.

SUMO draws a flow's routes as it runs, from the random numbers that pedestrians and random departures use too. How many
those take depends on the traffic, so another controller would get other routes.
"""

import contextlib
from collections.abc import Mapping

from ..files.xml_files import mentions
from ..model.fleet import Fleet
from .config import Config
from .enlisting import enlist
from .rehearsal import rehearse
from .session import Sumo

_SHARE_THE_DRAWS = ("<person", "<container", "<rerouter", "<calibrator", "random")  # words in a scenario's files
_REROUTED = "!var#"  # in the id that SUMO gives to a route that it has worked out itself


def stated_route(sumo: Sumo, vehicle_id: str) -> str:
    """The id of the route that the scenario gave it; empty if SUMO has found it one, which depends on the traffic."""
    route = str(sumo.api.vehicle.getRouteID(vehicle_id))
    return "" if _REROUTED in route else route


def draws_depend_on_traffic(config: Config) -> bool:
    files = [*config.files("route-files"), *config.files("additional-files")]
    if not any(mentions(file, "<routeDistribution") for file in files):
        return False
    by_option = any("random" in value for name, value in config.options.items() if name.startswith("default."))
    has_flows = any(mentions(file, "<flow") for file in files)
    return has_flows and (by_option or any(mentions(file, *_SHARE_THE_DRAWS) for file in files))


def drawn_routes(config: Config, fleet: Fleet, end: float | None, socket: bool) -> dict[str, str]:
    """Each vehicle's route in a run without control."""
    routes = {}

    def note_routes(sumo: Sumo) -> None:
        for vehicle_id in sumo.api.simulation.getLoadedIDList():
            with contextlib.suppress(sumo.refusal):  # it was dropped at once
                routes[vehicle_id] = stated_route(sumo, vehicle_id)
        for vehicle_id in sumo.api.simulation.getDepartedIDList():
            enlist(sumo, fleet, vehicle_id)

    rehearse(config, end, socket, note_routes)
    return {vehicle_id: route for vehicle_id, route in routes.items() if route}


def keep_routes(sumo: Sumo, routes: Mapping[str, str]) -> None:
    """Call it after every step. A vehicle that has already entered on another edge keeps the route that it drew."""
    for vehicle_id in sumo.api.simulation.getLoadedIDList():
        with contextlib.suppress(sumo.refusal):
            if vehicle_id in routes and stated_route(sumo, vehicle_id) not in ("", routes[vehicle_id]):
                sumo.api.vehicle.setRouteID(vehicle_id, routes[vehicle_id])

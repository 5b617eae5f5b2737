"""A controller's run gets the routes of the run without control, where SUMO by itself would draw others."""

from dataclasses import replace

from ..bridge.route_draws import drawn_routes, draws_depend_on_traffic
from ..model.controller import Controller
from ..model.pair import is_passive
from ..scenario.setup import Setup


def with_same_routes(setup: Setup, controller: Controller) -> Setup:
    """Call it while the setup still has the scenario's own programs."""
    controls = bool(controller.builtins) or not is_passive(controller)
    if not controls or not draws_depend_on_traffic(setup.config):
        return setup
    routes = drawn_routes(setup.config, setup.fleet, setup.end, setup.socket)
    config = setup.config
    if "vehroute-output" in config.options:  # which would also list the draw that was set aside
        config = config.updated({"vehroute-output.last-route": "true"})
    return replace(setup, config=config, drawn_routes=routes)

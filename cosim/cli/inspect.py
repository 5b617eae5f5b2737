"""`cosim inspect` and `cosim list`."""

from collections.abc import Iterable
from itertools import compress
from typing import TYPE_CHECKING, Annotated

import typer

from .common import ScenarioArgument, SetOption, parse_settings, print_table

if TYPE_CHECKING:
    from ..model.network import Network, Signal
    from ..model.settings import Settings

_LEGEND = (
    "A turn's green outlasts the oncoming groups named, so that it meets no yellow trap. An intergreen is yellow and "
    "red clearance together. For a crossing, min green is the walk, and the intergreen the pedestrian clearance.\n"
)


def inspect(scenario: ScenarioArgument, settings: SetOption = None) -> None:
    """Show a scenario's signals, their rules with the source of each figure, and what cannot be controlled."""
    from ..scenario.setup import inspect

    network = inspect(scenario, settings=parse_settings(settings))
    for signal in network.signals:
        if signal.groups:
            _print_signal(network, signal)
    if any(signal.groups for signal in network.signals):
        print(_LEGEND)
    kept = [signal for signal in network.signals if not signal.controllable]
    print(f"{len(network.signals) - len(kept)} of {len(network.signals)} signals can be controlled.")
    for signal in kept:
        print(f"Signal {signal.id} keeps its own program: {signal.excluded}.")


def _print_signal(network: "Network", signal: "Signal") -> None:
    print(f"Signal {signal.id}: {signal.program} program, {len(signal.stages)} stages")
    heads = ("group", "movement", "kind", "links", "stages", "conflicts with", "yields to", "outlasts")
    print_table(heads, (_structure(network, signal, group) for group in signal.groups), text_columns=len(heads))
    switched = [group for group in signal.groups if not network.groups[group].fixed]
    heads_of_times = ("group", "min green", "min arrow", "yellow", "min red", "red-amber", "intergreen to groups")
    print_table(heads_of_times, (_times(network, signal, group) for group in switched), text_columns=7)
    for approach in network.approaches:
        if network.signals[approach.signal] is signal:
            edges = {network.lanes[lane].edge for lane in approach.lanes if not network.lanes[lane].internal}
            lanes = len(approach.stop_lanes)
            print(
                f"approach {approach.id}: {approach.length:.0f} m, edges {len(edges)}, lanes at the stop line {lanes}"
            )
    print()


def _structure(network: "Network", signal: "Signal", number: int) -> tuple[str, ...]:
    group, own = network.groups[number], number - signal.groups[0]
    places = sorted({network.links[link].index for link in group.links})
    text = (str(number), group.name, group.kind, _listed(places))
    if group.fixed:
        return (*text, "never switched", "", "", "")
    stages = [stage for stage, one in enumerate(signal.stages) if number in one.groups]
    conflicts = [not fits for fits in signal.compatible[own]]
    related = (compress(signal.groups, row) for row in (conflicts, signal.yields[own], signal.traps[own]))
    return (*text, _listed(stages), *map(_listed, related))


def _times(network: "Network", signal: "Signal", number: int) -> tuple[str, ...]:
    """Each figure with its source."""
    group, own = network.groups[number], number - signal.groups[0]
    cleared_for: dict[str, list[int]] = {}
    intergreens = zip(signal.groups, signal.intergreen[own], signal.intergreen_sources[own], strict=True)
    for other, seconds, source in intergreens:
        if seconds:
            cleared_for.setdefault(_figure(seconds, source), []).append(other)
    return (
        str(number),
        _figure(group.min_green, group.sources.min_green),
        _figure(group.min_arrow, group.sources.min_arrow),
        _figure(group.yellow, group.sources.yellow),
        _figure(group.min_red, group.sources.min_red),
        _figure(group.red_amber, "program"),
        "; ".join(f"{figure} to {_listed(others)}" for figure, others in cleared_for.items()),
    )


def _figure(seconds: float, source: str) -> str:
    return f"{seconds:g} s ({source})" if seconds else ""


def _listed(numbers: Iterable[int]) -> str:
    return " ".join(map(str, numbers))


def list_names(controller: Annotated[str | None, typer.Argument(help="Show this one's settings.")] = None) -> None:
    """List the controllers, bundled scenarios and run settings, or one controller's settings."""
    from ..model.settings import RunSettings
    from ..scenario.source import bundled
    from ..simulation.registry import controller_class, registered

    if controller is not None:
        _print_settings(controller_class(controller).settings_class())
        return
    purposes = ((name, (controller_class(name).__doc__ or "").partition("\n")[0]) for name in registered())
    print_table(("controller", ""), purposes, text_columns=2)
    print()
    print_table(("scenario", ""), bundled().items(), text_columns=2)
    print()
    _print_settings(RunSettings)


def _print_settings(model: "type[Settings]") -> None:
    rows = []
    for name, field in model.model_fields.items():
        default = "" if field.default is None else str(field.default)
        meaning = " ".join((field.description or "").split())
        rows.append((name, default, meaning))
    print_table(("--set", "default", ""), rows, text_columns=3)


COMMANDS = {"inspect": inspect, "list": list_names}

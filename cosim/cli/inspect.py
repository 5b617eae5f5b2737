"""`cosim inspect` and `cosim list`."""

from typing import TYPE_CHECKING, Annotated

import typer

from .common import ScenarioArgument, SetOption, parse_settings, print_table

if TYPE_CHECKING:
    from ..model.controller import Settings
    from ..model.network import Network, Signal


def inspect(scenario: ScenarioArgument, settings: SetOption = None) -> None:
    """Show the signals, groups and approaches of a scenario, and what cannot be controlled."""
    from ..preparing import inspect

    network = inspect(scenario, settings=parse_settings(settings))
    for signal in network.signals:
        if signal.groups:
            _print_signal(network, signal)
    kept = [signal for signal in network.signals if not signal.controllable]
    print(f"{len(network.signals) - len(kept)} of {len(network.signals)} signals can be controlled.")
    for signal in kept:
        print(f"Signal {signal.id} keeps its own program: {signal.excluded}.")


def _print_signal(network: "Network", signal: "Signal") -> None:
    first = signal.groups[0]
    print(f"Signal {signal.id}: {signal.program} program, {len(signal.stages)} stages")
    rows: list[tuple[str, ...]] = []
    for own, number in enumerate(signal.groups):
        group = network.groups[number]
        places = sorted({network.links[link].index for link in group.links})
        stages = [str(stage) for stage, one in enumerate(signal.stages) if number in one.groups]
        rivals = [str(first + other) for other, fits in enumerate(signal.compatible[own]) if not fits]
        times = (group.min_green, group.yellow, max(signal.intergreen[own]))
        text = (str(number), group.name, group.kind, " ".join(map(str, places)))
        if group.fixed:
            rows.append((*text, "never switched", "", "", "", ""))
        else:
            rows.append((*text, " ".join(stages), " ".join(rivals), *(f"{time:g}" for time in times)))
    heads = ("group", "movement", "kind", "links", "stages", "conflicts with", "min green", "yellow", "intergreen")
    print_table(heads, rows, text_columns=6)
    for approach in network.approaches:
        if network.signals[approach.signal] is signal:
            edges = {network.lanes[lane].edge for lane in approach.lanes if not network.lanes[lane].internal}
            lanes = len(approach.stop_lanes)
            print(
                f"approach {approach.id}: {approach.length:.0f} m, edges {len(edges)}, lanes at the stop line {lanes}"
            )
    print()


def list_names(controller: Annotated[str | None, typer.Argument(help="Show this one's settings.")] = None) -> None:
    """List the controllers, bundled scenarios and run settings, or one controller's settings."""
    from ..registry import controller_class, registered
    from ..scenario.settings import RunSettings
    from ..scenario.source import bundled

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
    rows = (
        (name, "" if field.default is None else str(field.default), " ".join((field.description or "").split()))
        for name, field in model.model_fields.items()
    )
    print_table(("--set", "default", ""), rows, text_columns=3)


COMMANDS = {"inspect": inspect, "list": list_names}

"""From what a user calls a scenario to a SUMO configuration."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..model.errors import InputError
from .library import bundled, locate

__all__ = ["Scenario", "bundled", "load_scenario"]


@dataclass(frozen=True)
class Scenario:
    name: str
    config: Path  # the .sumocfg
    settings: Mapping[str, object] = field(default_factory=dict)  # defaults that the user's own settings override


def load_scenario(scenario: str | Path) -> Scenario:
    """Resolve a `.sumocfg`, or a bundled name, scenario `.toml` or Synchro model with its `:VARIANT`."""
    return load_design(scenario, None)


def load_design(scenario: str | Path, base: str | Path | None) -> Scenario:
    """If cosim builds both, it shares the arrivals of its base. A base is loaded as a design of itself."""
    name, path, variant = locate(scenario)
    if path.suffix.lower() == ".sumocfg":  # spared the loading of all that follows
        return Scenario(name, path)

    from .description import Buildable, SumoScenario, stated_in

    if (stated := stated_in(path, variant)) is None:
        return Scenario(name, path)
    if isinstance(stated, SumoScenario):
        config = path.parent / stated.sumocfg.replace("\\", "/")
        if not config.is_file():
            raise InputError(f"'{scenario}' names the configuration '{config}', which does not exist")
        return Scenario(name, config, stated.settings)

    from .builder import cached_build

    _, base_path, base_variant = locate(base or scenario)
    stated_base = stated_in(base_path, base_variant) if base else None
    paired = (stated_base, base_path.parent) if isinstance(stated_base, Buildable) else None
    return Scenario(name, cached_build(stated, path.parent, name, paired), stated.settings)

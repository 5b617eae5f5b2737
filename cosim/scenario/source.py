"""From what a user calls a scenario to a SUMO configuration."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError


@dataclass(frozen=True)
class Scenario:
    name: str
    config: Path  # the .sumocfg
    settings: Mapping[str, object] = field(default_factory=dict)  # defaults that the user's own settings override


def load_scenario(scenario: str | Path) -> Scenario:
    """Resolve a bundled name, a scenario `.toml` or a `.sumocfg`."""
    path = Path(scenario)
    if not path.is_file():
        raise InputError(f"scenario '{scenario}' does not exist")
    return Scenario(path.stem, path.absolute())

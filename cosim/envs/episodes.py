"""A `Simulation` for each episode of an environment."""

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from ..model.errors import InputError
from ..model.settings import RunSettings
from ..scenario.setup import Setup
from ..scenario.source import Scenario
from ..simulation.simulation import Simulation

_SEEDS = 2**31  # SUMO takes no larger one
RENDER_MODES = ["human"]  # in sumo-gui, which draws by itself


class _Episode(Simulation):
    """Takes over the net and the configuration that an earlier episode has read, since only the seed differs."""

    def __init__(self, earlier: "_Episode | None", scenario: str | Path, **arguments: Any) -> None:
        self._read: Setup | None = None if earlier is None else earlier._read
        self._source: Scenario | None = None if earlier is None else earlier._source
        super().__init__(scenario, **arguments)

    def _load(self, scenario: str | Path) -> Scenario:
        if self._source is None:
            self._source = super()._load(scenario)
        return self._source

    def _set_up(self, config: Path, sumo_options: Sequence[str], settings: RunSettings) -> Setup:
        if self._read is None:
            self._read = super()._set_up(config, sumo_options, settings)
        return self._read.with_seed(settings.seed)


class Episodes:
    """`arguments` are those of `Simulation`. The scenario is loaded once at the outset, so that bad input shows at
    once and the environment can size its spaces."""

    def __init__(self, scenario: str | Path, arguments: Mapping[str, Any], render_mode: str | None) -> None:
        if render_mode not in (None, *RENDER_MODES):
            raise InputError(f"render_mode must be None, or 'human' to watch in sumo-gui, not {render_mode!r}")
        self._scenario, self._arguments = scenario, dict(arguments)
        if render_mode == "human":
            self._arguments["gui"] = True
        out = self._arguments.pop("out", None)
        self._out = None if out is None else Path(out)
        with Simulation(scenario, **{**self._arguments, "gui": False}) as trial:
            self.network, self.settings = trial.network, trial.settings
            self.sample = trial.observation
        in_settings = (self._arguments.get("settings") or {}).get("seed")
        stated = self._arguments.pop("seed", None)
        self._first_seed = in_settings if stated is None else stated
        self._numbers = itertools.count(1)
        self._simulation: _Episode | None = None

    @property
    def simulation(self) -> Simulation:
        """Of the episode under way, or the last one."""
        if self._simulation is None:
            raise ResetNeeded("call reset() first")
        return self._simulation

    def running(self) -> Simulation:
        if self.simulation.done:
            raise ResetNeeded("the episode is over; call reset()")
        return self.simulation

    def seed_for(self, asked: int | None) -> int | None:
        """The environment's own seed stands in for that of the first `reset`."""
        if asked is None and self._simulation is None and self._first_seed is not None:
            return int(self._first_seed)
        return asked

    def start(self, seed: int | None, random: np.random.Generator) -> Simulation:
        """With a seed, the traffic is that of `cosim run --seed`. Without, the seed is drawn from `random`."""
        self.close()
        seed = int(random.integers(_SEEDS)) if seed is None else seed % _SEEDS
        arguments = {**self._arguments, "seed": seed, "out": self._next_folder()}
        self._simulation = _Episode(self._simulation, self._scenario, **arguments)
        return self._simulation

    def info(self) -> dict[str, Any]:
        return {"time": self.simulation.time, "guard": self.simulation.guard_counts}

    def conclude_step(self) -> tuple[bool, bool]:
        """Whether the traffic has left, and whether the time is up. Either closes the simulation, which stores it."""
        simulation = self.simulation
        if not simulation.done:
            return False, False
        simulation.close()
        return simulation.end is None, simulation.end is not None

    def close(self) -> None:
        if self._simulation is not None:
            self._simulation.close()

    def _next_folder(self) -> Path | None:
        """Making the folder claims it, so that the copies in a vector environment can share one `out`."""
        if self._out is None:
            return None
        while True:
            folder = self._out / f"episode-{next(self._numbers):04d}"
            try:
                self._out.mkdir(parents=True, exist_ok=True)
                with contextlib.suppress(FileExistsError):
                    folder.mkdir(exist_ok=bool(self._arguments.get("overwrite")))
                    return folder
            except OSError as error:
                raise InputError(f"cannot write to '{self._out}': {error.strerror}") from None

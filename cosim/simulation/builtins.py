"""What a controller wants set up in SUMO itself before the run."""

from dataclasses import replace
from pathlib import Path

from ..bridge import builtins
from ..derive.adaptive import adaptive_programs
from ..derive.programs import read_programs
from ..files.notes import tell
from ..model.controller import Controller, GlosaDevice, Retiming, SignalLogic
from ..scenario.setup import Setup


def with_builtins(setup: Setup, controller: Controller, files: Path) -> Setup:
    """With the files that this takes written into `files`, the run's `sumo/` folder."""
    config, programs = setup.config, setup.programs
    for builtin in controller.builtins:
        if isinstance(builtin, SignalLogic):
            changed = adaptive_programs(programs, setup.network, builtin)
            config = builtins.with_programs(config, changed, files / f"{builtin.kind}.add.xml")
            programs = {**programs, **changed}
        elif isinstance(builtin, Retiming) and any(signal.controllable for signal in setup.network.signals):
            from ..retiming.store import provide_plan
            from ..retiming.walks import short_green_notes

            plan = provide_plan(setup, builtin, files.parent)
            retimed = read_programs([plan])
            tell(short_green_notes(programs, retimed))
            config = config.with_program_file(plan, retimed)
            programs = {**programs, **retimed}
        elif isinstance(builtin, GlosaDevice) and setup.fleet.has_cavs:
            cavs = builtins.list_cavs(config, setup.fleet, setup.end, setup.socket)
            config = builtins.with_glosa(config, builtin, cavs)
    return replace(setup, config=config, programs=programs)

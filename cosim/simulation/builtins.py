"""What a controller wants set up in SUMO itself before the run."""

from dataclasses import replace
from pathlib import Path

from ..bridge import builtins
from ..derive.adaptive import adaptive_programs
from ..derive.programs import Program, read_programs
from ..files.notes import tell
from ..model.controller import Controller, GlosaDevice, OwnPhases, Retiming, SignalLogic
from ..model.signalling.own_phases import within_own_phases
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
            plan, retimed = _retimed(setup, builtin, files.parent)
            config = config.with_program_file(plan, retimed)
            programs = {**programs, **retimed}
        elif isinstance(builtin, OwnPhases):
            setup = replace(setup, network=within_own_phases(setup.network))
        elif isinstance(builtin, GlosaDevice) and setup.fleet.has_cavs:
            cavs = builtins.list_cavs(config, setup.fleet, setup.end, setup.socket)
            config = builtins.with_glosa(config, builtin, cavs)
    return replace(setup, config=config, programs=programs)


def _retimed(setup: Setup, request: Retiming, folder: Path) -> tuple[Path, dict[str, Program]]:
    """The plan's file and its programs. The user is told what they change beyond the timing."""
    from ..retiming.changes import phasing_notes
    from ..retiming.existing import cabinets_of
    from ..retiming.store import provide_plan
    from ..retiming.walks import short_green_notes

    plan = provide_plan(setup, request, folder)
    retimed = read_programs([plan])
    tell(short_green_notes(setup.programs, retimed))
    if not request.keep_phasing:
        tell(phasing_notes(list(cabinets_of(setup).values()), retimed))
    return plan, retimed

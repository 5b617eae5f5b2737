"""The plan of `cosim retime` as the files of a run, for the baselines that keep a scenario's phasing."""

from dataclasses import replace
from pathlib import Path

from ..derive.programs import Program, read_programs
from ..derive.timing import timing_of
from ..files.xml_files import write_tree
from ..model.controller import Retiming
from ..scenario.setup import Setup
from .choosing import Chooser
from .limits import Limits
from .rings.cabinets import Cabinet
from .sheets import write_plan, write_trials


def write_own_phasing(setup: Setup, request: Retiming, fixed: Path, sheet: Path, trials: Path, actuated: Path) -> None:
    limits = Limits(request.min_cycle, request.max_cycle, trial_length=request.trial_length)
    choice = Chooser(setup, replace(limits, trial_seeds=min(request.trial_seeds, limits.trial_seeds))).choose()
    retimed = {number: cabinet for number, cabinet in choice.existing.items() if number not in choice.kept}
    plan = replace(choice.plan, cabinets=retimed | dict(choice.plan.cabinets))
    write_tree(plan.logics(), actuated)
    write_tree(
        replace(plan, cabinets={number: _pretimed(one) for number, one in plan.cabinets.items()}).logics(), fixed
    )
    programs = read_programs([fixed])
    for cabinet in plan.cabinets.values():
        programs[cabinet.controller.id] = _at_full_splits(programs[cabinet.controller.id], cabinet)
    write_plan(sheet, setup.network, programs, choice.survey.lanes.group_flow, setup.config.begin)
    write_trials(trials, [(max(one.plan.cycles.values(), default=None), one.delays) for one in choice.tried])


def _at_full_splits(program: Program, cabinet: Cabinet) -> Program:
    """As a fixed-time program, whose offset is the start of its first phase."""
    if program.kind != "NEMA":
        return program.plan or program
    first = next(phase for ring in program.rings()[0] for phase in ring)
    start = cabinet.controller.on_the_clock(cabinet.controller.phase(first.name).start)
    return Program(program.id, "static", f"{start:g}", timing_of(program).cycle)


def _pretimed(cabinet: Cabinet) -> Cabinet:
    """With every phase at its split. A signal that runs free has no plan to follow, and stays actuated."""
    controller = cabinet.controller
    return cabinet if controller.mode == "actuated" else cabinet.with_timing(replace(controller, mode="fixed"))

"""Signal and trajectory control on SUMO scenarios. Everything public is named here and imported on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import envs as envs
    from . import plots as plots
    from .analysis.comparison import Comparison as Comparison
    from .analysis.comparison import open_comparison as open_comparison
    from .analysis.conflicts import Safety as Safety
    from .analysis.conflicts import conflicts as conflicts
    from .analysis.conflicts import safety as safety
    from .analysis.exporting import export as export
    from .analysis.fuel import vt_micro as vt_micro
    from .batch.compare import compare as compare
    from .batch.study import run_study as run_study
    from .bridge.emissions import sumo_fuel_map as sumo_fuel_map
    from .field.counts.table import counts as counts
    from .files.cache import cache_folder as cache_folder
    from .files.run_folder import Run as Run
    from .files.run_folder import open_run as open_run
    from .handover.job import retime as retime
    from .model.arrays import Bools as Bools
    from .model.arrays import Floats as Floats
    from .model.arrays import Ints as Ints
    from .model.arrays import Records as Records
    from .model.battery import LITRES_PER_WH as LITRES_PER_WH
    from .model.battery import battery_rate as battery_rate
    from .model.commands import BackgroundCycle as BackgroundCycle
    from .model.commands import Commands as Commands
    from .model.commands import CycleGreen as CycleGreen
    from .model.commands import Green as Green
    from .model.commands import Priority as Priority
    from .model.commands import SignalPlan as SignalPlan
    from .model.controller import Controller as Controller
    from .model.controller import GlosaDevice as GlosaDevice
    from .model.controller import OwnPhases as OwnPhases
    from .model.controller import Retiming as Retiming
    from .model.controller import SignalLogic as SignalLogic
    from .model.drivers import USUAL_DRIVER as USUAL_DRIVER
    from .model.errors import InputError as InputError
    from .model.errors import RunError as RunError
    from .model.fading import FadingCounts as FadingCounts
    from .model.fleet import runs_on_battery as runs_on_battery
    from .model.kernels import inlined_kernel as inlined_kernel
    from .model.kernels import inner_kernel as inner_kernel
    from .model.kernels import kernel as kernel
    from .model.network import Approach as Approach
    from .model.network import Detector as Detector
    from .model.network import Group as Group
    from .model.network import Lane as Lane
    from .model.network import Link as Link
    from .model.network import Network as Network
    from .model.network import Signal as Signal
    from .model.network import Stage as Stage
    from .model.observation import Light as Light
    from .model.observation import Observation as Observation
    from .model.observation import Queues as Queues
    from .model.observation import Reports as Reports
    from .model.observation import Signals as Signals
    from .model.observation import Transit as Transit
    from .model.observation import Vehicles as Vehicles
    from .model.pair import with_plans as with_plans
    from .model.roads import Movement as Movement
    from .model.roads import StopLane as StopLane
    from .model.settings import Settings as Settings
    from .model.signalling.group_sets import first_member as first_member
    from .model.signalling.rule_arrays import GreenTable as GreenTable
    from .model.signalling.rule_arrays import PackedRules as PackedRules
    from .model.signalling.rule_arrays import SignalRules as SignalRules
    from .model.signalling.stage_greens import stage_greens as stage_greens
    from .model.signalling.staging import fit_plan as fit_plan
    from .model.signalling.staging import plan_stages as plan_stages
    from .report.experiments import Experiment as Experiment
    from .report.experiments import Plot as Plot
    from .report.log_folder import log as log
    from .report.pages import write_report as write_report
    from .report.replay.animation import animate as animate
    from .report.reproduction import reproduce as reproduce
    from .scenario.builder import build_network as build_network
    from .scenario.setup import inspect as inspect
    from .service.server import serve as serve
    from .simulation.attaching import attach as attach
    from .simulation.runner import run as run
    from .simulation.simulation import Simulation as Simulation
    from .validation.calibration import calibrate as calibrate
    from .validation.checking import validate as validate

_PUBLIC = {
    "analysis.comparison": ["Comparison", "open_comparison"],
    "analysis.conflicts": ["Safety", "conflicts", "safety"],
    "analysis.exporting": ["export"],
    "analysis.fuel": ["vt_micro"],
    "batch.compare": ["compare"],
    "batch.study": ["run_study"],
    "bridge.emissions": ["sumo_fuel_map"],
    "field.counts.table": ["counts"],
    "files.cache": ["cache_folder"],
    "files.run_folder": ["Run", "open_run"],
    "handover.job": ["retime"],
    "model.arrays": ["Bools", "Floats", "Ints", "Records"],
    "model.battery": ["LITRES_PER_WH", "battery_rate"],
    "model.commands": ["BackgroundCycle", "Commands", "CycleGreen", "Green", "Priority", "SignalPlan"],
    "model.controller": ["Controller", "GlosaDevice", "OwnPhases", "Retiming", "SignalLogic"],
    "model.drivers": ["USUAL_DRIVER"],
    "model.errors": ["InputError", "RunError"],
    "model.fading": ["FadingCounts"],
    "model.fleet": ["runs_on_battery"],
    "model.kernels": ["inlined_kernel", "inner_kernel", "kernel"],
    "model.network": ["Approach", "Detector", "Group", "Lane", "Link", "Network", "Signal", "Stage"],
    "model.observation": ["Light", "Observation", "Queues", "Reports", "Signals", "Transit", "Vehicles"],
    "model.pair": ["with_plans"],
    "model.roads": ["Movement", "StopLane"],
    "model.settings": ["Settings"],
    "model.signalling.group_sets": ["first_member"],
    "model.signalling.rule_arrays": ["GreenTable", "PackedRules", "SignalRules"],
    "model.signalling.stage_greens": ["stage_greens"],
    "model.signalling.staging": ["fit_plan", "plan_stages"],
    "report.experiments": ["Experiment", "Plot"],
    "report.log_folder": ["log"],
    "report.pages": ["write_report"],
    "report.replay.animation": ["animate"],
    "report.reproduction": ["reproduce"],
    "scenario.builder": ["build_network"],
    "scenario.setup": ["inspect"],
    "service.server": ["serve"],
    "simulation.attaching": ["attach"],
    "simulation.runner": ["run"],
    "simulation.simulation": ["Simulation"],
    "validation.calibration": ["calibrate"],
    "validation.checking": ["validate"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted([*_HOME, "plots"])

    def __getattr__(name: str) -> object:
        if name in ("plots", "envs"):  # `envs` needs an extra, so `import *` leaves it out
            return import_module(f".{name}", __name__)
        if name not in _HOME:
            raise AttributeError(f"module 'cosim' has no attribute '{name}'")
        return getattr(import_module(f".{_HOME[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__

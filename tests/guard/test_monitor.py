"""The conflict monitor stops what a wrong reading of a program would show, and nothing else."""

from dataclasses import replace
from itertools import pairwise

import pytest
from support import CASES
from support.audit import run
from support.junctions import CROSSINGS, WALKERS, junction
from support.programs import foes_by_sumolib, generated
from support.signal_logs import periods, states_of
from support.unruly import Unruly

import cosim
from cosim.derive.programs import Program
from cosim.guard.monitor import ConflictMonitor, fault_in_program
from cosim.model.wiring import LoadedPhase, LoadedProgram, Wiring

SPLIT = CASES / "split-phasing" / "c.sumocfg"
NORTH, SOUTH = 1, 7  # the through links of its two split phases


def monitor_of(*states):
    """Link 0 is a left turn, 1 the oncoming through movement, and 2 the cross street."""
    program = LoadedProgram("static", tuple(LoadedPhase(state, "", (), True) for state in states), {})
    foes = frozenset({(0, 1), (0, 2), (1, 2)})
    return ConflictMonitor(Wiring(foes, frozenset(), frozenset(range(3)), (program,), "rrr"))


@pytest.mark.parametrize(
    ("states", "is_legal"),
    [
        (["gGr", "yyr", "rrG"], True),
        (["rGr", "gGr", "gyr", "grr", "Grr"], True),
        (["GGr"], False),  # an arrow across the oncoming green
        (["rGG"], False),
        (["grG"], False),  # yielding is no excuse where the program never has it
        (["rGr", "ryG"], False),
        (["Grr", "yGr"], False),  # the oncoming green during the arrow's yellow
        (["gGr", "Gyr"], False),  # the arrow during the oncoming yellow
        (["rrG", "rrr"], False),
    ],
)
def test_a_state_passes_only_if_the_program_has_a_precedent(states, is_legal):
    monitor = monitor_of("Grr", "yrr", "gGr", "yyr", "rrG", "rry")
    *before, last = [monitor.check(state) for state in states]
    assert not any(before)
    assert (last == "") == is_legal
    assert monitor.state == (["rrr", *states][-1 if is_legal else -2])


def rings_of(*states):
    phases = tuple(LoadedPhase(state, str(number), (), True) for number, state in enumerate(states, 1))
    return LoadedProgram("NEMA", phases, {"ring1": "1,0,3,0", "ring2": "2,0,3,0"})


def chosen_by_conditions(*states):
    choice = LoadedPhase("yyy", "", tuple(range(1, len(states) + 1)), False)
    return LoadedProgram("actuated", (choice, *(LoadedPhase(state, "", (0,), True) for state in states)), {})


@pytest.mark.parametrize(
    ("program", "refused"),
    [
        (rings_of("grr", "rGr", "rrG"), ""),
        (rings_of("Grr", "rGr", "rrG"), "GGr"),
        (chosen_by_conditions("gGr", "yyr", "rrG", "rry"), ""),
        (chosen_by_conditions("gGr", "yyr", "rGG", "rry"), "rGG"),
    ],
)
def test_a_program_that_lists_no_order_is_judged_by_each_state_that_it_can_show(program, refused):
    wiring = monitor_of("Grr", "yrr", "gGr", "yyr", "rrG", "rry").wiring
    assert fault_in_program(wiring, program)[0] == refused


def crossing_greens(stored):
    return [state for state in stored.signals.state if state[NORTH] in "Ggy" and state[SOUTH] in "Ggy"]


def short_periods(stored):
    """Greens under 5 s, yellows under 3 s, and greens that end with no yellow."""
    states = states_of(stored, stored.network.signals[0])
    found = []
    for link in range(len(states[0])):
        letters = [state[link] for state in states]
        for colour, least in (("Gg", 5), ("y", 3)):
            spans = periods([letter in colour for letter in letters], 1.0)
            found += [(link, start) for start, end in spans if end - start < least and 0 < start < end < len(states)]
        found += [(link, "no yellow") for old, new in pairwise(letters) if old in "Gg" and new == "r"]
    return found


@pytest.mark.parametrize("controller", ["corridor", "max-pressure", "delay-based"])
def test_split_phases_never_run_together(tmp_path, controller):
    options = ["--collision.check-junctions"]
    stored = run(SPLIT, controller, tmp_path / "run", seed=1, duration=300, sumo_options=options)
    assert {state[NORTH] + state[SOUTH] for state in stored.signals.state} >= {"Gr", "rG"}
    assert crossing_greens(stored) == []
    assert stored.summary["safety"]["collisions"] == 0
    assert "warning" not in stored.info


@pytest.fixture
def misread_rings(monkeypatch):
    """Every phase of one ring is taken to run with every phase of the other on its side of the barrier."""

    def rings(program):
        named = {phase.name: phase for phase in program.phases}
        return [([named["2"]], [named["6"]]), ([named["3"], named["4"]], [named["4"], named["3"]])]

    monkeypatch.setattr(Program, "rings", rings)
    monkeypatch.setattr("cosim.scenario.setup.remembered", lambda net, arguments, derive: derive())


def test_a_signal_whose_monitor_trips_goes_back_to_its_program_safely_and_says_so(tmp_path, misread_rings):
    options = {"seed": 1, "cav": 0.5, "duration": 400, "sumo_options": ["--collision.check-junctions"]}
    with cosim.Simulation(SPLIT, "corridor", out=tmp_path / "run", conflicts=False, **options) as simulation:
        programs = []
        while not simulation.done:
            simulation.step()
            programs.append(simulation.traci.trafficlight.getProgram("C"))
    stored = simulation.result
    assert (programs[0], programs[-1]) == ("online", "split")
    assert crossing_greens(stored) == short_periods(stored) == []
    assert (stored.summary["safety"]["collisions"], stored.summary["safety"]["red_crossings"]) == (0, 0)
    assert stored.summary["guard"]["monitor_tripped"] == 1
    (refusal,) = stored.info["monitor"]
    assert refusal["state"][NORTH] + refusal["state"][SOUTH] == "GG"
    assert stored.info["warning"].startswith("The conflict monitor tripped")
    page = (stored.path / "report.html").read_text(encoding="utf-8")
    assert page.index("The conflict monitor tripped") < page.index("<table")


def test_a_baseline_s_program_is_checked_before_it_is_shown(tmp_path, misread_rings):
    stored = run(SPLIT, "delay-based", tmp_path / "run", seed=1, duration=200)
    own = run(SPLIT, "none", tmp_path / "own", seed=1, duration=200)
    assert stored.info["monitor"][0]["time"] == 0
    assert stored.signals.equals(own.signals)


def test_a_simulation_that_stores_nothing_logs_the_warning(misread_rings, caplog):
    cosim.Simulation(SPLIT, "delay-based").close()
    assert "The conflict monitor tripped" in caplog.text


class Everything(cosim.Controller):
    """One stage, and then every group at once."""

    def step(self, observation):
        signal, now = self.network.signals[0], observation.time
        groups = signal.groups if now > 1 else signal.stages[0].groups
        return cosim.Commands(plans={"c": cosim.SignalPlan(tuple(cosim.Green(one, now, now + 60) for one in groups))})


def test_the_way_back_keeps_a_green_that_has_just_begun_and_clears_the_crosswalks(tmp_path, monkeypatch):
    def without_conflicts(net, arguments, derive):
        network = derive()
        (signal,) = network.signals
        size = len(signal.groups)
        nothing = {"compatible": ((True,) * size,) * size, "intergreen": ((0.0,) * size,) * size}
        return replace(network, signals=(replace(signal, **nothing),))

    monkeypatch.setattr("cosim.scenario.setup.remembered", without_conflicts)
    config = junction(tmp_path / "net", end=150, netconvert=CROSSINGS, routes=WALKERS)
    stored = run(config, Everything(), tmp_path / "run")
    colours = [(row.time, set(row.state.lower())) for row in stored.signals.itertuples()]
    assert colours[:4] == [(0, {"g", "r"}), (12, {"y", "r"}), (18, {"r"}), (42, {"g", "r"})]
    assert len(colours) > 8


def test_the_monitor_passes_whatever_the_rules_allow_under_generated_programs(tmp_path):
    config, _ = generated(tmp_path / "net", seed=2, count=12, end=300)
    stored = run(config, Unruly(), tmp_path / "run", sumo_options=["--no-warnings"])
    assert set(stored.signals.signal) == set(foes_by_sumolib(config.with_name("n.net.xml")))
    assert stored.signals.groupby("signal").state.nunique().min() > 8
    assert "monitor_tripped" not in stored.summary["guard"]

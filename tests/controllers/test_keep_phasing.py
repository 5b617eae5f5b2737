"""With `keep_phasing`, SUMO's signal log shows nothing but a controller's own phases, in its own order."""

import xml.etree.ElementTree as ET
from dataclasses import replace
from itertools import groupby, pairwise

import pandas as pd
import pytest
from support import CASES, utdf
from support.audit import run
from support.built import COORDINATED, LOG, PRETIMED, SERVED
from support.junctions import junction, left_lanes, nema_junction
from support.timing_checks import is_near, states_in, yields

import cosim
from cosim.bridge.config import read_config
from cosim.derive.programs import Phase, Program
from cosim.files.notes import collected
from cosim.model.settings import RunSettings
from cosim.retiming.changes import phasing_notes
from cosim.retiming.existing import cabinets_of
from cosim.scenario.setup import Setup
from cosim.scenario.source import load_scenario

QUICK = {"trial_seeds": 1, "trial_length": 300}
KEPT = {"keep_phasing": True}
LOOPS = {"connected": 0, "detectors": "advance"}


def logged(config, controller, folder, **options):
    """The states of the first signal, second by second."""
    (folder / "log.add.xml").write_text(LOG)
    stored = run(config, controller, folder / "run", sumo_options=["+a", str(folder / "log.add.xml")], **options)
    assert "monitor_tripped" not in stored.summary["guard"]
    states = states_in(stored.path / "sumo" / "lights.xml")
    return stored, [state for _, state in states[min(states)]]


def ring_faults(config, states, places):
    """`places` has each phase's barrier, ring and position. A visit to a barrier lasts until another has a green."""
    net = ET.parse(config.with_suffix(".net.xml"))
    served = SERVED | {4: ("5_to_1", "s")}
    links = {
        phase: net.find(f"connection[@from='{edge}'][@dir='{turn}'][@tl]") for phase, (edge, turn) in served.items()
    }
    greens = [{phase for phase, link in links.items() if state[int(link.get("linkIndex"))] in "Gg"} for state in states]
    faults = [shown for shown in greens if len({places[one][0] for one in shown}) > 1]
    faults += [shown for shown in greens if len({places[one][1] for one in shown}) < len(shown)]
    for _, visit in groupby(filter(None, greens), lambda shown: places[min(shown)][0]):
        shown = list(visit)
        for ring in (1, 2):
            order = [places[one][2] for own in shown for one in own if places[one][1] == ring]
            faults += [] if order == sorted(order) else [order]
    return faults, greens


PLACES = {phase: tuple(map(int, str(place))) for phase, (place, _, _) in utdf.PHASES.items()}


@pytest.mark.parametrize("sensing", [{}, LOOPS])
def test_corridor_only_holds_forces_off_and_omits_phases(tmp_path, sensing):
    config = cosim.build_network(utdf.saved(utdf.model(COORDINATED), tmp_path), tmp_path / "built")
    stored, states = logged(config, "corridor", tmp_path, duration=900, settings=KEPT | sensing)
    faults, greens = ring_faults(config, states, PLACES)
    assert faults == []
    starts = {phase: sum(phase in now - before for before, now in pairwise(greens)) for phase in PLACES}
    assert min(starts.values()) > 4 and starts[1] < starts[8]  # an arrow without a call is left out
    assert (
        stored.summary["all"]["delay_s"] < run(config, "none", tmp_path / "own", duration=900).summary["all"]["delay_s"]
    )


def test_corridor_breaks_that_order_when_it_is_free(tmp_path):
    config = cosim.build_network(utdf.saved(utdf.model(COORDINATED), tmp_path), tmp_path / "built")
    assert ring_faults(config, logged(config, "corridor", tmp_path, duration=500)[1], PLACES)[0]


def test_corridor_shows_the_stages_of_a_net_without_rings_in_turn(tmp_path):
    (tmp_path / "net").mkdir()
    config = junction(tmp_path / "net", lanes=3, end=600, netconvert=["-x", str(left_lanes(tmp_path / "net"))])
    own = [
        one.get("state") for one in ET.parse(config.with_name("n.net.xml")).iter("phase") if "y" not in one.get("state")
    ]
    _, states = logged(config, "corridor", tmp_path, settings=KEPT)
    shown = [own.index(state) for state, _ in groupby(state for state in states if state in own)]
    assert len(own) == 4 and len(shown) > 25
    assert all(after > before or after == 0 for before, after in pairwise(shown))
    assert all(before == after - 1 for before, after in pairwise(shown) if after % 2)  # each arrow lags its own street
    assert {state for state in states if "G" in state and "y" not in state} <= set(own)


@pytest.mark.parametrize(
    ("controller", "control"), [("retimed", COORDINATED), ("coordinated", COORDINATED), ("coordinated", PRETIMED)]
)
def test_the_baselines_run_a_plan_within_the_rings(tmp_path, controller, control):
    config = cosim.build_network(utdf.saved(utdf.model(control), tmp_path), tmp_path / "built")
    settings = KEPT | QUICK | {"min_cycle": 70, "max_cycle": 70}
    with collected() as notes:
        stored, states = logged(config, controller, tmp_path, duration=500, settings=settings)
    faults, greens = ring_faults(config, states, {phase: (*place[:2], 0) for phase, place in PLACES.items()})
    assert faults == [] and not any("phasing" in note for note in notes)
    assert set(pd.read_csv(stored.path / "signal_plan.csv")["cycle_s"]) == {70}
    lengths = {len(list(seconds)) for is_green, seconds in groupby(8 in shown for shown in greens[100:]) if is_green}
    assert (len(lengths) > 2) == (controller == "coordinated")


def test_retimed_runs_a_nema_program_at_the_splits_of_its_plan(tmp_path):
    config, places = nema_junction(tmp_path / "net", "TS2")
    settings = KEPT | QUICK | {"min_cycle": 70, "max_cycle": 70}
    stored, states = logged(config, "retimed", tmp_path, duration=500, settings=settings)
    plan = pd.read_csv(stored.path / "signal_plan.csv").set_index("group")
    for link in (link for link in stored.network.links if link.index in places.values()):
        ends = [time for time in yields(list(enumerate(states)), link.index) if time > 150]
        planned = plan["green_end_s"][stored.network.groups[link.group].name]
        assert len(ends) >= 4 and all(is_near(time, planned, 70, 1) for time in ends)


def test_coordinated_lets_a_nema_program_run_its_plan(tmp_path):
    config, places = nema_junction(tmp_path / "net", "TS2")
    settings = KEPT | QUICK | {"min_cycle": 70, "max_cycle": 70}
    _, states = logged(config, "coordinated", tmp_path, duration=500, settings=settings)
    ends = [time for time in yields(list(enumerate(states)), places["2"]) if time > 150]
    assert len(ends) >= 4 and all(is_near(time, ends[0], 70, 1) for time in ends)


def test_a_baseline_says_what_it_changes_in_the_phasing(tmp_path):
    tables = utdf.model(COORDINATED)
    for turn, phase in (("EBL", 2), ("WBL", 6)):
        utdf.put(tables, "Lanes", 1, turn, {"PermPhase1": phase, "Volume": 15})
    with collected() as notes:
        run(f"{utdf.saved(tables, tmp_path)}:1", "retimed", tmp_path / "run", duration=400, settings=QUICK)
    (note,) = [note for note in notes if "changes the phasing" in note]
    assert "EBL loses its arrow" in note and "keep_phasing=true" in note


def test_a_walk_that_outlasts_its_phase_and_a_turn_that_lags_are_named():
    setup = Setup.of(read_config(load_scenario(CASES / "called-walks.csv").config), RunSettings())
    (cabinet,) = cabinets_of(setup).values()
    phases = {phase.name: phase for phase in cabinet.controller.phases}
    order = [phases[name] for name in "215648"]
    short = [replace(phase, green=12) if phase.name in "48" else phase for phase in order]
    root = ET.Element("additional")
    cabinet.with_timing(replace(cabinet.controller, mode="fixed", phases=tuple(short)).from_splits()).add_programs(
        root, "new"
    )
    steps = tuple(Phase(one.get("state"), float(one.get("duration"))) for one in root.iter("phase"))
    (note,) = phasing_notes([cabinet], {"1": Program("new", "static", "0", steps)})
    assert "WBL lags" in note and "EBL" not in note
    assert "the walk and clearance of phase 4 run outside its split" in note and "phase 2" not in note
    assert list(phasing_notes([cabinet], {"1": setup.programs["1"]})) == []


def test_with_keep_phasing_a_baseline_keeps_the_walks_and_the_arrows(tmp_path):
    model, options = CASES / "called-walks.csv", {"duration": 600, "seed": 1}
    stored = run(model, "retimed", tmp_path / "kept", settings=QUICK | KEPT | {"max_cycle": 90}, **options)
    plan = pd.read_csv(stored.path / "signal_plan.csv")
    through, lefts = plan[plan["group"].str.contains("through")], plan[plan["group"].str.endswith("left")]
    assert through["green_s"].min() >= 19 and (through["green_s"] >= 33).sum() >= 2
    assert (lefts["protected_s"] >= 5).sum() == 2

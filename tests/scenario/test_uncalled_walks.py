"""What the notes, the terminal and a report say about pedestrian times that no controller keeps."""

import pytest
from support import CASES, ROOT

import cosim
from cosim.derive.programs import Phase, Program, read_programs
from cosim.report.decision import on_rules
from cosim.retiming.walks import short_green_notes
from cosim.scenario.description import SynchroScenario
from cosim.scenario.synchro.conversion import convert

UNCALLED = (CASES / "uncalled-walks.csv").read_text()
SIDE_STREET_CALLED = UNCALLED.replace("PedCalls,1,,0,0,,0,0", "PedCalls,1,,0,5,,0,5")
PRETIMED = UNCALLED.replace("Control Type,1,3", "Control Type,1,0")
DESCRIBED = """
control = "actuated"
[[intersection]]
name = "Idle"
NB = { pedestrians = 0 }
counts = { EBT = 500, NBT = 90 }
"""


@pytest.mark.parametrize(
    ("model", "phases"), [(UNCALLED, ["2, 6, 4, 8"]), (SIDE_STREET_CALLED, ["2, 6"]), (PRETIMED, [])], ids=range(3)
)
def test_the_notes_name_the_phases_whose_walk_never_shows(tmp_path, model, phases):
    (tmp_path / "model.csv").write_text(model)
    notes = convert(SynchroScenario(synchro="model.csv"), tmp_path).notes
    assert [note.text for note in notes if note.topic == "pedestrians"] == [
        f"no controller keeps the walk and clearance of phase {names}: no pedestrian is counted or recalled"
        for names in phases
    ]


def test_a_comparison_says_which_pedestrian_times_were_kept(tmp_path):
    (tmp_path / "model.csv").write_text(SIDE_STREET_CALLED)
    options = {"seeds": 1, "duration": 20, "jobs": 1, "conflicts": False, "out": tmp_path / "out"}
    said = on_rules(cosim.compare(tmp_path / "model.csv", controllers=["none"], **options))
    assert "They kept a walk and a pedestrian clearance at 2 crossings" in said
    assert "The stated walk of 2 crossings is never called and was given no time, at signal 1" in said


def test_a_comparison_without_walks_claims_no_pedestrian_times():
    assert "They kept no pedestrian times" in on_rules(cosim.open_comparison(ROOT / "tests" / "released" / "study"))


def test_a_retimed_plan_names_each_green_that_is_shorter_than_its_walk_and_clearance(tmp_path):
    config = cosim.build_network(CASES / "uncalled-walks.csv", tmp_path)
    own = read_programs([config.with_suffix(".net.xml"), config.with_suffix(".add.xml")])
    states = dict(entry.split(":") for entry in own["1"].parameters["cosim.phases"].split())
    greens = {"2": 19, "6": 18, "4": 5, "8": 33}  # the main street needs 19 s, and the side street 33 s
    plan = Program("plan", "static", "0", tuple(Phase(states[name], seconds) for name, seconds in greens.items()))
    (note,) = short_green_notes(own, {"1": plan})
    assert note.endswith(": phase 6 of signal 1 (18 s for 19 s), phase 4 of signal 1 (5 s for 33 s)")


def test_a_description_tells_of_a_crosswalk_that_nobody_uses(tmp_path, caplog):
    (tmp_path / "road.toml").write_text(DESCRIBED)
    cosim.build_network(tmp_path / "road.toml", tmp_path / "built")
    assert "at Idle, no controller keeps the walk and clearance of phase NBT" in caplog.text

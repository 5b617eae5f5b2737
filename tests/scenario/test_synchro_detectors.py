"""Which detectors of a Synchro model call and extend which phases, by SUMO's own signal log."""

from itertools import groupby

import pytest
from support import CASES, utdf
from support.built import ACTUATED, Simulated

from cosim.scenario.description import SynchroScenario
from cosim.scenario.synchro.conversion import convert

CALL, EXTEND, BOTH = 1, 2, 3
MIN_GREEN, MAX_GREEN = 6, 25


def test_a_detector_does_not_call_a_phase_that_serves_nobody(tmp_path):
    stale = (CASES / "ghost-phase.csv").read_text()
    (tmp_path / "mended.csv").write_text(stale.replace("4,4,,5,2,,1,6,", "4,4,,2,2,,6,6,"))
    run = Simulated(CASES / "ghost-phase.csv", tmp_path / "stale", 400, "--seed 1")
    control = Simulated(tmp_path / "mended.csv", tmp_path / "mended", 400, "--seed 1")
    assert run.states() == control.states()
    all_red = (not set(state) & set("Ggy") for state in run.states())
    assert max(len(list(seconds)) for is_red, seconds in groupby(all_red) if is_red) == 1
    assert "the detectors of EBL name phase 5, which serves nobody, and do not call it" in run.notes()
    assert "serves nobody" not in control.notes()


def test_a_recalled_phase_that_serves_nobody_is_noted_as_red_time(tmp_path):
    recalled = (CASES / "ghost-phase.csv").read_text().replace("Recall,1,0,3,0,0,3,0", "Recall,1,1,3,0,0,3,0")
    (tmp_path / "model.csv").write_text(recalled)
    notes = [note.text for note in convert(SynchroScenario(synchro="model.csv"), tmp_path).notes]
    assert "phase 1 serves no vehicle or pedestrian here, so its time is red" in notes
    assert "phase 5 serves no vehicle or pedestrian here, so it is never called" in notes


@pytest.mark.parametrize(("kind", "longest"), [(CALL, MIN_GREEN), (EXTEND, MAX_GREEN), (BOTH, MAX_GREEN)])
def test_a_detector_calls_and_extends_as_its_type_says(tmp_path, kind, longest):
    """The side street has a standing queue. A lane whose only detector extends is given one that calls."""
    tables = utdf.model(ACTUATED)
    utdf.clear_volumes(tables, ["NB", "SB"])
    utdf.put(tables, "Lanes", 1, "NBT", {"Volume": 1500})
    utdf.put(tables, "Phases", 1, "D8", {"VehExt": 4})
    for column in ("NBT", "NBL"):
        detector = {"numDetects": 1, "DetectPos1": 0, "DetectSize1": 40, "DetectType1": kind, "DetectPhase1": 8}
        utdf.put(tables, "Lanes", 1, column, detector)
    run = Simulated(utdf.saved(tables, tmp_path), tmp_path, 240)
    greens = [end - start for start, end in run.greens(8)]
    assert len(greens) > 2
    assert max(greens) == longest
    assumed = next(line for line in run.notes().splitlines() if line.startswith("1,detectors"))
    assert ("NBT" in assumed) == (kind == EXTEND)


def test_a_car_that_comes_on_to_a_detector_from_the_side_calls_its_phase(tmp_path):
    """SUMO treats one that enters the net there as it does one that changes lanes."""
    tables = utdf.model(ACTUATED)
    utdf.put(tables, "Lanes", 1, "EBL", {"Volume": 0})
    car = '<vehicle id="late" depart="30" departLane="2" departPos="-0.1"><route edges="3_to_1 1_to_5"/></vehicle>'
    (tmp_path / "late.rou.xml").write_text(f"<routes>{car}</routes>")
    run = Simulated(utdf.saved(tables, tmp_path), tmp_path, 120, f"-r {tmp_path / 'late.rou.xml'}")
    assert len(run.greens(5)) == 1

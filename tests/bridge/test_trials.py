"""A trial leaves out what it does not need, and its traffic is that of the whole scenario."""

import pytest
from support.junctions import configure, junction

from cosim.bridge.config import read_config
from cosim.bridge.session import session
from cosim.bridge.staging import stage
from cosim.bridge.survey import run_trial
from cosim.files.xml_files import read_tree

PHASES = '<phase state="GGgrrrGGgrrr" duration="20"{0}/><phase state="rrrGGgrrrGGg" duration="20"{0}/>'


@pytest.mark.parametrize("flow", ['number="40"', 'period="10"'])
def test_a_trial_has_the_first_part_of_the_run_under_its_program(tmp_path, flow):
    routes = f'<flow id="f" begin="0" {flow}><route edges="in0 out2"/></flow>'
    folder = junction(tmp_path / "net", flow=0, lanes=1, routes=routes).parent
    for name, kind, limits in (("own", "actuated", ' minDur="5" maxDur="50"'), ("tried", "static", "")):
        logic = f'<tlLogic id="c" programID="{name}" type="{kind}">{PHASES.format(limits)}</tlLogic>'
        (folder / f"{name}.add.xml").write_text(f"<additional>{logic}</additional>")
    config = read_config(configure(folder, {"additional-files": "own.add.xml", "end": 400}))
    trial = run_trial(config, read_tree(folder / "tried.add.xml"), 1, (0, 150), socket=False)

    whole = config.updated({"seed": 1}).with_program_file(folder / "tried.add.xml", ["c"])
    arrivals = []
    with session(stage(whole, tmp_path), socket=False) as sumo:
        for second in range(150):
            sumo.api.simulationStep()
            arrivals += [second] * sumo.api.simulation.getArrivedNumber()
    assert [journey.times[0] for journey in sorted(trial.journeys, key=lambda one: one.times)] == [*range(0, 150, 10)]
    assert sorted(journey.times[2] for journey in trial.journeys if len(journey.times) == 3) == arrivals != []
    assert trial.accumulation[0] == len(range(0, 76, 10)) - sum(second <= 75 for second in arrivals)

"""Where each figure of the signal rules comes from."""

import numpy as np
import pytest
from support import CASES, cli, utdf
from support.audit import run
from support.junctions import CROSSINGS, configure, junction, left_lanes

import cosim
from cosim.bridge.tools import run_tool

NORTH, EAST = "GGGgrrrrGGGgrrrr", "rrrrGGGgrrrrGGGg"


def yellow(state):
    return state.replace("G", "y").replace("g", "y")


def programmed(folder, phases, kind="static", wrap="<additional>{}</additional>", **shape):
    """The network of a junction under a program of (state, duration, further attributes)."""
    junction(folder, **shape)
    rows = "".join(f'<phase state="{state}" duration="{time}" {"".join(more)}/>' for state, time, *more in phases)
    (folder / "p.add.xml").write_text(wrap.format(f'<tlLogic id="c" programID="p" type="{kind}">{rows}</tlLogic>'))
    return cosim.inspect(configure(folder, {"additional-files": "p.add.xml"}))


def test_a_long_all_red_counts_in_full_and_only_where_the_program_has_it(tmp_path):
    phases = [(NORTH, 30), (yellow(NORTH), 3), ("r" * 16, 25), (EAST, 30), (yellow(EAST), 4), ("r" * 16, 1)]
    signal = programmed(tmp_path, phases).signals[0]
    assert (signal.intergreen[0][1], signal.intergreen[1][0]) == (28, 5)
    assert signal.intergreen_sources[0][1] == "program"


@pytest.mark.parametrize("kind", ["static", "actuated"])
def test_the_minimum_green_is_that_of_the_phase_that_starts_the_green(tmp_path, kind):
    phases = [(NORTH, 30, 'minDur="18" maxDur="40"'), (NORTH, 9, 'minDur="2" maxDur="9"'), (yellow(NORTH), 3)]
    groups = programmed(tmp_path, [*phases, (EAST, 4), (yellow(EAST), 3)], kind).groups
    assert [(group.min_green, group.sources.min_green) for group in groups[:2]] == [(18, "program"), (4, "program")]


def test_a_file_that_holds_a_bare_program_is_read(tmp_path):
    network = programmed(tmp_path, [(NORTH, 30), (yellow(NORTH), 6), (EAST, 30), (yellow(EAST), 6)], wrap="{}")
    assert {group.yellow for group in network.groups} == {6}


def test_an_actuated_program_reaches_its_branches_and_a_static_one_does_not(tmp_path):
    alone = "GGGGrrrrrrrrrrrr"
    phases = [(NORTH, 30), (yellow(NORTH), 3, 'next="2 4"'), (EAST, 30), (yellow(EAST), 3, 'next="0"')]
    phases += [(alone, 10), (yellow(alone), 3)]
    stages = {kind: programmed(tmp_path / kind, phases, kind).signals[0].stages for kind in ("static", "actuated")}
    assert (len(stages["static"]), len(stages["actuated"])) == (2, 3)


def test_a_yellow_trap_is_allowed_only_where_the_program_has_one(tmp_path):
    lagging = [(NORTH, 30), ("GGGgrrrryyyyrrrr", 3), ("GGGGrrrrrrrrrrrr", 8), ("yyyyrrrrrrrrrrrr", 3)]
    traps = programmed(tmp_path, [*lagging, (EAST, 30), (yellow(EAST), 3)]).signals[0].traps
    assert (traps[2][0], traps[0][2], traps[1][3], traps[3][1]) == (False, True, True, True)


def test_oncoming_traffic_that_only_bears_off_can_trap_a_turn_too(tmp_path):
    network = cosim.inspect(junction(tmp_path, legs=5))
    signal, bearing_off = network.signals[0], []
    for turn, other in np.argwhere(signal.yields):
        directions = [{network.links[link].direction for link in network.groups[one].links} for one in (turn, other)]
        if directions == [{"l"}, {"r", "R"}]:
            bearing_off.append(signal.traps[turn][other])
    assert bearing_off == [True, True]


def test_movements_into_one_road_conflict_whatever_their_lanes(tmp_path):
    options = ["--tls.layout", "incoming", "-x", str(left_lanes(tmp_path))]
    network = cosim.inspect(junction(tmp_path, lanes=3, netconvert=options))
    lanes, compatible = network.lanes, network.signals[0].compatible
    right, left = (
        next(link for link in network.links if link.direction == turn and lanes[link.to_lane].edge == "out1")
        for turn in "rl"
    )
    assert right.to_lane != left.to_lane
    assert not compatible[right.group][left.group]


def test_a_fast_road_without_yellow_gets_the_norms():
    network = cosim.inspect(CASES / "short-yellow" / "n.sumocfg", settings={"step": 0.1})
    group, link = network.groups[0], max(network.links[:3], key=lambda link: link.length)
    assert (group.yellow, group.min_green) == (pytest.approx(1 + 22.2 / 6.1, abs=0.1), 10)
    assert network.signals[0].intergreen[0][1] >= group.yellow + (link.length + 6) / 22.3


def test_inspect_gives_each_figure_with_its_source():
    text = cli("inspect", CASES / "min-green.toml", "--set", "rule_min_red=4").stdout
    for figure in ("20 s (description)", "4 s (program)", "4 s (setting)"):
        assert figure in " ".join(text.split())


def test_a_turn_s_arrow_during_the_yellow_does_not_shorten_the_clearance_to_the_cross_street(tmp_path):
    cut_off = [(NORTH, 30), ("GGGGrrrryyyyrrrr", 5), ("yyyyrrrrrrrrrrrr", 3), ("r" * 16, 2)]
    signal = programmed(tmp_path, [*cut_off, (EAST, 30), (yellow(EAST), 3)]).signals[0]
    assert (signal.intergreen[2][1], signal.intergreen[0][1]) == (10, 5)


def test_a_crossing_has_its_whole_clearance_before_an_arrow_though_the_turn_may_yield_sooner(tmp_path):
    def state(turn, crossing, cross_street="r"):
        """Link 0 turns right over the crosswalk that is link 19."""
        return f"{turn}rrr" + "r" + cross_street + "r" * 13 + crossing

    walk, arrow, east = state("g", "G"), state("G", "r"), state("r", "r", "G")
    phases = [(walk, 20), (state("g", "r"), 19), (arrow, 8), (yellow(arrow), 3), (east, 20), (yellow(east), 3)]
    phases += [(state("r", "G"), 7), (state("r", "r"), 5)]
    network = programmed(tmp_path, phases, netconvert=CROSSINGS)
    group = {link.index: link.group for link in network.links}
    assert network.signals[0].arrow_rivals[group[0]][group[19]]
    assert network.signals[0].intergreen[group[19]][group[0]] == 19


def test_a_ramp_meter_keeps_its_own_program(tmp_path):
    nodes = '<node id="a" x="0" y="0"/><node id="c" x="200" y="0" type="traffic_light"/><node id="b" x="400" y="0"/>'
    (tmp_path / "n.nod.xml").write_text(f"<nodes>{nodes}</nodes>")
    edges = '<edge id="ramp" from="a" to="c" numLanes="2"/><edge id="on" from="c" to="b" numLanes="2"/>'
    (tmp_path / "n.edg.xml").write_text(f"<edges>{edges}</edges>")
    run_tool("netconvert", ["-n", "n.nod.xml", "-e", "n.edg.xml", "-o", "n.net.xml"], tmp_path)
    rows = "".join(f'<phase state="{state}" duration="2"/>' for state in ("Gr", "rr", "rG", "rr"))
    (tmp_path / "p.add.xml").write_text(f'<tlLogic id="c" programID="p" type="static">{rows}</tlLogic>')
    (tmp_path / "n.rou.xml").write_text('<routes><flow id="f" from="ramp" to="on" end="60" period="2"/></routes>')
    config = configure(tmp_path, {"additional-files": "p.add.xml", "end": 60})
    own, controlled = (run(config, name, tmp_path / name) for name in ("none", "max-pressure"))
    assert controlled.signals.equals(own.signals)
    assert any("keeps its own program" in note and "ramp meter" in note for note in controlled.info["notes"])


@pytest.mark.parametrize("controller", ["corridor", "max-pressure"])
def test_a_crossing_that_shares_a_place_with_vehicles_is_called_and_cleared(tmp_path, controller):
    stored = run(CASES / "crossing-shares-index" / "s.sumocfg", controller, tmp_path / "run", cav=0.35)
    assert stored.summary["pedestrians"]["count"] == 7
    assert stored.summary["pedestrians"]["longest_wait_s"] <= stored.network.max_wait
    network = stored.network
    (shared,) = [number for number, group in enumerate(network.groups) if group.name.endswith("+crossing")]
    width = max(link.length for link in network.links if link.group == shared and network.is_crossing(link))
    assert network.groups[shared].min_green >= 7
    assert max(network.signals[0].intergreen[shared]) >= width / 1.07


@pytest.mark.parametrize("control", [0, 3])
def test_a_phase_keeps_its_own_clearance_whatever_starts_in_the_other_ring(tmp_path, control):
    tables = utdf.model(control)
    for phase, start, green, all_red in ((1, 0, 10, 3), (2, 17, 28, 1), (6, 0, 9, 1), (5, 14, 31, 1)):
        clock = {"Start": utdf.OFFSETS[1] + start, "Yield": utdf.OFFSETS[1] + start + green}
        utdf.put(tables, "Phases", 1, f"D{phase}", {"MaxGreen": green, "AllRed": all_red, **clock})
    network = cosim.inspect(utdf.saved(tables, tmp_path))
    signal = network.signals[0]
    (left,) = [number for number in signal.groups if network.groups[number].name == "2_to_1 left"]
    rivals = [other for other in signal.groups if not signal.compatible[left][other]]
    assert min(signal.intergreen[left][other] for other in rivals) >= 4 + 3

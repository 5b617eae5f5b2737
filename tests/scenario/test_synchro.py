"""Built models in plain SUMO, judged by SUMO's own signal log, routes and warnings."""

import random
import xml.etree.ElementTree as ET
from collections import Counter
from itertools import groupby, pairwise

import pytest
from support import SHARED, audit, cli, signal_logs, utdf
from support.built import ACTUATED, COORDINATED, PRETIMED, SERVED, Simulated, spans

import cosim


def in_cycle(times, offset=utdf.OFFSETS[1]):
    return {(time - offset) % utdf.CYCLE for time in times}


@pytest.mark.parametrize("has_clock_times", [True, False])
def test_a_pretimed_signal_keeps_its_starts_and_yields(tmp_path, has_clock_times):
    tables = utdf.model(PRETIMED)
    for record in () if has_clock_times else ("Start", "Yield"):
        del tables["Phases"][1][record]
    run = Simulated(utdf.saved(tables, tmp_path), tmp_path, 250)
    for phase in SERVED:
        _, start, green = utdf.PHASES[phase]
        assert list(map(in_cycle, zip(*run.greens(phase), strict=True))) == [{start}, {start + green}]
    assert in_cycle((end for _, end in spans(run.letters("1_to_2", "s"), "G")), utdf.OFFSETS[2]) == {45}
    assert run.warnings == ""


def test_a_coordinated_signal_yields_on_time_and_gives_spare_green_to_the_main_street(tmp_path):
    tables = utdf.model(COORDINATED)
    utdf.put(tables, "Phases", 1, "D5", {"Recall": 1})
    utdf.put(tables, "Phases", 1, "D8", {"Recall": 1})
    run = Simulated(utdf.saved(tables, tmp_path), tmp_path, 800)
    assert in_cycle(end for _, end in run.greens(2)) == {45}
    assert in_cycle(end for _, end in run.greens(6)) == {30}
    cross = [end - start for start, end in run.greens(8)]
    assert 6 <= min(cross) < max(cross) <= 25
    assert max(end - start for start, end in run.greens(6)) > 35
    assert {end - start for start, end in spans(run.letters(*SERVED[8]), "y")} == {4}
    assert all(start - 5 in {end for _, end in run.greens(2)} for start, _ in run.greens(8)[1:])
    assert run.warnings == ""


def test_an_actuated_signal_rests_on_the_main_street_and_maxes_out_under_a_queue(tmp_path):
    tables = utdf.model(ACTUATED)
    utdf.clear_volumes(tables, ["NB", "SB"])
    assert Simulated(utdf.saved(tables, tmp_path), tmp_path / "quiet", 300).greens(8) == []
    utdf.put(tables, "Lanes", 1, "NBT", {"Volume": 1500})
    utdf.put(tables, "Phases", 1, "D8", {"VehExt": 4})
    run = Simulated(utdf.saved(tables, tmp_path), tmp_path / "busy")
    assert {end - start for start, end in run.greens(8)[2:]} == {25}


def test_a_push_button_gives_the_walk_and_holds_the_green_for_its_clearance(tmp_path):
    tables = utdf.model(ACTUATED)
    utdf.put(tables, "Phases", 1, "D8", {"Walk": 7, "DontWalk": 21, "PedCalls": 40})
    run = Simulated(utdf.saved(tables, tmp_path), tmp_path, 700)
    (walks,) = run.walks()
    assert {end - start for start, end in walks} == {7}
    held = [(start, end) for start, end in run.greens(8) if any(start <= walk < end for walk, _ in walks)]
    assert 0 < len(held) < len(run.greens(8))
    assert {end - start for start, end in held} == {28}


def test_a_turn_on_red_waits_at_its_line_and_not_where_it_merges(tmp_path):
    tables = utdf.model(PRETIMED)
    utdf.put(tables, "Lanes", 1, "EBR", {"Allow RTOR": 1})
    utdf.put(tables, "Phases", 1, "D2", {"Walk": 7, "DontWalk": 12, "PedCalls": 30})
    net = ET.parse(cosim.build_network(utdf.saved(tables, tmp_path), tmp_path / "built").with_suffix(".net.xml"))
    inside = net.find("connection[@from='3_to_1'][@dir='r']").get("via").rpartition("_")[0]
    assert net.find(f"connection[@from='{inside}']").get("via") is None  # a second part would begin at a waiting place


def test_one_controller_runs_two_nodes(tmp_path):
    tables = utdf.model(COORDINATED)
    del tables["Timeplans"][2], tables["Phases"][2]
    utdf.put(tables, "Timeplans", 1, "DATA", {"Node 1": 2, "Node 2": 0})
    run = Simulated(utdf.saved(tables, tmp_path), tmp_path, 200)
    assert {link.get("tl") for link in run.net.iterfind("connection[@tl]")} == {"1"}
    assert run.letters("1_to_2", "s") == run.letters("3_to_1", "s")


def random_model(chance):
    """With any mix of arrows, yielding turns, overlaps, channels and crosswalks."""
    tables = utdf.model(chance.choice([PRETIMED, ACTUATED, COORDINATED]))
    for node in utdf.BEFORE:
        tables["Nodes"][3 + 2 * node]["X"] += chance.randint(-400, 400)
        for phase, start in ((5, 0), (6, 15)):  # both arrows lead
            clock = {"Start": utdf.OFFSETS[node] + start, "Yield": utdf.OFFSETS[node] + start + utdf.PHASES[phase][2]}
            utdf.put(tables, "Phases", node, f"D{phase}", {"BRP": 116 + phase, **clock})
        for bound, phase in utdf.THROUGH.items():
            left = {"PermPhase1": phase, "Lanes": chance.choice([1, 1, 2])}
            right = {"Lanes": 1, "Storage": 100, "PermPhase1": phase, "Right Channeled": chance.choice([0, 0, 1, 3])}
            overlap = {"Phase1": {"NB": 1, "SB": 5}.get(bound, "")}
            for turn, cells in (("L", left), ("R", right), ("R", overlap), ("T", {"Volume": chance.randint(50, 500)})):
                utdf.put(tables, "Lanes", node, bound + turn, cells if chance.random() < 0.6 else {})
            walk = {"Walk": 5, "DontWalk": 12, "PedCalls": chance.choice([0, 30])}
            utdf.put(tables, "Phases", node, f"D{phase}", walk if chance.random() < 0.6 else {})
    return tables


@pytest.mark.parametrize("seed", range(5))
def test_random_models_run_without_a_warning_and_their_routes_meet_every_volume(tmp_path, seed):
    tables = random_model(random.Random(seed))
    run = Simulated(utdf.saved(tables, tmp_path), tmp_path, 200)
    assert "rogram" not in run.warnings
    assert run.statistics.find("safety").get("collisions") == "0"
    routed = Counter()
    for flow in ET.parse(run.config.with_suffix(".rou.xml")).iter("flow"):
        roads = [road for road, _ in groupby(edge.split("_")[:3:2] for edge in flow[0].get("edges").split())]
        for (origin, node), (_, destination) in pairwise(roads):
            routed[origin, node, destination] += 3600 * float(flow.get("period")[4:-1])
    for node, lanes in tables["Lanes"].items():
        for name, volume in lanes["Volume"].items():
            way = (lanes["Up Node"][name], node, lanes["Dest Node"][name])
            assert routed[tuple(map(str, way))] == pytest.approx(volume, abs=0.1)


def test_the_files_figures_are_the_rules_that_a_controller_keeps(tmp_path):
    model = utdf.saved(utdf.model(COORDINATED), tmp_path)
    stored = audit.run(model, "max-pressure", tmp_path / "run", duration=300)
    assert [signal.id for signal in stored.network.signals if signal.controllable] == ["1", "2"]
    assert {(group.min_green, group.yellow) for group in stored.network.groups} == {(6, 4)}
    for signal in stored.network.signals:
        assert signal_logs.broken_rules(stored.network, signal, signal_logs.states_of(stored, signal)) == []


def test_the_command_lists_what_does_not_carry_over(tmp_path):
    tables = utdf.model()
    utdf.put(tables, "Lanes", 2, "EBT", {"Bicycles": 20, "Volume": 900})
    done = cli("network", f"{utdf.saved(tables, tmp_path)}:Main Street", "--out", tmp_path / "out")
    (notes,) = (tmp_path / "out").glob("*.notes.csv")
    assert done.returncode == 0 and notes.name in done.stderr
    assert "2,left out,bicycles are left out: EBT" in notes.read_text()
    assert "2,imbalance,EB has 1040 veh/h and is sent 680: 360 enter on the way" in notes.read_text()


def test_validation_takes_a_model_and_its_count_sheets(tmp_path):
    utdf.saved(utdf.model(COORDINATED), tmp_path)
    (tmp_path / "counts.csv").write_text("intersection,NBT\nMain St & Avenue 1,330\n")
    (tmp_path / "road.toml").write_text('synchro = "model.csv"\ncounts = "counts.csv"\nduration = 800\ndrain = 0')
    result = cosim.validate(tmp_path / "road.toml", seeds=1)
    assert result.verdicts == dict.fromkeys(["lanes", "yield", "cycle", "volume"], True)
    counted = result.checks.query("basis == 'observed'")
    assert counted[["place", "item", "stated"]].to_numpy().tolist() == [["1", "NBT", 330]]


DESCRIBED = """
control = "coordinated"
[main]
lanes = 2
left_bay = 60
left_turn = "protected"
[cross]
pedestrians = 60
[[intersection]]
name = "A"
offset = 20
splits = { main_left = 15, main = 35, cross = 40 }
EB = { left_sequence = "lag" }
counts = { EBT = 500, EBL = 150, EBU = 40, WBT = 400, WBL = 200, NBT = 200, SBT = 100 }
"""


def test_a_description_has_crosswalks_lagging_lefts_u_turns_and_coordination(tmp_path):
    (tmp_path / "road.toml").write_text(DESCRIBED)
    run = Simulated(tmp_path / "road.toml", tmp_path, 600)
    assert run.letters("A_EB", "t").lower() == run.letters("A_EB", "l").lower()
    oncoming_ends = {end for _, end in spans(run.letters("A_WB", "s"), "G")}
    lagging = spans(run.letters("A_EB", "l"), "G")
    assert lagging and all(any(0 < start - end < 8 for end in oncoming_ends) for start, _ in lagging)
    assert len({end % 90 for end in oncoming_ends}) <= 2
    assert len({end - start for start, end in spans(run.letters("A_NB", "s"), "Gg")}) > 1
    assert len(run.walks()) == 2 and all(run.walks())
    assert run.warnings == ""


@pytest.mark.external
def test_grand_avenue_loads_without_a_warning(tmp_path):
    assert Simulated(SHARED / "field" / "synchro" / "grand-ave-us60.csv.gz", tmp_path, 5).warnings == ""


@pytest.mark.external
def test_a_turn_on_red_does_not_lock_with_the_oncoming_left_turn(tmp_path):
    """At this junction both enter one lane, over a crosswalk."""
    run = Simulated(f"{SHARED}/field/synchro/tempe-city.csv.gz:33", tmp_path, 900)
    assert run.statistics.find("teleports").get("total") == "0"
    assert "SBR does not turn on red" in run.notes()

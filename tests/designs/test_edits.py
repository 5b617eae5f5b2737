"""Edits of a Synchro model and of a corridor description, by what plain SUMO then builds and shows."""

import re
import xml.etree.ElementTree as ET
from collections import Counter

import pytest
import tomli_w
from support import utdf
from support.built import ACTUATED, COORDINATED, PRETIMED, Simulated, spans

import cosim

STREET = {
    "units": "us",
    "duration": 480,
    "main": {"lanes": 2, "speed": 35},
    "cross": {"pedestrians": 200},
    "intersection": [
        {
            "name": "Pine",
            "cycle": 80,
            "splits": {"main": 50, "cross": 30},
            "counts": {"EBT": 700, "EBL": 120, "WBT": 600, "NBT": 150, "SBT": 100},
        },
        {"name": "Oak", "spacing": 1500, "cycle": 80, "counts": {"NBT": 100}},
    ],
}


def on_model(folder, *edits, control=PRETIMED, tables=None):
    utdf.saved(tables or utdf.model(control), folder)
    return saved(folder, {"synchro": "model.csv", "duration": 480}, edits)


def saved(folder, content, edits):
    (folder / "edited.toml").write_text(tomli_w.dumps(content | {"edit": list(edits)}))
    return folder / "edited.toml"


def lengths(greens):
    return {end - start for start, end in greens}


def assert_legal(built):
    """No green turns red without a yellow, and nobody collides."""
    for link in built.net.iterfind("connection[@tl]"):
        if "_c" not in link.get("to"):
            assert not re.search("[Gg]r", built._letters(link)), link.attrib
    assert built.statistics.find("safety").get("collisions") == "0"


def test_a_bay_has_its_lanes_and_its_length(tmp_path):
    edits = [{"at": "Main St & Avenue 1", "movement": "EBR", "storage": 200}, {"at": 2, "movement": "WBT", "lanes": 3}]
    built = Simulated(on_model(tmp_path, *edits, {"at": 1, "movement": "NBL", "lanes": 0}), tmp_path, 60)

    def turns(edge):
        return sorted(
            (int(one.get("fromLane")), one.get("dir")) for one in built.net.iterfind(f"connection[@from='{edge}']")
        )

    assert turns("3_to_1") == [(0, "r"), (1, "s"), (2, "s"), (3, "l")]
    assert turns("6_to_1") == [(0, "l"), (0, "r"), (0, "s")]
    assert Counter(turn for _, turn in turns("4_to_2"))["s"] == 3
    bay = built.net.find("edge[@id='3_to_1']/lane")
    assert 150 * 0.3048 < float(bay.get("length")) == pytest.approx(200 * 0.3048, abs=4)


@pytest.mark.parametrize("control", [PRETIMED, COORDINATED])
def test_a_permissive_left_gives_its_arrow_to_the_oncoming_through(control, tmp_path):
    built = Simulated(
        on_model(tmp_path, {"at": 1, "movement": "WBL", "left_turn": "permissive"}, control=control), tmp_path
    )
    assert "G" not in built.letters("2_to_1", "l")
    assert built.greens(1) == built.greens(2)
    assert min(lengths(built.greens(2))) >= 45
    assert {end % utdf.CYCLE for _, end in built.greens(2)} == {(utdf.OFFSETS[1] + 45) % utdf.CYCLE}
    assert_legal(built)


@pytest.mark.parametrize("treatment", ["protected", "protected-permissive"])
@pytest.mark.parametrize("control", [PRETIMED, ACTUATED])
def test_a_new_arrow_takes_its_split_from_the_oncoming_through(treatment, control, tmp_path):
    edit = {"at": 1, "movement": "NBL", "left_turn": treatment, "left_split": 12}
    built = Simulated(on_model(tmp_path, edit, control=control), tmp_path)
    left, oncoming = built.letters("6_to_1", "l"), built.letters("5_to_1", "s")
    assert spans(left, "G") and all(theirs == "r" for own, theirs in zip(left, oncoming, strict=True) if own == "G")
    assert ("g" in left) == (treatment != "protected")
    if control == PRETIMED:
        assert (lengths(spans(left, "G")), lengths(spans(oncoming, "G")), lengths(built.greens(8))) == ({7}, {13}, {25})
    assert_legal(built)


def test_a_description_gets_a_bay_and_a_lagging_arrow_within_its_stated_splits(tmp_path):
    edits = [
        {"at": "Pine", "movement": ["EBL", "WBL"], "storage": 200, "left_turn": "protected"},
        {"at": "Pine", "movement": "EB left", "left_turn": "protected", "left_sequence": "lag"},
    ]
    built = Simulated(saved(tmp_path, STREET, edits), tmp_path)
    arrows, oncoming = spans(built.letters("Pine_EB", "l"), "G"), spans(built.letters("Pine_WB", "s"), "G")
    assert {start % 80 for start, _ in arrows} == {(start + 35) % 80 for start, _ in oncoming}
    assert_legal(built)


def test_timing_changes_the_cycle_the_splits_and_the_offset_of_the_sheet(tmp_path):
    edits = [
        {"cycle": 100},
        {"at": 1, "offset": 30, "splits": {"1": 15, "EBT": 55, "6": 50, "5": 20, "4": 30, "8": 30}},
    ]
    built = Simulated(on_model(tmp_path, *edits), tmp_path)
    assert [lengths(built.greens(phase)) for phase in (1, 2, 5, 6, 8)] == [{10}, {50}, {15}, {45}, {25}]
    assert {start % 100 for start, _ in built.greens(6)} == {30}  # the model refers to the first green of 2 and 6
    assert {start % 100 for start, _ in spans(built.letters("4_to_2", "s"), "G")} == {utdf.OFFSETS[2]}


@pytest.mark.parametrize("control", ["fixed", "actuated", "coordinated"])
def test_a_leading_walk_starts_before_every_vehicle_that_crosses_it(control, tmp_path):
    built = Simulated(saved(tmp_path, STREET | {"control": control}, [{"at": "Pine", "leading_walk": 4}]), tmp_path)
    crossings = (one for one in built.net.iterfind("connection[@tl='Pine']") if "_c" in one.get("to"))
    walks = {start for link in crossings for start, _ in spans(built._letters(link), "G")}
    for edge, direction in (("Pine_NB", "r"), ("Pine_NB", "s"), ("Pine_SB", "l")):
        greens = [start for start, _ in spans(built.letters(edge, direction), "Gg")]
        assert len([start for start in greens if start - 4 in walks]) >= 3
        assert not any(start - lead in walks for start in greens for lead in range(4))
    assert_legal(built)


def test_a_leading_walk_leaves_the_signal_before_alone(tmp_path):
    arrow = {"at": "Oak", "movement": "NBL", "storage": 100, "left_turn": "protected-permissive", "left_split": 12}
    street = STREET | {"main": {"lanes": 2, "pedestrians": 50}, "cycle": 80}
    street["intersection"] = [
        STREET["intersection"][0],
        STREET["intersection"][1] | {"splits": {"main": 35, "cross": 45}},
    ]
    plans = []
    for name, edits in (("without", [arrow]), ("with", [arrow, {"at": "Pine", "leading_walk": 4}])):
        net = cosim.build_network(saved(tmp_path, street, edits), tmp_path / name).with_suffix(".net.xml")
        plans.append([one.attrib for one in ET.parse(net).iterfind("tlLogic[@id='Oak']/phase")])
    assert plans[0] == plans[1] and len(plans[0]) > 6


def test_a_closed_lane_is_empty_for_its_time_and_all_get_through(tmp_path):
    closure = {
        "at": "Oak",
        "movement": "EB",
        "closed_lane": "right",
        "begin": 100,
        "end": 300,
        "length": 200,
        "distance": 300,
    }
    built = Simulated(saved(tmp_path, STREET, [closure]), tmp_path, 780, "--fcd-output fcd.xml")
    steps = ET.parse(built.config.with_name("fcd.xml")).iter("timestep")
    used = [float(step.get("time")) for step in steps if any(one.get("lane") == "Oak_EB_1_0" for one in step)]
    assert min(used) < 100 and max(used) > 300 and not [time for time in used if 115 < time < 300]
    assert float(built.net.find("edge[@id='Oak_EB_1']/lane").get("length")) == pytest.approx(61, abs=4)
    assert float(built.net.find("edge[@id='Oak_EB']/lane").get("length")) == pytest.approx(91, abs=5)
    vehicles = built.statistics.find("vehicles")
    assert (vehicles.get("running"), built.statistics.find("teleports").get("total")) == ("0", "0")


def test_growth_and_added_trips_are_made_in_order_on_top_of_the_file(tmp_path):
    variants = {"grown": {"edit": [{"growth": 50}]}, "site": {"edit": {"at": "Pine", "movement": "NBT", "add": 30}}}
    path = saved(tmp_path, STREET | {"variants": variants}, [{"at": "Pine", "movement": "NBT", "volume": 200}])
    routes = ET.parse(cosim.build_network(f"{path}:grown+site", tmp_path / "built").with_suffix(".rou.xml"))
    rates = {one.get("id"): 3600 * float(one.get("period")[4:-1]) for one in routes.iter("flow")}
    assert (rates["Pine_NBT"], rates["Pine_EBL"]) == pytest.approx((330, 180), abs=0.01)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"at": 1}, "edit 1: it changes nothing"),
        ({"at": 9, "growth": 5}, "'9' is no one intersection"),
        ({"at": 1, "movement": "NEL", "volume": 5}, "'1' has no movement NEL; it has EBL"),
        ({"movement": "sideways", "growth": 5}, "'sideways' is no movement"),
        ({"lanes": 2}, "lanes needs a movement"),
        ({"movement": "EBR", "lanes": 1}, "a new bay for EBR needs its storage"),
        ({"movement": "EBL", "add": -500}, "would become -420"),
        ({"movement": "EBT", "volume": 5, "growth": 3}, "give one of"),
        ({"storge": 5}, "Did you mean 'storage'"),
        ({"begin": 5}, "begin goes with closed_lane"),
        (
            {"at": 1, "movement": "NBL", "left_turn": "protected", "left_split": 24},
            "NBL at Main St & Avenue 1: .*can spare 19",
        ),
        ({"at": 1, "movement": "NBL", "left_turn": "protected", "left_sequence": "lag"}, "SBL in a yellow trap"),
        ({"cycle": 20}, "too short: minimum greens and clearances take 33 s"),
        ({"at": 1, "splits": {"4": 40, "8": 40}}, "add up to 90 s, not to the cycle of 80 s"),
        ({"at": 1, "splits": {"4": 20}}, "the rings differ"),
        ({"at": 1, "offset": 80}, "its cycle is 80 s"),
        ({"leading_walk": 4}, "needs a crosswalk"),
        ({"at": 1, "movement": "NB", "closed_lane": "left"}, "it has one lane"),
        ({"at": 2, "movement": "EB", "closed_lane": "left", "distance": 20}, "must lie between"),
    ],
)
def test_a_wrong_edit_is_named(edit, message, tmp_path):
    with pytest.raises(cosim.InputError, match=message):
        cosim.build_network(on_model(tmp_path, edit), tmp_path / "built")


def test_a_retiming_refuses_signals_that_it_could_not_write_back(tmp_path):
    with pytest.raises(cosim.InputError, match="edits its signals"):
        cosim.retime(on_model(tmp_path, {"cycle": 90}), out=tmp_path / "out")

import random
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest
from support import cli

import cosim
from cosim.scenario.corridor import resolve
from cosim.scenario.demand import flows, volumes
from cosim.scenario.description import Description, read_scenario_file
from cosim.scenario.library import locate
from cosim.scenario.net_file import read_roads
from cosim.scenario.progression import offsets
from cosim.scenario.source import bundled, load_scenario
from cosim.scenario.timing import signal_plans

CORRIDOR = """
units = "us"
heading = "north"
duration = 400
[main]
lanes = 2
speed = 35
left_bay = 150
right_bay = 300
left_turn = "protected-permissive"
[cross]
right_on_red = true
[[intersection]]
name = 'Fish & "Chips" <St>'
cycle = 90
splits = { NBL = 20, SBL = 13, NBT = 47, SBT = 40, cross = 30 }
counts = { NBT = 600, NBL = 90, NBR = 40, SBT = 400, SBL = 30, EBT = 100, EBL = 30, WBR = 50 }
[[intersection]]
name = "Élan"
spacing = 1000
legs = ["east"]
NB = { lanes = 1 }
counts = { NBT = 400, NBR = 60, SBT = 500, SBL = 40, WBL = 50, WBR = 70 }
"""


def corridor(*intersections, **stated):
    listed = [{"name": chr(65 + n), "spacing": 400, **own} for n, own in enumerate(intersections)]
    return resolve(Description.model_validate({"intersection": listed, **stated}), None)


def plans(built):
    return signal_plans(built, volumes(flows(built)))


def test_an_awkward_corridor_is_built_as_stated_and_runs_cleanly(tmp_path):
    (tmp_path / "my road, new.toml").write_text(CORRIDOR, encoding="utf-8")
    config = cosim.build_network(tmp_path / "my road, new.toml", tmp_path / "out")
    roads = read_roads(config.with_suffix(".net.xml"))
    assert roads.junctions["Elan"] == pytest.approx((0, 304.8))
    assert roads.names['fish & "chips" <st>'] == "Fish-Chips-St"
    assert [roads.edges[f"Fish-Chips-St_NB{part}"].lanes for part in ("_2", "_1", "")] == [2, 3, 4]
    assert roads.edges["Fish-Chips-St_NB"].length == pytest.approx(45.72, abs=0.5)
    assert roads.edges["Elan_NB"].speed == pytest.approx(15.65, abs=0.01)
    assert not roads.movement("Élan", "NBL")
    options = ["--collision.check-junctions", "true"]
    run = cosim.run(config, conflicts=False, report=False, out=tmp_path / "run", sumo_options=options)
    assert run.summary["all"]["arrived"] == run.summary["all"]["vehicles"] > 150
    assert run.summary["safety"]["collisions"] == run.summary["safety"]["teleports"] == 0


def test_the_command_replaces_nothing_unasked(tmp_path):
    (tmp_path / "approach.rou.xml").write_text("mine")
    refused = cli("network", "approach", "--out", tmp_path)
    assert (refused.returncode, [file.name for file in tmp_path.iterdir()]) == (2, ["approach.rou.xml"])
    cosim.build_network("approach", tmp_path, overwrite=True)
    assert read_roads(tmp_path / "approach.net.xml").edges["signal_EB"].length == 1000


def test_every_bundled_scenario_builds_and_parallel_builds_agree():
    with ThreadPoolExecutor(3) as pool:
        assert len({one.config for one in pool.map(load_scenario, ["four-leg:3"] * 3)}) == 1
    for name in bundled():
        if ":" in name:
            _, path, variant = locate(name)
            assert plans(resolve(read_scenario_file(path, variant), path.parent))
            continue
        assert ElementTree.parse(load_scenario(name).config.with_suffix(".net.xml")).find("tlLogic") is not None


def test_a_damaged_build_is_replaced():
    net = load_scenario("approach").config.with_suffix(".net.xml")
    whole = net.read_text()
    for damaged in (whole[:500], whole.replace("signal_EB", "signal_EC")):
        net.write_text(damaged)
        load_scenario("approach")
        assert "signal_EB" in read_roads(net).edges


def test_a_scenario_file_gives_its_configuration_default_settings_and_variants(tmp_path):
    (tmp_path / "a.sumocfg").touch()
    text = 'sumocfg = "a.sumocfg"\nsettings = { cav = 0.5, seed = 3 }\nvariants.full.settings.cav = 1\n'
    (tmp_path / "city.toml").write_text(text)
    scenario = load_scenario(f"{tmp_path}/city.toml:full")
    assert (scenario.name, scenario.config, scenario.settings) == (
        "city:full",
        tmp_path / "a.sumocfg",
        {"cav": 1, "seed": 3},
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("spacing = 1000", "spacng = 1000"), "intersection 'Élan': unknown key 'spacng'. Did you mean 'spacing'"),
        (("spacing = 1000", ""), "'Élan' needs a spacing"),
        (("spacing = 1000", "spacing = 380"), "too short for a bay"),
        (("cycle = 90", "cycle = 100"), "Chips.*add up to 90 s, not to the cycle of 100 s"),
        (("NBL = 20, SBL = 13, NBT = 47", "NBL = 20, SBL = 6, NBT = 54"), "Chips.*split of SBL, 6 s, is too short"),
        ((", cross = 30", ""), "Chips.*split of EBT .* is missing"),
        (("cycle = 90", "offset = 95"), "Chips.*offset of 95 s"),
        (("legs = [", "cycle = 30\nlegs = ["), "'Élan': a cycle of 30 s is too short"),
        (("NBT = 400", "NBT = 2400"), "'Élan': no cycle can serve"),
        (("NBR = 60", "NBL = 60"), "'Élan': NBL has a count, but no such movement"),
        (("left_bay = 150", ""), "needs a left_bay"),
        (("lanes = 2", "lanes = 0"), "main.lanes = 0"),
        (("duration = 400", "format = 2"), "has format 2"),
        (("[cross]", "[[vehicle]]\nacel = 2\n[cross]"), "acel"),
    ],
)
def test_an_impossible_description_names_the_cause(tmp_path, change, message):
    (tmp_path / "road.toml").write_text(CORRIDOR.replace(*change), encoding="utf-8")
    with pytest.raises(cosim.InputError, match=message):
        cosim.build_network(tmp_path / "road.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("name", "message"), [("redwod", "Did you mean 'redwood'"), ("four-leg:9", "unknown variant")])
def test_an_unknown_name_lists_the_known_ones(name, message):
    with pytest.raises(cosim.InputError, match=message):
        load_scenario(name)


def test_routes_add_up_to_counts_that_do_not_balance():
    chance = random.Random(2)
    for _ in range(30):
        movements = [bound + turn for bound in ("EB", "WB", "NB", "SB") for turn in "LTR"]
        counts = [{movement: chance.randrange(0, 500, 50) for movement in movements} for _ in range(4)]
        load = volumes(flows(corridor(*({"counts": own} for own in counts))))
        for number, own in enumerate(counts):
            assert {movement: load[number, movement] for movement in own} == pytest.approx(own, abs=0.2)


def test_uncounted_traffic_goes_straight_on():
    load = volumes(flows(corridor({"counts": {"EBT": 600, "NBR": 100}}, {"counts": {"EBL": 50}}, {})))
    assert (load[1, "EBT"], load[1, "EBL"], load[2, "EBT"]) == pytest.approx((650, 50, 650))


def test_cycle_and_splits_are_websters():
    street = {"yellow": 3, "red_clearance": 2}
    (plan,) = plans(corridor({"counts": {"EBT": 900, "NBT": 450}}, main=street, cross=street))
    # Flow ratios of 0.5 and 0.25 and 10 s lost: (1.5 * 10 + 5) / 0.25 = 80 s, and 70 s of green shared 2 to 1.
    assert (plan.cycle, plan.phases["EBT"].green, plan.phases["NBT"].green) == (
        80,
        pytest.approx(46.7, abs=1),
        pytest.approx(23.3, abs=1),
    )


def test_one_way_offsets_follow_the_travel_time():
    timing = {"splits": {"main": 40, "cross": 50}, "legs": []}
    built = corridor({**timing, "counts": {"EBT": 500}}, timing, timing, one_way=True, main={"speed": 72})
    starts = offsets(built, plans(built), volumes(flows(built)))
    assert [starts[1] - starts[0], starts[2] - starts[1]] == pytest.approx(
        [22, 22], abs=4
    )  # 400 m at 20 m/s, from rest

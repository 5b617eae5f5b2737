"""A design has its own volumes and its base's arrivals."""

import random
import xml.etree.ElementTree as ET
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import tomli_w
from scipy import stats
from support import CASES, audit, cli, utdf

import cosim
from cosim.bridge.arrival_draws import draw_arrivals
from cosim.bridge.tools import run_tool
from cosim.scenario.builder import _streets
from cosim.scenario.description import stated_in
from cosim.scenario.streets.paired_flows import paired_with

CASE = CASES / "designs-not-paired"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return cosim.run_study(CASE / "study.toml", out=tmp_path_factory.mktemp("designs") / "out", jobs=1)


def arrivals(study, scenario, seed=1):
    """From SUMO's own file."""
    name = study.runs.query("scenario == @scenario and seed == @seed")["run"].item()
    trips = ET.parse(study.run(name).path / "sumo" / "tripinfo.xml").iter("tripinfo")
    return {
        (one.get("id"), round(float(one.get("depart")) - float(one.get("departDelay")), 1), one.get("speedFactor"))
        for one in trips
    }


def test_a_bay_keeps_every_arrival_and_a_site_only_adds_its_own(study):
    added = set()
    for seed in (1, 2):
        base, bay, site = (arrivals(study, f"designs{name}", seed) for name in ("", ":bay", ":site"))
        assert len(base) > 250 and bay == base <= site
        added |= site - base
    assert {name.rpartition(".")[0] for name, _, _ in added} == {"added_Pine_NBT"}
    assert not arrivals(study, "designs", 1) & arrivals(study, "designs", 2)


def test_each_design_is_paired_with_the_base_in_all_and_by_movement(study):
    delays = study.runs.pivot(index="seed", columns="scenario", values="delay_s")
    rows = study.designs.query("measure == 'delay_s' and fleet == 'all'").set_index("design")
    assert set(rows["baseline"]) == {"designs"} and rows["verdict"]["designs"] == "baseline"
    for design in ("designs:bay", "designs:site"):
        interval = stats.ttest_rel(delays[design], delays["designs"]).confidence_interval()
        assert rows.loc[design, ["difference_low", "difference_high"]].tolist() == pytest.approx(list(interval))
    movements = study.design_movements.set_index(["design", "movement"])
    assert movements["difference"]["designs:bay", "EBT"] < -3
    assert abs(movements["difference"]["designs:site", "SBT"]) < 1
    page = (study.path / "report.html").read_text()
    assert "<h1>Designs compared at Pine</h1>" in page and "<th>CAVs</th>" not in page
    assert "It kept the base&#39;s arrivals" in page
    assert page.index("Each design against the base") < page.index("Level of service")


def test_the_command_resumes_the_same_runs_and_weighs_a_cost(study):
    before = {path: path.stat().st_mtime_ns for path in study.path.glob("runs/*/summary.json")}
    options = ["--designs", "bay,site", "--seeds", 2, "--no-conflicts", "--set", "project_cost=50000"]
    done = cli("compare", CASE / "designs.toml", *options, "--out", study.path, "--jobs", 1)
    assert done.returncode == 0, done.stderr
    assert "Each design against the base" in done.stdout and "Benefit / cost" in done.stdout
    second_seeds = {path: time for path, time in before.items() if "seed2" in path.parent.name}
    assert len(second_seeds) == 3 and all(path.stat().st_mtime_ns == time for path, time in second_seeds.items())


def test_a_run_by_itself_has_the_trips_of_plain_sumo(tmp_path):
    run = audit.run(f"{CASE / 'designs.toml'}:site", "none", tmp_path / "run", seed=1)
    config = cosim.build_network(f"{CASE / 'designs.toml'}:site", tmp_path / "built")
    assert audit.trips_of(run) == audit.plain_trips(config, "--seed", 1)
    assert "cosim.drawn" not in config.with_suffix(".rou.xml").read_text()


def test_a_turn_on_red_that_a_design_loses_is_told(tmp_path):
    text = (
        (CASE / "designs.toml")
        .read_text()
        .replace("[main]", "[main]\nright_on_red = true\npedestrians = 60\nleft_bay = 150")
    )
    (tmp_path / "a.toml").write_text(
        text + '[variants.arrow]\nedit = { movement = "EBL", left_turn = "protected-permissive" }'
    )
    result = cosim.compare(
        tmp_path / "a.toml",
        designs="arrow",
        seeds=1,
        duration=90,
        conflicts=False,
        keep_traces=False,
        jobs=1,
        out=tmp_path / "out",
    )
    assert "In the design arrow, WBR at Pine does not turn on red" in (result.path / "report.html").read_text()


def volumes(streets):
    total = Counter()
    for flow in streets.flows:
        for turn in pairwise(flow.roads):
            total[turn] += flow.volume * (flow.end - flow.begin) / streets.duration
    return total


@pytest.mark.parametrize("seed", range(12))
def test_any_edit_of_volumes_gives_the_designs_own_and_keeps_what_it_can(seed, tmp_path):
    chance, grows = random.Random(seed), seed % 2
    movements = [bound + turn for bound in utdf.VOLUMES for turn in "LTR"]
    edits = [
        {"at": chance.choice((1, 2)), "movement": name, "growth": chance.uniform(0 if grows else -100, 60)}
        for name in chance.sample(movements, 4)
    ]
    edits.append({"at": 1, "movement": "NBL", "storage": chance.choice((150, 700))})  # which moves its entry out
    utdf.saved(utdf.model(), tmp_path)
    (tmp_path / "a.toml").write_text(tomli_w.dumps({"synchro": "model.csv", "variants": {"b": {"edit": edits}}}))
    base, design = (_streets(stated_in(tmp_path / "a.toml", name), tmp_path)[0] for name in ("", "b"))
    paired, wanted = paired_with(design, base), volumes(design)
    assert dict(volumes(paired)) == pytest.approx(dict(wanted), abs=0.2)
    kept = {flow.id: flow.volume for flow in paired.flows if not flow.id.startswith("added_")}
    before = {flow.id: flow.volume for flow in paired_with(base, base).flows}
    assert kept == before if grows else all(volume <= before[name] for name, volume in kept.items())


ROUTES = """<routes>
    <vTypeDistribution id="mix">
        <vType id="a" probability="3"/>
        <vType id="b" probability="1" vClass="truck"/>
        <vType id="c" probability="1" speedFactor="normc(1.1,0.2,0.9,1.3)"/>
        <vType id="d" probability="1" speedFactor="0.9" speedDev="0.02"/>
    </vTypeDistribution>
    <flow id="f" type="mix" begin="0" end="20000" period="exp({})"><route edges="Pine_NB Pine_NB_exit"/>
        <param key="cosim.drawn" value="true"/></flow>
</routes>"""


def drawn(rate, scale=1.0):
    routes = ET.fromstring(ROUTES.format(rate))
    assert draw_arrivals(routes, 5, scale)
    return {one.get("id"): one.attrib for one in routes.iter("vehicle")}


def test_arrivals_are_poisson_and_a_larger_volume_holds_a_smaller_one():
    few, many = drawn(0.1), drawn(0.15)
    assert all(many[name] == one for name, one in few.items()) and drawn(0.1, 1.5) == many
    assert abs(len(many) - 3000) < 3 * 3000**0.5
    gaps = np.diff([float(one["depart"]) for one in many.values()])
    assert stats.kstest(gaps, "expon", args=(0, 1 / 0.15)).pvalue > 0.01


def test_types_and_speed_factors_are_distributed_as_sumos_own(tmp_path):
    config = cosim.build_network(CASE / "designs.toml", tmp_path)
    (tmp_path / "mix.rou.xml").write_text(ROUTES.format(0.08))
    options = ["-n", config.with_suffix(".net.xml").name, "-r", "mix.rou.xml", "--tripinfo-output", "trips.xml"]
    run_tool("sumo", [*options, "--precision", "4"], cwd=tmp_path)
    theirs, own = [one.attrib for one in ET.parse(tmp_path / "trips.xml").iter("tripinfo")], drawn(0.08).values()
    for kind in "abcd":
        sumos = [float(one["speedFactor"]) for one in theirs if one["vType"] == kind]
        ours = [float(one["speedFactor"]) for one in own if one["type"] == kind]
        assert len(ours) == pytest.approx(len(sumos), rel=0.25)
        assert stats.ks_2samp(ours, sumos).pvalue > 0.001


@pytest.mark.parametrize(
    ("scenario", "design", "message"),
    [
        ("designs.toml", "bey", "in the design designs:bey: unknown variant 'bey'"),
        ("a.sumocfg", "bay", "has no variants"),
    ],
)
def test_a_wrong_design_is_named(scenario, design, message, tmp_path):
    with pytest.raises(cosim.InputError, match=message):
        cosim.compare(CASE / scenario, designs=design, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()

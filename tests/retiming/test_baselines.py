"""`retimed` and `coordinated` in SUMO."""

import xml.etree.ElementTree as ET
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support import CASES, cli, utdf
from support.audit import plain_trips, run, trips_of
from support.junctions import CROSSINGS, WALKERS, junction
from support.signal_logs import broken_rules, greens_of, states_of

import cosim
from cosim.derive.programs import read_programs
from cosim.retiming import survey, trials

STREET = """
duration = 600
drain = 0
cycle = 140
main = { left_turn = "protected-permissive", left_bay = 50, min_green = 14 }
cross = { min_green = 8 }

[[intersection]]
name = "A"
counts = { EBL = 60, EBT = 500, WBL = 60, WBT = 300, NBT = 150, SBT = 100 }

[[intersection]]
name = "B"
spacing = 300
counts = { EBT = 500, WBT = 360, NBT = 60 }
"""
QUICK = {"trial_seeds": 1}


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    path = tmp_path_factory.mktemp("street") / "street.toml"
    path.write_text(STREET)
    return path


@pytest.fixture(scope="module")
def runs(street):
    settings = {"none": {}, "retimed": QUICK, "coordinated": QUICK}
    return {name: run(street, name, street.with_name(name), seed=1, settings=own) for name, own in settings.items()}


def greens(stored, name):
    """(start, end) of each green of the group with this name."""
    network = stored.network
    group = next(group for group in network.groups if group.name.startswith(name))
    return greens_of(stored, network.links[group.links[0]])


def assert_legal(stored):
    for signal in stored.network.signals:
        assert broken_rules(stored.network, signal, states_of(stored, signal)) == []
    assert stored.summary["guard"] == {}


@pytest.mark.parametrize("name", ["retimed", "coordinated"])
def test_it_keeps_the_rules_and_beats_a_needlessly_long_cycle(runs, name):
    assert_legal(runs[name])
    assert min(end - start for start, end in greens(runs[name], "A_NB")[1:-1]) >= 8
    assert runs[name].summary["all"]["delay_s"] < 0.75 * runs["none"].summary["all"]["delay_s"]


def test_plain_sumo_repeats_the_run_from_the_stored_program(runs, street, tmp_path):
    cosim.build_network(street, tmp_path / "net")
    config = next((tmp_path / "net").glob("*.sumocfg"))
    stored = runs["retimed"]
    assert trips_of(stored) == plain_trips(config, "--seed", 1, "-a", stored.path / "sumo" / "retimed.add.xml")


def test_the_table_gives_the_greens_that_were_shown_and_the_counted_flows(runs):
    table = pd.read_csv(runs["retimed"].path / "signal_plan.csv")
    for name, counted in (("A_NB", 150), ("B_EB", 500)):
        row = table[table.group.str.startswith(name)].iloc[0]
        shown = {(start % row.cycle_s, end - start) for start, end in greens(runs["retimed"], name)[1:-1]}
        assert shown == {(row.green_start_s, row.green_s)}
        assert row.flow_veh_h == pytest.approx(counted, rel=0.15)


def test_coordinated_skips_the_side_street_and_never_shortens_the_main_street(runs):
    fixed, actuated = greens(runs["retimed"], "B_NB"), greens(runs["coordinated"], "B_NB")
    assert 0 < len(actuated) < len(fixed)
    main = greens(runs["coordinated"], "B_EB")
    for start, end in greens(runs["retimed"], "B_EB"):
        assert any(early <= start and end <= late for early, late in main)


def test_one_plan_serves_other_seeds_and_fleets_and_its_forecast_is_certain(runs, street, tmp_path, capsys):
    watcher = tmp_path / "watch.py"
    watcher.write_text(
        "import cosim\n"
        "class Watch(cosim.Controller):\n"
        "    def step(self, observation):\n"
        "        return cosim.Commands(metrics={'certain': observation.signals.certain[:, 1].tolist()})\n"
    )
    stored = run(street, f"retimed+{watcher}:Watch", tmp_path / "run", seed=2, cav=0.5, settings=QUICK)
    assert "Optimising" not in capsys.readouterr().err
    assert states_of(stored, stored.network.signals[0]) == states_of(runs["retimed"], stored.network.signals[0])
    assert stored.summary["metrics"]["certain"]["mean"] == 1


def test_other_settings_get_a_plan_of_their_own_for_the_chosen_signal_alone(runs, street, tmp_path):
    settings = QUICK | {"signals": "A", "scale": 0.5, "min_cycle": 71, "max_cycle": 71}
    stored = run(street, "retimed", tmp_path / "run", step=0.5, settings=settings)
    table = pd.read_csv(stored.path / "signal_plan.csv")
    assert set(zip(table.signal, table.cycle_s, strict=True)) == {("A", 71)}
    assert table[table.group.str.startswith("A_NB")].flow_veh_h.iloc[0] == pytest.approx(75, rel=0.25)
    assert greens(stored, "B_NB")[:3] == greens(runs["none"], "B_NB")[:3]


def test_pedestrians_get_their_walk_on_a_push_and_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    config = junction(tmp_path / "net", lanes=1, flow=200, end=400, netconvert=CROSSINGS, routes=WALKERS)
    fixed = run(config, "retimed", tmp_path / "fixed", settings=QUICK)
    (plan,) = (tmp_path / "cache" / "plans").glob("*.zip")
    content = bytearray(plan.read_bytes())
    content[content.find(b"PK\x01\x02") + 10] ^= 0x40  # the first file's method of compression
    plan.write_bytes(content)
    actuated = run(config, "coordinated", tmp_path / "actuated", settings=QUICK)
    assert capsys.readouterr().err.count("Optimising") == 2
    for stored in (fixed, actuated):
        assert_legal(stored)
    walks = [
        [greens(stored, group.name) for group in stored.network.groups if group.kind == "crossing"]
        for stored in (fixed, actuated)
    ]
    assert all(len(own) > 2 for own in walks[0])
    late = [sum(start > 330 for own in walked for start, _ in own) for walked in walks]
    assert late[0] > 0 == late[1]
    assert any(len(own) > 2 for own in walks[1])


def test_parallel_runs_optimise_once(tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    config = junction(tmp_path / "net", lanes=1, flow=200)
    options = ["--controller", "retimed", "--set", "trial_seeds=1", "--no-report", "--no-conflicts"]
    with ThreadPoolExecutor(2) as pool:
        done = list(pool.map(lambda seed: cli("run", config, *options, "--seed", seed, "--out", tmp_path / seed), "12"))
    assert sum("Optimising" in one.stderr for one in done) == 1
    plans = [plan.read_text() for plan in tmp_path.glob("*/signal_plan.csv")]
    assert len(plans) == 2 and plans[0] == plans[1]


@pytest.mark.parametrize(
    ("flow", "settings", "message"),
    [(0, {}, "no demand to time the signals for"), (200, {"max_cycle": 10}, "max_cycle = 10 s is too short")],
)
def test_what_cannot_be_timed_gets_one_message_and_no_folder(tmp_path, flow, settings, message):
    with pytest.raises(cosim.InputError, match=message):
        run(junction(tmp_path / "net", lanes=1, flow=flow), "retimed", tmp_path / "run", settings=settings)
    assert not (tmp_path / "run").exists()


def test_an_own_plan_without_yellow_does_not_pass_for_a_retimed_one(tmp_path):
    stored = run(CASES / "short-yellow" / "n.sumocfg", "retimed", tmp_path, settings={"trial_seeds": 1})
    signal = stored.network.signals[0]
    assert broken_rules(stored.network, signal, states_of(stored, signal)) == []


@pytest.fixture
def tried(monkeypatch, tmp_path):
    """The programs and the period of each trial."""
    found, run_trial = [], survey.run_trial

    def noting(config, logics, seed, period, *others):
        file = tmp_path / f"trial-{id(logics)}.xml"
        ET.ElementTree(logics).write(file)
        found.append((read_programs([file]), period))
        return run_trial(config, logics, seed, period, *others)

    monkeypatch.setattr(survey, "run_trial", noting)
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    return found


@pytest.mark.parametrize(("flow", "lengths"), [(200, {250}), (1200, {250, 600})])
def test_trials_last_longer_where_queues_grow(tried, tmp_path, flow, lengths):
    config = junction(tmp_path / "net", lanes=1, flow=flow, end=700)
    run(config, "retimed", tmp_path / "run", settings=QUICK | {"trial_length": 250, "min_cycle": 60, "max_cycle": 60})
    assert {end - begin for _, (begin, end) in tried} == lengths


def test_an_agencys_timing_gets_a_trial_with_the_times_that_the_rules_ask_for(tried, tmp_path):
    model = utdf.saved(utdf.model(control=3), tmp_path)
    stored = run(model, "retimed", tmp_path / "run", duration=200, settings=QUICK | {"rule_yellow": 6})
    assert pd.read_csv(stored.path / "signal_plan_trials.csv").plan.nunique() == 2
    index = next(link.index for link in stored.network.links if stored.network.lanes[link.from_lane].edge == "3_to_1")
    _, start, green = utdf.PHASES[2]
    plans = [programs["1"] for programs, _ in tried]
    yellows = {}  # by each plan's cycle and the start of eastbound's yellow in it
    for plan in plans:
        letters = "".join(phase.state[index] * round(phase.duration) for phase in plan.phases)
        yellows[len(letters), (float(plan.offset) + (2 * letters).index("Gy") + 1) % len(letters)] = letters.count("y")
    assert yellows[utdf.CYCLE, (utdf.OFFSETS[1] + start + green) % utdf.CYCLE] == 6


def test_a_winner_that_overloads_a_short_green_is_timed_again(monkeypatch, tmp_path):
    """The model is not calibrated here, and so thinks far too well of the drivers who turn left."""
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(trials.Trials, "_calibrate", lambda self, search, some: self._try(self._add_new(search, some)))
    street = tmp_path / "street.toml"
    street.write_text(
        'duration = 900\nmain = { left_turn = "protected", left_bay = 300, length = 400, left_speed = 8 }\n'
        "intersection = [{ name = 'A', counts = { EBL = 200, EBT = 300, WBT = 700, NBT = 300, SBT = 300 } }]\n"
    )
    stored = run(street, "retimed", tmp_path / "run", settings=QUICK | {"min_cycle": 70, "max_cycle": 70})
    chosen, starving = pd.read_csv(stored.path / "signal_plan_trials.csv").delay_1_s
    assert chosen < 0.8 * starving

"""`tsp` and `corridor` with buses, by SUMO's own counts and signal log."""

import random
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from cosim_controllers.coordinated.phases import PlannedGreen
from cosim_controllers.corridor import Corridor
from cosim_controllers.corridor.estimate.dwells import Dwells
from cosim_controllers.tsp.spare_green import SpareGreen
from support.audit import run, trips_of
from support.browser import CHROMIUM, browser
from support.buses import line, mean_wait, street
from support.junctions import junction

import cosim

QUICK_PLAN = {"trial_seeds": 1, "trial_length": 120, "min_cycle": 70, "max_cycle": 70}
LINES = line(stop_side='"far"', dwell_spread=6, lateness_spread=20)
LINES += line("8", street='"Elm Ave"', direction='"NB"', headway=130, stop_side='"far"', lateness=200)
ON_A_QUIET_ROAD = (
    '<vType id="bus" vClass="bus" sigma="0"/><flow id="cars" from="in1" to="out3" begin="0" end="200" period="3"/>'
    '<vehicle id="bus" type="bus" depart="40" departSpeed="max" personNumber="60"><route edges="in0 out2"/>'
    '<stop lane="in0_0" endPos="-3" duration="45" parking="{parking}"/></vehicle>'
)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return street(tmp_path_factory.mktemp("buses"), LINES)


@pytest.fixture(scope="module")
def compared(scenario):
    controllers, out = ["coordinated", "tsp"], scenario.with_name("compared")
    options = {"seeds": 2, "baseline": "coordinated", "conflicts": False, "jobs": 1}
    return cosim.compare(scenario, controllers, settings=QUICK_PLAN, out=out, **options)


def runs_of(compared, controller):
    return [compared.run(name) for name in compared.runs.query("controller == @controller")["run"]]


def bus_wait(runs):
    return np.mean([mean_wait(one, ("7_", "8_")) for one in runs])


def test_tsp_cuts_the_buses_wait_within_its_limits_and_returns_to_its_cycle(compared):
    plain, priority = runs_of(compared, "coordinated"), runs_of(compared, "tsp")
    assert bus_wait(priority) < 0.75 * bus_wait(plain)
    stored = priority[0]
    assert "monitor_tripped" not in stored.summary["guard"]
    assert min(stored.summary["priority"].values()) > 0
    for _, events in stored.priority.groupby("signal"):
        grants = events[events["event"].isin(["early green", "extension"])].drop_duplicates("vehicle_id")
        check_outs = events[events["event"] == "check-out"].set_index("vehicle_id")["time"]
        for first, second in pairwise(grants.itertuples()):
            assert second.time >= check_outs[first.vehicle_id] + 30
    yields = []
    for one in (plain[0], stored):
        states = one.signals.query("signal == 'Oak-Ave' and time < 900")
        through = next(
            link.index for link in one.network.links if one.network.lanes[link.from_lane].id == "Oak-Ave_EB_1"
        )
        letters = states["state"].str[through]
        yields.append(states["time"][(letters == "y") & (letters.shift() == "G")] % 70)
    assert yields[1].mode()[0] == yields[0].mode()[0]
    assert (yields[1] != yields[1].mode()[0]).any()


def test_with_no_room_or_no_bus_that_is_late_enough_tsp_is_coordinated(scenario, compared, tmp_path):
    plain = trips_of(runs_of(compared, "coordinated")[0])
    unmoved = run(scenario, "tsp", tmp_path / "never", seed=1, settings=QUICK_PLAN | {"min_lateness": 3000})
    assert trips_of(unmoved) == plain
    late_only = run(scenario, "tsp", tmp_path / "late", seed=1, settings=QUICK_PLAN | {"min_lateness": 150})
    assert set(late_only.priority["vehicle_id"].str[0]) == {"8"}
    limits = {"max_extension": 0, "max_early_green": 0}
    limited = run(scenario, "tsp", tmp_path / "limited", seed=1, settings=QUICK_PLAN | limits)
    assert set(limited.priority["event"]) == {"check-in", "check-out"}


def test_persons_and_lines_are_paired_and_lead_the_report(compared):
    table = compared.table.query("controller == 'tsp' and fleet == 'all'").set_index("measure")
    summaries = [[one.summary for one in runs_of(compared, name)] for name in ("tsp", "coordinated")]
    by_line = [np.mean([one["lines"]["8"]["signal_delay_s"] for one in own]) for own in summaries]
    assert table.loc["line_signal_delay_s:8", "difference"] == pytest.approx(by_line[0] - by_line[1])
    assert table.loc[["people_delay_s", "transit_lateness_s", "transit_headway_variation"], "pairs"].eq(2).all()
    page = (compared.path / "report.html").read_text(encoding="utf-8")
    assert page.index("Delay by person") < page.index(">Delay<")
    assert page.index("Under tsp a person loses") < page.index(
        "the delay of tsp" if "the delay of tsp" in page else "tsp has"
    )


def test_the_event_log_has_the_standard_codes(compared, tmp_path):
    stored = runs_of(compared, "tsp")[0]
    cosim.export(stored.path, tmp_path / "events.csv")
    counts = pd.read_csv(tmp_path / "events.csv")["EventId"].value_counts()
    events = stored.priority["event"].value_counts()
    assert (
        counts[[112, 113, 114, 115]].tolist() == events[["check-in", "early green", "extension", "check-out"]].tolist()
    )


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_the_replay_goes_to_a_priority(compared, tmp_path):
    first = runs_of(compared, "tsp")[0].priority.query("event in ['early green', 'extension']").iloc[0]
    with browser(tmp_path) as tab:
        tab.open(compared.path / "report.html")
        shown = tab.value("""document.querySelector(".replay").player.then(player => {
            player.control("event").selectedIndex = 1;
            player.control("event").dispatchEvent(new Event("change"));
            const { map } = player.panels[1];
            const bus = map.vehicles.find(one => one.service === "bus");
            return [player.time, map.frames.priorityAt(player.time).map(one => one.vehicle), Boolean(bus)];
        })""")
        assert not tab.logged
    assert shown[0] == first["time"]
    assert first["vehicle_id"] in shown[1]
    assert shown[2]


def test_spare_green_never_comes_from_a_minimum_green_or_a_clearance(scenario):
    chance = random.Random(1)
    with cosim.Simulation(scenario) as simulation:
        network, observation = simulation.network, simulation.observation
    signal = network.signals[0]
    groups = [stage.groups[0] for stage in signal.stages] * 2
    for _ in range(50):
        phases, time = [], 20.0
        for group in groups:
            end = time + network.groups[group].min_green + chance.uniform(0, 20)
            phases.append(PlannedGreen(group, time, end, False, False, called=True))
            time = end + max(signal.intergreen[group - signal.groups[0]])
        sooner = SpareGreen(network, observation, phases, {}, phases[0].start, phases[-1].start)
        later = SpareGreen(network, observation, phases, {}, phases[0].force_off, phases[-1].force_off)
        for times in (sooner.sooner_by(sooner.seconds), later.later_by(later.seconds)):
            assert times[phases[-1]][1] == pytest.approx(phases[-1].force_off)
            for phase, after in pairwise(phases):
                assert times[phase][1] - times[phase][0] >= network.groups[phase.group].min_green - 1e-6
                assert times[after][0] - times[phase][1] == pytest.approx(after.start - phase.force_off)
        assert sooner.sooner_by(sooner.seconds)[phases[-1]][0] == pytest.approx(phases[-1].start - sooner.seconds)


@pytest.mark.parametrize("view", [{}, {"connected": 0.1, "detectors": "advance", "latency": 1, "loss": 0.1}])
def test_corridor_halves_the_wait_of_buses_that_it_knows_the_riders_of(scenario, tmp_path, view):
    as_cars = run(scenario, "corridor", tmp_path / "cars", seed=1, settings=view | {"bus_weight": 1})
    by_riders = run(scenario, "corridor", tmp_path / "riders", seed=1, settings=view)
    assert bus_wait([by_riders]) < 0.5 * bus_wait([as_cars])
    assert by_riders.summary["people"]["delay_s"] < as_cars.summary["people"]["delay_s"]


@pytest.mark.parametrize(("parking", "cav"), [("false", 0), ("true", 0), ("false", 1)])
def test_a_bus_at_a_near_side_stop_gets_its_green_as_it_leaves_and_not_before(tmp_path, parking, cav):
    config = junction(tmp_path / "net", flow=0, end=150, routes=ON_A_QUIET_ROAD.format(parking=parking))
    stored = run(config, "corridor", tmp_path / "run", cav=cav)
    call, network = stored.stop_calls.iloc[0], stored.network
    place = next(link.index for link in network.links if network.lanes[link.from_lane].id == "in0_0")
    greens = stored.signals["time"][stored.signals["state"].str[place] == "G"]
    assert call["departure_s"] - 15 < greens[greens > 30].min() < call["departure_s"] + 5  # of a dwell of 45 s
    assert call["arrival_s"] < 60  # an automated bus is not held back on its way to the stop
    assert stored.trips.set_index("vehicle_id").loc["bus", "signal_delay_s"] < 6


def test_an_automated_bus_is_guided_only_after_its_last_stop_before_the_line(tmp_path):
    scenario = street(tmp_path, line(headway=60, riders=1, stops='[{ at = "Elm Ave", distance = -250 }]'))
    stored = run(scenario, "corridor", tmp_path / "run", cav=1, duration=600)
    trace = stored.trajectories(["vehicle_id", "lane", "distance", "commanded_speed"]).dropna()
    guided = trace[trace["vehicle_id"].str.startswith("7_") & trace["lane"].str.startswith("Elm-Ave_EB")]
    assert 100 < guided["distance"].max() <= 251


def test_of_two_buses_that_conflict_the_fuller_one_goes_first(tmp_path):
    def waits(riders):
        buses = "".join(
            f'<vehicle id="bus{leg}" type="bus" depart="30" departSpeed="max" personNumber="{count}">'
            f'<route edges="in{leg} out{leg + 2}"/></vehicle>'
            for leg, count in enumerate(riders)
        )
        folder = tmp_path / str(riders[0])
        config = junction(
            folder, flow=0, length=300, end=120, routes=f'<vType id="bus" vClass="bus" sigma="0"/>{buses}'
        )
        return run(config, Corridor(), folder / "run").trips.sort_values("vehicle_id")["signal_delay_s"].tolist()

    fuller_first, fuller_second = waits((60, 3)), waits((3, 60))
    assert fuller_first[0] < 1 < fuller_first[1]
    assert fuller_second[1] < 1 < fuller_second[0]


def test_dwells_are_learnt_and_not_read_from_the_future(tmp_path):
    scenario, dwells, planned = street(tmp_path, line(stop_side='"far"', dwell=20, dwell_spread=8)), Dwells(), set()
    with cosim.Simulation(scenario, out=tmp_path / "run", report=False, conflicts=False) as simulation:
        while not simulation.done:
            dwells.watch(simulation.observation)
            planned.update(simulation.observation.transit.planned_dwells[:, 0].tolist())
            simulation.step()
    calls = simulation.result.stop_calls.sort_values("departure_s").tail(15)
    real = calls["departure_s"] - calls["arrival_s"]
    assert planned == {0, 20}
    assert dwells.remaining(20, 0) == pytest.approx((real.mean(), real.std(ddof=0)), abs=0.01)
    assert dwells.remaining(20, 22)[0] == pytest.approx(real[real > 22].mean() - 22, abs=0.01)

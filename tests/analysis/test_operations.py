"""The engineer's table against an independent implementation of the HCM, and against SUMO's own outputs."""

import random
import xml.etree.ElementTree as ET
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from support import CASES, audit, utdf

import cosim
from cosim.analysis import hcm
from cosim.analysis.hcm import Interval
from cosim.analysis.operations_means import mean_operations, mean_travel_times

CYCLE = 90


# From transportations-library 0.3.7, for a pretimed signal and 15 minutes: its inputs, and then its results.
@pytest.mark.parametrize(
    ("volume", "lanes", "green", "platoon_ratio", "heavy", "filtering", "capacity", "uniform", "incremental"),
    [
        (1200, 2, 50, 1, 0, 0.5, 2009.778, 13.301, 0.661),
        (900, 2, 50, 1.333, 0.1, 1, 1853.015, 6.465, 0.914),
        (450, 1, 30, 1, 0, 1, 633.333, 26.207, 6.638),
        (700, 1, 30, 1, 0, 1, 633.333, 30.0, 68.12),
    ],
)
def test_a_through_group_has_the_figures_of_another_implementation(
    volume, lanes, green, platoon_ratio, heavy, filtering, capacity, uniform, incremental
):
    in_green = volume * platoon_ratio
    in_red = (volume * CYCLE - in_green * green) / (CYCLE - green)
    cycle = [Interval(CYCLE - green, in_red, 0), Interval(green, in_green, hcm.saturation_flow(lanes, "T", heavy))]
    assert hcm.capacity(cycle) == pytest.approx(capacity, abs=0.01)
    assert hcm.uniform_delay(cycle) == pytest.approx(uniform, abs=0.01)
    found = hcm.incremental_delay(volume, capacity, 0.25, hcm.delay_factor(None), filtering)
    assert found == pytest.approx(incremental, abs=0.01)


def test_a_permissive_left_has_its_saturation_flow():
    assert [hcm.permitted_flow(volume) for volume in (900, 1200)] == pytest.approx([628.713, 473.568], abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_the_polygon_is_that_of_a_queue_stepped_through_the_cycle(seed):
    chance = random.Random(seed)
    rates = [(0, 0), (1800, 0), (0, 0), (chance.uniform(300, 900), 2)]
    cycle = [Interval(chance.randint(6, 30), chance.uniform(50, 150), *rate) for rate in rates]
    queue, step = 0.0, 0.01
    for _ in range(4):
        area = 0.0
        for part in cycle:
            for _ in range(round(part.seconds / step)):
                queue = max(queue + (part.arriving - part.saturation) * step / 3600, 0)
                area += queue * step
            queue = max(queue - part.sneakers, 0)
    arrivals = sum(part.seconds * part.arriving for part in cycle) / 3600
    assert hcm.uniform_delay(cycle) == pytest.approx(area / arrivals, abs=0.02)


@pytest.fixture(scope="module")
def hour(tmp_path_factory):
    folder = tmp_path_factory.mktemp("isolated")
    config = cosim.build_network(CASES / "isolated.toml", folder)
    options = ["--fcd-output", str(folder / "fcd.csv"), "--fcd-output.attributes", "speed,pos,lane"]
    return audit.run(config, "none", folder / "run", seed=1, sumo_options=options)


def table_of(run, period="whole"):
    return mean_operations([run], period).set_index("movement")


def test_simulated_control_delay_is_the_manuals_where_traffic_has_the_right_of_way(hour):
    table = table_of(hour)
    through = table.loc[["EBT", "WBT", "NBT", "SBT"]]
    assert through["control_delay_s"].tolist() == pytest.approx(through["hcm_delay_s"].tolist(), rel=0.1)
    assert through["capacity_veh_h"].tolist() == pytest.approx([2009.8, 2009.8, 633.3, 633.3], abs=0.1)
    assert through["level_of_service"].tolist() == ["B", "B", "C", "C"]
    assert table["storage_m"]["EBL"] == pytest.approx(200 * 0.3048, abs=0.5) and np.isnan(table["storage_m"]["EBT"])
    trips = list(ET.parse(hour.path / "sumo" / "tripinfo.xml").iter("tripinfo"))
    for name, row in through.iterrows():
        own = [one for one in trips if one.get("id").startswith(f"Pine_{name}")]
        stood, lost = (np.mean([float(one.get(key)) for one in own]) for key in ("waitingTime", "timeLoss"))
        assert row["volume_veh_h"] == len(own) and stood < row["control_delay_s"] < lost
    whole = table[table["level"] == "intersection"].iloc[0]
    movements = table[table["level"] == "movement"]
    assert whole["control_delay_s"] == pytest.approx(
        np.average(movements["control_delay_s"], weights=movements["vehicles"])
    )


def test_the_queue_is_the_percentile_of_each_cycles_in_sumos_own_trace(hour):
    trace = pd.read_csv(hour.path.with_name("fcd.csv"), sep=";")
    for lane, movement in (("Pine_NB_0", "NBT"), ("Pine_SB_0", "SBT")):
        rows = trace[
            (trace["vehicle_lane"] == lane) & (trace["vehicle_speed"] < 5 / 3.6) & (trace["timestep_time"] < 3600)
        ]
        backs = (300 - rows["vehicle_pos"] + 5).groupby((rows["timestep_time"] + 3) // CYCLE).max()
        assert table_of(hour)["queue_p95_m"][movement] == pytest.approx(np.percentile(backs, 95), abs=8)


def test_the_peak_is_the_busiest_quarter_hour(hour):
    departures = hour.trips["intended_depart_s"]
    most = max(departures.between(start, start + 900, "left").sum() for start in range(0, 2701, 60))
    peak = table_of(hour, "peak")
    assert peak[peak["level"] == "intersection"]["volume_veh_h"].item() == 4 * most > len(departures)


def test_a_synchro_model_has_its_names_and_the_travel_time_of_sumos_exit_times(tmp_path):
    options = ["--vehroute-output", str(tmp_path / "routes.xml"), "--vehroute-output.exit-times"]
    run = audit.run(utdf.saved(utdf.model(), tmp_path), "none", tmp_path / "run", duration=900, sumo_options=options)
    table = mean_operations([run], "whole").query("level == 'movement' and signal == '1'").set_index("movement")
    assert set(table.index) == {bound + turn for bound in utdf.VOLUMES for turn in "LTR"}
    assert set(table["intersection"]) == {"Main St & Avenue 1"} and table["street"]["NBL"] == "Avenue 1"
    assert table["v_c"]["EBR"] == table["v_c"]["EBT"] != table["v_c"]["EBL"] and run.network.units == "us"
    seconds = []
    for route in ET.parse(tmp_path / "routes.xml").iter("route"):
        left = dict(zip(route.get("edges").split(), map(float, route.get("exitTimes").split()), strict=True))
        if {"3_to_1", "1_to_2", "2_to_4"} <= left.keys():
            seconds += [later - earlier for earlier, later in pairwise((left["3_to_1"], left["1_to_2"]))]
    times = mean_travel_times([run], "whole").set_index("direction")
    assert set(times.index) == {"eastbound", "westbound"} and set(times["street"]) == {"Main St"}
    assert times["mean"]["eastbound"] == pytest.approx(np.mean(seconds), abs=2)

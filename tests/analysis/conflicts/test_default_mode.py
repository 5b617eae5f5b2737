"""Scenes whose answer can be worked out by hand, and each of SSAM's defects."""

import numpy as np
import pandas as pd
import pytest
from support.scenes import LENGTH, drive, hard_braking, scene

import cosim
from cosim.analysis.conflicts import count_conflicts


@pytest.fixture
def find(tmp_path):
    def conflicts(rows, **options):
        rows.to_parquet(tmp_path / "scene.parquet")
        return cosim.conflicts(tmp_path / "scene.parquet", **options)

    return conflicts


@pytest.mark.parametrize("step", [0.1, 0.5, 1.0])
def test_a_rear_end_conflict_has_the_same_measures_at_any_step(find, step):
    (row,) = find(hard_braking(step)).to_dict("records")
    assert (row["ConflictType"], row["FirstVID"], row["SecondVID"]) == ("rear end", "leader", "follower")
    assert (row["TTC"], row["MaxS"], row["DeltaS"], row["MaxD"]) == pytest.approx((1.0, 15, 10, -10), abs=0.01)
    assert row["tMinTTC"] == pytest.approx(2.0)
    assert row["PET"] == pytest.approx(1.0, abs=0.11)  # it ends up 5 m behind, at 5 m/s


@pytest.mark.parametrize("step", [0.1, 1.0])
def test_a_crossing_collision_between_two_records_is_an_overlap(find, step):
    times = np.arange(0, 12, step)
    eastward = drive("a", times, 14, x=-46.5, lane="west_0")
    northward = drive("b", times, 14, y=-46.5, angle=0.0, lane="south_0")
    table = find(scene(eastward, northward))
    assert table[["ConflictType", "TTC", "PET"]].values.tolist() == [["crossing", 0, 0]]
    assert count_conflicts(table) == {"total": 0, "rear_end": 0, "lane_change": 0, "crossing": 0, "overlaps": 1}


def test_a_crawling_leader_is_not_thrown_back_into_its_follower(find):
    times = np.arange(0, 20, 0.1)
    speeds = np.interp(times, [6, 7], [4, 0.2])
    rows = scene(drive("leader", times, speeds, x=13), drive("follower", times, np.interp(times, [6.5, 8], [4, 0.1])))
    gap = rows.pivot(index="time", columns="id", values="x").eval("leader - follower") - LENGTH
    closing = rows.pivot(index="time", columns="id", values="speed").eval("follower - leader")
    assert (gap > 1.5 * closing).all()
    assert len(find(rows, exact_ssam=True)) == 1
    assert find(rows).empty


def test_the_last_seconds_are_analysed(find):
    rows = hard_braking(end=4.5)
    assert find(rows, exact_ssam=True).empty
    assert find(rows)["TTC"].tolist() == [1.0]


def test_a_conflict_survives_when_a_vehicle_leaves(find):
    rows = hard_braking().query("id == 'follower' or time < 2.6")
    assert find(rows, exact_ssam=True).empty
    assert find(rows)["TTC"].tolist() == [1.0]


@pytest.mark.parametrize("step", [0.1, 1.0])
def test_an_instant_lane_change_does_not_swing_into_the_third_lane(find, step):
    times = np.arange(0, 15, step)
    changer = drive("changer", times, 0.7)
    changer.loc[times >= 6, ["y", "lane"]] = 3.2, "road_1"
    beside = drive("beside", times, 0.7, y=5.6, lane="road_2")
    assert find(scene(changer, beside)).empty


@pytest.mark.parametrize("step", [0.1, 1.0])
def test_an_instant_cut_in_is_a_lane_change_conflict(find, step):
    rows = hard_braking(step)
    rows.loc[(rows["id"] == "leader") & (rows["time"] < 2), ["y", "lane"]] = 3.2, "road_1"
    (row,) = find(rows).to_dict("records")
    assert (row["ConflictType"], row["TTC"]) == ("lane change", 1.0)
    assert row["ConflictAngle"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("step", [0.1, 1.0])
def test_a_halt_shorter_than_a_step_still_ends_the_projection(find, step):
    times = np.arange(0, 12, 0.1)
    follower = drive("follower", times, np.interp(times, [0.7, 2.7, 3, 6], [9, 0, 0, 6]))
    rows = scene(drive("leader", times, np.interp(times, [2.5, 5.5], [0, 6]), x=16.5 + LENGTH), follower)
    assert find(rows[(10 * rows["time"]).round() % round(10 * step) == 0]).empty


def test_a_teleport_is_no_path(find):
    times = np.arange(0, 15, 0.1)
    jumper = drive("jumper", times, 10)
    jumper.loc[times > 2, "x"] += 500
    assert find(scene(jumper, drive("standing", times, 0, x=35))).empty


def test_a_bridge_separates_vehicles(find):
    rows = hard_braking()
    assert find(rows.assign(z=np.where(rows["id"] == "leader", 6.0, 0.0))).empty


def test_stale_euler_speeds_make_no_conflict(find):
    """At 1 s the follower's record says 9 m/s, but it drives the next second at 4.5 m/s and the leader at 3 m/s."""
    times = np.arange(12.0)
    follower, leader = drive("follower", times, np.r_[13.5, 9, 4.5, [3] * 9]), drive("leader", times, 3)
    follower["x"] = np.append(0, np.cumsum(follower["speed"][1:]))
    leader["x"] += LENGTH + 14.5
    assert len(find(scene(leader, follower), exact_ssam=True)) == 1
    assert find(scene(leader, follower)).empty


def test_the_first_of_two_records_in_a_step_counts(find):
    rows = hard_braking()
    doubled = scene(rows, rows.assign(x=rows["x"] + 1))
    columns = ["tMinTTC", "TTC", "PET", "xFirstCSP"]
    pd.testing.assert_frame_equal(find(doubled)[columns], find(rows)[columns])


@pytest.mark.parametrize("options", [{"ttc": -1}, {"ttc": 6}, {"pet": 0}, {"pet": float("nan")}])
def test_thresholds_out_of_range_are_refused(find, options):
    with pytest.raises(cosim.InputError, match="must be"):
        find(hard_braking(), **options)

"""Against the output of SSAM's own engine."""

import json

import pandas as pd
import pytest
from support import SHARED

import cosim

pytestmark = pytest.mark.external
JUNCTION = SHARED / "ssam" / "junction"
CASES = ["junction/clean", "junction/clean.ttc3", "junction/stock"] + [
    f"two-vehicle/{name}" for name in ("rear_end", "follow_brake", "cut_in", "crossing_dropped")
]


def reference(case):
    return pd.read_csv(SHARED / "ssam" / f"{case}.ssam.csv").iloc[:, :-1]


def assert_same(found, expected, tolerance=0.01):
    assert len(found) == len(expected)
    if len(expected):
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=0, atol=tolerance)


@pytest.mark.parametrize("case", CASES)
def test_exact_mode_gives_ssams_rows_in_ssams_order(case):
    trace = SHARED / "ssam" / f"{case.removesuffix('.ttc3')}.trj"
    assert_same(cosim.conflicts(trace, ttc=3 if "ttc3" in case else 1.5, exact_ssam=True), reference(case))


def test_fcd_and_its_export_give_ssams_rows_too(tmp_path):
    options = {"vtypes": JUNCTION / "run.sumocfg"}
    exported = cosim.export(JUNCTION / "fcd.xml.gz", tmp_path / "clean.trj", **options)
    assert_same(cosim.conflicts(exported, exact_ssam=True), reference("junction/clean"))
    numbers = json.loads((tmp_path / "clean.ids.json").read_text())["vehicles"]
    direct = cosim.conflicts(JUNCTION / "fcd.xml.gz", exact_ssam=True, **options)
    direct["SecondVID"] = direct["SecondVID"].map(numbers)
    columns = ["SecondVID", "tMinTTC", "TTC", "PET", "MaxS", "DeltaS", "DR", "MaxD", "ConflictType"]
    assert_same(direct[columns], reference("junction/clean")[columns])

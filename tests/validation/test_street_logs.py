"""Replaying a log, validating against it and calibrating to it. A run with known drivers stands in for the street."""

import pandas as pd
import pytest
from support import SHARED

import cosim

QUIET = {"conflicts": False, "report": False}
LOGS = SHARED / "field" / "logs"
STREET = """
control = "actuated"
duration = 900
drain = 0
[[vehicle]]
tau = 1.5
accel = 1.7
[[intersection]]
name = "Oak Street"
splits = { main = 35, cross = 35 }
counts = { EBT = 560, WBT = 120, NBT = 520, SBT = 60 }
"""
LOG = '[log]\nevents = "events.csv"\ndetectors = "events.detectors.csv"\n'
GUESS = """
based_on = "street.toml"
control = "fixed"
vehicle = [{ tau = 1, accel = 2.6 }]
intersection = [{ splits = { main = 28, cross = 22 }, counts = { EBT = 900, NBT = 800 } }]
"""


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """The run, in a folder that also has its scenario, its log, and a wrong guess at it."""
    folder = tmp_path_factory.mktemp("street")
    (folder / "street.toml").write_text(STREET)
    (folder / "guess.toml").write_text(GUESS + LOG)
    run = cosim.run(folder / "street.toml", seed=7, out=folder / "run", **QUIET)
    cosim.export(run, folder / "events.csv", start="2024-05-13 07:00")
    return run


def based_on_guess(street, folder, text):
    (folder / "own.toml").write_text(f"based_on = '{street.path.parent / 'guess.toml'}'\n{text}")
    return folder / "own.toml"


def test_a_replay_shows_the_logs_lights_to_its_vehicles(street, tmp_path):
    scenario = based_on_guess(street, tmp_path, '[log]\nreplay = ["timing", "arrivals"]')
    replay = cosim.run(scenario, out=tmp_path / "run", **QUIET)
    pd.testing.assert_frame_equal(*(run.signals.query("time < 820") for run in (replay, street)))
    cosim.export(replay, tmp_path / "events.csv", start="2024-05-13 07:00")
    arrivals = [
        cosim.log(folder / "events.csv", folder / "events.detectors.csv").arrivals.groupby("phase")["time"]
        for folder in (tmp_path, street.path.parent)
    ]
    for phase in (2, 4, 6, 8):
        replayed, logged = (own.get_group(phase).reset_index(drop=True) for own in arrivals)
        assert len(logged) - len(replayed) in (0, 1, 2)  # the last may come too late
        assert (replayed - logged).abs().median() < pd.Timedelta(seconds=2.5)  # a headway
    assert not any(replay.summary["safety"].values())


def test_a_wrong_guess_fails_against_the_log_and_a_replay_says_what_was_input(street, tmp_path):
    result = cosim.validate(street.path.parent / "guess.toml", seeds=1, report=tmp_path / "page.html")
    assert [result.verdicts[kind] for kind in ("lanes", "volume", "cycle", "green", "headway")] == [True, *[False] * 4]
    assert "input" not in set(result.checks["basis"])
    assert (tmp_path / "page.html").read_text().count("data:image/png") == 5

    own = 'vehicle = [{ tau = 1.5, accel = 1.7 }]\n[log]\nreplay = ["timing", "arrivals"]'
    result = cosim.validate(based_on_guess(street, tmp_path, own), seeds=1)
    assert result.passed
    bases = result.checks.groupby("kind")["basis"].first()
    assert bases[["volume", "green", "arrivals on green", "headway"]].tolist() == [*["input"] * 3, "independent"]


def test_calibration_finds_the_drivers_that_made_the_log(street, tmp_path):
    result = cosim.calibrate(street.path.parent / "guess.toml", out=tmp_path / "fitted.toml")
    assert result.vehicle == pytest.approx({"tau": 1.5, "accel": 1.7}, rel=0.15)
    held_out = result.errors.query("part == 'held out'").set_index("measure").loc["headway"]
    assert abs(held_out["after"] - held_out["observed"]) < 0.15 < 0.4 < held_out["observed"] - held_out["before"]
    routes = cosim.build_network(tmp_path / "fitted.toml", tmp_path).with_suffix(".rou.xml").read_text()
    assert f'tau="{result.vehicle["tau"]:g}" accel="{result.vehicle["accel"]:g}"' in routes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('start = "2024-05-14 07:00"', "the log covers 2024-05-13 07:00 to 2024-05-13 07:15"),
        ("signals = { 'Oak Street' = 12 }", "the log has the signals Oak-Street"),
        ("signals = { 'Oak Stret' = 12 }", "Did you mean 'Oak-Street'"),
        ("phases = { EBT = 2, NBT = 2, WBT = 6, SBT = 8 }", "which conflict"),
        ("detectors = []", "the log's number for EBT is not known"),
        ("event = 'x.csv'", "Did you mean 'events'"),
    ],
)
def test_a_log_that_does_not_fit_is_refused(street, tmp_path, text, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.inspect(based_on_guess(street, tmp_path, f'[log]\nreplay = "timing"\n{text}'))


def test_arrivals_on_green_are_not_stated_for_a_phase_whose_lights_were_not_logged(street, tmp_path):
    events = pd.read_csv(street.path.parent / "events.csv").query("EventId > 80 or Parameter == 2")
    events.to_csv(tmp_path / "part.csv", index=False)
    checks = cosim.validate(street.path.parent / "guess.toml", log=tmp_path / "part.csv", seeds=1).checks
    assert checks.query("kind == 'arrivals on green'")["item"].tolist() == ["phase 2"]


def test_a_file_cannot_be_based_on_itself(tmp_path):
    (tmp_path / "own.toml").write_text('based_on = "own.toml"')
    with pytest.raises(cosim.InputError, match="leads round in a circle"):
        cosim.inspect(tmp_path / "own.toml")


@pytest.mark.external
def test_redwood_at_7000_south_runs_as_its_log():
    folder = LOGS / "udot-7115-redwood"
    log = folder / "2023-06-14_0800-0831_all-events.csv.gz"
    checks = cosim.validate("redwood-7000-south", log=log, detectors=folder / "detectors.csv", seeds=1).checks
    assert (checks.query("kind == 'volume'")["geh"] < 5).tolist() == [True] * 4
    through = checks.query("kind == 'green'").set_index("item").loc[[f"phase {number}" for number in (2, 4, 6, 8)]]
    assert through["simulated"].tolist() == pytest.approx(through["stated"].tolist(), rel=0.15)

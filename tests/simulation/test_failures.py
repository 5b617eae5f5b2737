"""A full disk and a folder in use each end in one line, and lose nothing that was there."""

import json
import subprocess
import tempfile
from pathlib import Path

import pytest

import cosim
from cosim.files.run_folder import mark_stopped

QUICK = {"duration": 5, "conflicts": False, "report": False}
HEADER = "SignalID,Timestamp,EventCode,EventParam\n"


@pytest.fixture
def small_disk(tmp_path):
    """36 kB."""
    folder = tmp_path / "small"
    folder.mkdir()
    try:
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=36k", "none", folder], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("a small disk takes Linux, and the right to mount one")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def write_log(path, hours):
    rows = (
        f"1,2024-05-13 {at // 60:02}:{at % 60:02}:00,82,{channel}\n"
        for at in range(60 * hours)
        for channel in range(40)
    )
    path.write_text(HEADER + "".join(rows))
    return path


def test_a_run_that_fills_its_disk_says_so_and_is_marked_as_failed(small_disk):
    with pytest.raises(cosim.RunError, match=r"^the disk of '.*run' is full"):
        cosim.run("four-leg", out=small_disk / "run", **QUICK | {"duration": 100})
    assert cosim.open_run(small_disk / "run").info["status"] == "failed"


def test_a_cache_in_which_sumo_cuts_a_net_short_is_named(small_disk, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(small_disk))
    with pytest.raises(cosim.RunError, match=r"^the cache folder '.*small' is full"):
        cosim.inspect("four-leg:2")


def test_a_full_temporary_folder_is_named(small_disk, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(small_disk))
    with pytest.raises(cosim.RunError, match=r"^the temporary folder '.*small' is full"):
        cosim.log(write_log(tmp_path / "log.csv", hours=2))


def test_old_results_outlast_new_ones_that_do_not_fit(small_disk, tmp_path):
    cosim.log(write_log(tmp_path / "log.csv", hours=1), out=small_disk, report=False)
    before = {file.name: file.read_bytes() for file in small_disk.iterdir()}
    with pytest.raises(cosim.RunError, match="is full"):
        cosim.log(write_log(tmp_path / "log.csv", hours=8), out=small_disk, report=False, overwrite=True)
    assert {file.name: file.read_bytes() for file in small_disk.iterdir()} == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it takes Linux's device that is always full")
def test_a_run_is_marked_as_failed_without_room_for_another_file(tmp_path):
    with pytest.raises(cosim.RunError, match="is full"), cosim.Simulation("four-leg", out=tmp_path, **QUICK):
        for name in (".summary.json.partial", ".run.json.partial"):
            (tmp_path / name).symlink_to("/dev/full")
    info = json.loads((tmp_path / "run.json").read_text())
    assert (info["status"], info["error"]) == ("failed", "the disk is full")


def test_a_folder_in_use_is_left_to_its_simulation(tmp_path):
    options = {"out": tmp_path / "run", "overwrite": True, **QUICK}
    with cosim.Simulation("four-leg", **options) as first:
        with pytest.raises(cosim.InputError, match=r"'.*run' is in use"):
            cosim.Simulation("four-leg", **options)
        mark_stopped(tmp_path / "run", "failed", "of the second one")
        while not first.done:
            first.step()
    assert (first.result.info["status"], first.result.info.get("error")) == ("complete", None)
    assert not list(first.result.path.glob(".*"))
    assert cosim.run("four-leg", **options).info["status"] == "complete"

"""The Compose file against its schema, and each service's own command as a local process on loopback."""

import contextlib
import json
import re
from importlib.resources import files

import jsonschema
import pandas as pd
import psutil
import pytest
import yaml
from support import ROOT
from support.processes import GATE, free_port, started, wait_for

import cosim
from cosim.batch.study import read_study

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
RUN = {"cav": 0.5, "duration": 60, "conflicts": False, "report": False}


@pytest.fixture
def up(tmp_path):
    """Starts a service in a folder of its own, with loopback for every host and a free port for every port."""
    ports = {port: str(free_port()) for port in ("8786", "8813", "8000")}

    def start(name, folder, **variables):
        def local(word):
            word = re.sub(r"\b(scheduler|sumo|controller)(?=:\d)|0\.0\.0\.0", "127.0.0.1", word)
            word = re.sub(r"\b(8786|8813|8000)\b", lambda match: ports[match[0]], word)
            return re.sub(r"\$\{(\w+):-([^}]*)\}", lambda match: variables.get(match[1], match[2]), word).replace(
                "$$", "$"
            )

        (tmp_path / folder).mkdir(exist_ok=True)
        env = {key: local(value) for key, value in SERVICES[name].get("environment", {}).items()}
        own = {"TMPDIR": str(tmp_path / folder)}
        return stack.enter_context(
            started(*map(local, SERVICES[name]["command"]), cwd=tmp_path / folder, env=env | own)
        )

    with contextlib.ExitStack() as stack:
        yield start


def test_the_file_fits_the_schema_and_publishes_no_port():
    schema = files("check_jsonschema.builtin_schemas.vendor") / "compose-spec.json"
    jsonschema.validate(COMPOSE, json.loads(schema.read_text()))
    assert not any({"ports", "network_mode"} & set(service) for service in SERVICES.values())
    assert read_study(ROOT / "examples" / "study.toml").controllers


def test_the_batch_profile_finishes_a_study_although_a_worker_is_killed(up, tmp_path):
    home, gate = tmp_path / "home", tmp_path / "gate"
    gate.touch()
    cosim.build_network("four-leg", out=home)
    (home / "gate.py").write_text(GATE.format(gate=str(gate)))
    (home / "s.toml").write_text(
        'scenarios = "four-leg.sumocfg"\ncontrollers = ["gate.py:Gate", "max-pressure"]\ncav = 0.5\nseeds = [6]\n'
        "conflicts = false\nkeep_traces = false\n[settings]\nduration = 60"
    )
    expected = cosim.run(home / "four-leg.sumocfg", "max-pressure", seed=6, out=tmp_path / "own", **RUN).trips
    up("scheduler", "scheduler")
    workers = {worker.pid: worker for worker in (up("worker", "one"), up("worker", "two"))}
    study = up("study", "home", COSIM_STUDY="s.toml")
    wait_for(gate.with_suffix(".pid").exists)
    for source in home.glob("four-leg.*"):  # the second try can have them from the scheduler alone
        source.unlink()
    ancestors = psutil.Process(int(gate.with_suffix(".pid").read_text())).parents()
    next(workers[one.pid] for one in ancestors if one.pid in workers).kill()
    gate.unlink()
    assert study.wait(300) == 0
    result = cosim.open_comparison(home / "results" / "s")
    assert result.runs["status"].tolist() == ["complete"] * 2
    pd.testing.assert_frame_equal(result.run(result.runs["run"][1]).trips, expected)


def test_the_live_profile_controls_sumo_through_the_service(up, tmp_path):
    variables = {"COSIM_TOKEN": "test-token", "COSIM_CONTROLLER": "max-pressure", "COSIM_DURATION": "60"}
    up("sumo", "sumo")
    up("controller", "controller", **variables)
    expected = cosim.run("four-leg", "max-pressure", out=tmp_path / "own", **RUN)
    assert up("bridge", "bridge", **variables).wait(300) == 0
    (folder,) = (tmp_path / "bridge" / "runs").iterdir()
    columns = ["vehicle_id", "kind", "depart_s", "arrival_s", "travel_time_s"]
    trips, own = (
        run.trips[columns].sort_values("vehicle_id", ignore_index=True) for run in (cosim.open_run(folder), expected)
    )
    pd.testing.assert_frame_equal(trips, own)

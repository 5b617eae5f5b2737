"""What a study file means, seen through a dry run."""

import pytest

import cosim
from cosim.batch.grid import plan_study
from cosim.batch.study import read_study

START = 'scenarios = "approach:500"\ncontrollers = ["none", "max-pressure"]\n'
ALSO = START + '[[also]]\ncontrollers = "cop"\n'
GRID = """cav = [0, 0.5]  # Düsseldorf
scales = [1, 1.2]
seeds = [3, 7]
[settings]
duration = 100
[grid]
max-pressure.min_green = [8, 12]
"""


def planned(path):
    return plan_study(read_study(path), path.parent)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_grid_varies_a_controllers_setting_for_that_controller_alone(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(START + GRID, encoding, newline="\r\n")
    runs = cosim.run_study(tmp_path / "s.toml", out=tmp_path / "out", dry_run=True)
    assert list(runs.columns) == ["scenario", "scale", "cav", "controller", "seed", "status"]
    assert runs["controller"].value_counts().to_dict() == {
        "none": 8,
        "max-pressure (max-pressure.min_green=8)": 8,
        "max-pressure (max-pressure.min_green=12)": 8,
    }
    assert not runs.duplicated().any()
    assert not (tmp_path / "out").exists()


def test_further_controllers_join_the_cases_that_they_name_with_their_own_settings(tmp_path):
    (tmp_path / "s.toml").write_text(
        'scenarios = ["approach:500", "four-leg"]\ncontrollers = "none"\ncav = [0, 1]\nseeds = 1\n'
        '[[also]]\ncontrollers = ["none", "glosa"]\nscenarios = "approach:500"\ncav = 0.5\n'
        '[[also]]\ncontrollers = "max-pressure"\ncav = 0\nlabel = "patient"\n'
        "settings = { min_green = 20, loss = 0.1 }"
    )
    plan = planned(tmp_path / "s.toml")
    added = [run for run in plan.runs if run.labels["controller"] != "none"]
    assert len(plan.runs) == 8
    assert [(*list(run.labels.values())[:3], run.job.settings.get("min_green")) for run in added] == [
        ("approach:500", 0, "max-pressure (patient)", 20),
        ("approach:500", 0.5, "glosa", None),
        ("four-leg", 0, "max-pressure (patient)", 20),
    ]
    assert [run for run in plan.runs if run.job.settings.get("loss") == 0.1] == [added[0], added[2]]
    assert plan.baselines == ["none", "glosa", "max-pressure (patient)"]


def test_a_fingerprint_follows_contents_and_not_places(tmp_path):
    home = tmp_path / "première étude"
    cosim.build_network("approach:500", out=home / "nets")
    (config,) = (home / "nets").glob("*.sumocfg")
    (home / "mine.py").write_text("import cosim, study_helper\nclass Mine(cosim.Controller): pass\n")
    (home / "study_helper.py").write_text("GAIN = 1\n")
    (home / "s.toml").write_text(
        f"scenarios = ['nets\\{config.name}']\ncontrollers = ['none', 'mine.py:Mine']\nseeds = 1"
    )

    def fingerprints():
        return [run.job.fingerprint for run in planned(home / "s.toml").runs]

    first = fingerprints()
    home = home.rename(tmp_path / "moved")
    (home / "notes.py").write_text("")
    assert fingerprints() == first
    (home / "study_helper.py").write_text("GAIN = 2\n")
    assert [a == b for a, b in zip(fingerprints(), first, strict=True)] == [True, False]
    with next((home / "nets").glob("*.rou.xml")).open("a") as routes:
        routes.write("\n")
    assert not set(fingerprints()) & set(first)


@pytest.mark.parametrize(
    ("controllers", "baselines"),
    [
        ('["none", "actuated+glosa", "http://127.0.0.1:1/sh"]', ["none", "actuated+glosa"]),
        ('["http://127.0.0.1:1/a", "http://127.0.0.1:1/b"]', ["http://127.0.0.1:1/a"]),
        ('["none", "actuated"]\nbaseline = "none"', ["none"]),
    ],
)
def test_which_controllers_are_baselines(tmp_path, controllers, baselines):
    (tmp_path / "s.toml").write_text(f'scenarios = "approach:500"\ncontrollers = {controllers}')
    assert planned(tmp_path / "s.toml").baselines == baselines


def test_a_class_says_whether_it_is_a_baseline_and_its_subclass_is_none(tmp_path):
    (tmp_path / "own.py").write_text(
        "import cosim\nclass Installed(cosim.Controller): is_baseline = True\nclass Better(Installed): pass\n"
    )
    marked = ["none", "actuated", "delay-based", "glosa", "retimed", "coordinated", "max-pressure", "cop"]
    marked.append("own.py:Installed")
    controllers = ["own.py:Better", "sh", "actuated+sh", *marked]
    (tmp_path / "s.toml").write_text(f'scenarios = "approach:500"\ncontrollers = {controllers}')
    assert planned(tmp_path / "s.toml").baselines == marked


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "format = 2", "study format 2"),
        ('controllers = "none"', "has no 'scenarios'"),
        (START + "seed = 3", "Did you mean 'seeds'"),
        (START + "cav = [35]", "cav = 35"),
        (START + "seeds = [1, 1]", "lists 1 twice"),
        (START + "seeds = 0", "number of seeds"),
        (START + "seeds = 60000", "more than 100,000 runs"),
        (START + 'baseline = "cop"', "not among the controllers"),
        (START + "[settings]\nmin_gren = 3", "Did you mean 'min_green'"),
        (START + "[grid]\nmin_green = [5, -1]", "min_green = -1"),
        (START + "[settings]\nwarmup = 500\nduration = 100", "warm-up"),
        (ALSO + 'scenarios = "approach"', "Did you mean 'approach:500'"),
        (ALSO.replace("cop", "none"), "repeats none on approach:500"),
        (ALSO + "settings = { loss = 2 }", "loss = 2"),
        (ALSO + "settings = { scale = 2 }", "same for all controllers"),
        (ALSO + "settings = { horizn = 60 }", "Did you mean 'horizon'"),
        (START.replace("max-pressure", "max-presure"), "unknown controller"),
        (START.replace("approach:500", "gone.sumocfg"), "does not exist"),
    ],
)
def test_a_wrong_study_is_refused_before_anything_runs(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(cosim.InputError, match=message):
        cosim.run_study(tmp_path / "s.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_folder_of_other_things_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("")
    with pytest.raises(cosim.InputError, match="holds no comparison"):
        cosim.compare("approach:500", ["none"], out=tmp_path)

import os
from pathlib import Path

import pytest
from support import SHARED

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests start hundreds of interpreters. Where bytecode is turned off, each would compile pandas and Dask anew.
if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
    os.environ.setdefault("PYTHONPYCACHEPREFIX", str(Path(__file__).parents[1] / ".pytest_cache" / "bytecode"))

# Workers take files in this order. One compiles `corridor` while the other has long tests that do not need it, and the
# short files come last, so that both end together.
ORDER = (
    "controllers/test_corridor.py",
    "report",
    "validation",
    "retiming",
    "handover",
    "controllers",
    "sensing",
    "guard",
    "test_",
)
LAST = ("derive", "field", "model", "files")


def pytest_configure(config):
    config.option.loadscopereorder = False  # by their number of tests, which says nothing of their length


def pytest_collection_modifyitems(items):
    def place(item):
        name = item.nodeid.removeprefix("tests/")
        if name.startswith(LAST):
            return len(ORDER) + 1
        return next((number for number, start in enumerate(ORDER) if name.startswith(start)), len(ORDER))

    items.sort(key=place)


@pytest.fixture(scope="session")
def common_folder(tmp_path_factory, worker_id):
    """One for all workers of this session."""
    own = tmp_path_factory.getbasetemp()
    return own if worker_id == "master" else own.parent


@pytest.fixture(autouse=True, scope="session")
def private_cache(common_folder):
    """Tests never touch the user's cache folder. The workers share theirs, so that a net or a plan is made once."""
    os.environ["COSIM_CACHE"] = str(common_folder / "cache")


def pytest_runtest_setup(item):
    if item.get_closest_marker("external") and not Path(SHARED).is_dir():
        pytest.skip(f"third-party scenarios and traces are not at {SHARED}")

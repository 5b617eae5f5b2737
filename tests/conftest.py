import os
from pathlib import Path

import pytest
from support import SHARED

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests start hundreds of interpreters. Where bytecode is turned off, each would compile pandas and Dask anew.
if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
    os.environ.setdefault("PYTHONPYCACHEPREFIX", str(Path(__file__).parents[1] / ".pytest_cache" / "bytecode"))


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Tests never touch the user's cache folder."""
    os.environ["COSIM_CACHE"] = str(tmp_path_factory.mktemp("cache"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("external") and not Path(SHARED).is_dir():
        pytest.skip(f"third-party scenarios and traces are not at {SHARED}")

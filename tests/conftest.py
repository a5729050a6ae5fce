import gc
import multiprocessing
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Test files already run on every core, where the libraries' own threads would only wait in a spin.
for threads in ("OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"):
    os.environ.setdefault(threads, "1")


def pytest_collection_finish():
    """The collector need not go through all the imported modules again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def start_method(tmp_path_factory):
    """The quickest way to start a process that solves."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return "spawn"
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(["tests.ready"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MINEPLANNER_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
        forkserver.ensure_running()
    return "forkserver"


@pytest.fixture
def quick_dask(start_method):
    import dask

    with dask.config.set({"distributed.worker.multiprocessing-method": start_method}):
        yield


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """No test reads or writes the user's settings."""
    monkeypatch.setenv("MINEPLANNER_HOME", str(tmp_path / "home"))


@pytest.fixture
def public_data():
    """Public data sets are read where they lie, and are not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MINEPLANNER_DATA", default))
    if not folder.is_dir():
        pytest.skip("set MINEPLANNER_DATA to a folder of the public data sets")
    return folder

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

"""Where the program's own files are, in a checkout or installed."""

import os
from pathlib import Path

import platformdirs


def shipped(name: str) -> Path:
    """A folder that the wheel holds inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def cache_folder() -> Path:
    """For what can be made again, such as compiled kernels."""
    return platformdirs.user_cache_path("mineplanner", appauthor=False)


def state_folder() -> Path:
    """For the window's settings and autosaved projects. MINEPLANNER_HOME moves it."""
    home = os.environ.get("MINEPLANNER_HOME")
    return Path(home) if home else platformdirs.user_state_path("mineplanner", appauthor=False)

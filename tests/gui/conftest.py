import multiprocessing

import pytest

from mineplanner.gui.app import prepare_opengl
from mineplanner.study import worker
from tests.gui.planner import Planner, until
from tests.gui.screen import use_virtual_screen
from tests.helpers import write_plan


@pytest.fixture(scope="session")
def qapp_args():
    use_virtual_screen()
    prepare_opengl()
    return ["mineplanner"]


@pytest.fixture
def open_window(qtbot, start_method, monkeypatch):
    """Opens windows, and fails a test that leaves a process behind them.

    One that `warms_up` starts its worker just as a user's window does.
    """
    opened = []

    def open_window(file=None, warms_up=False):
        monkeypatch.setattr(worker, "START_METHOD", "spawn" if warms_up else start_method)
        opened.append(Planner(file, warms_up=warms_up))
        return opened[-1]

    yield open_window
    for planner in opened:
        planner.close()
    assert not multiprocessing.active_children()


@pytest.fixture
def planner(open_window):
    return open_window()


@pytest.fixture
def solved(open_window, tmp_path):
    """A window with a small layout, solved and drawn."""
    planner = open_window(write_plan(tmp_path))
    until(lambda: planner.session.scenario)
    planner.choose("Results", "Run")
    planner.settle()
    return planner

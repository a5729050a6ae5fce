"""Seconds from the command to the window, and to the example's result, on a first and a later start."""

import os
import subprocess
import sys
import tempfile
import time

from tests.gui.screen import use_virtual_screen

WATCHER = """
import sys, time
from PySide6.QtCore import QTimer
from mineplanner.cli import main
from mineplanner.gui.window import MainWindow
from mineplanner.study.examples import examples

def watch(window, show=MainWindow.show):
    show(window)
    QTimer.singleShot(0, lambda: print(time.time(), flush=True))
    window.runner.idle.connect(lambda: (print(time.time(), flush=True), window.close_unasked()))

if __name__ == "__main__":
    MainWindow.show = watch
    main([str(examples()[0].path)])
"""

if __name__ == "__main__":
    use_virtual_screen()
    with tempfile.TemporaryDirectory() as folder:
        own = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels", "MINEPLANNER_HOME": folder}
        for name in ("First", "Later"):
            started = time.time()
            lines = subprocess.check_output(
                [sys.executable, "-c", WATCHER], env=own, text=True
            ).split()
            window, result = (float(line) - started for line in lines[:2])
            print(f"{name} start: the window at {window:.1f} s, the result at {result:.1f} s.")

"""What a test's child process would spend seconds on: the imports, and loading every kernel.

A fork server imports this once, and each child starts as a copy of it.
"""

import gc

import distributed  # noqa: F401

import mineplanner.study.worker  # noqa: F401
from mineplanner.engine.compiling import compile_kernels
from mineplanner.study.plan import TASKS

for task in TASKS.values():
    task.load_solver(None)
compile_kernels()
gc.freeze()

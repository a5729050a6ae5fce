"""Every task that a plan may hold: the tools, and a sensitivity study of any of them."""

from mineplanner.engine.task import Task
from mineplanner.study import sweep
from mineplanner.study.tools import TOOLS

TASKS: dict[str, Task] = TOOLS | {sweep.TASK.key: sweep.TASK}

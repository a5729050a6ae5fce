"""The one list of planning tools, in the order in which a plan runs them."""

from mineplanner.engine.task import Task
from mineplanner.openpit import diglimits, pit, schedule
from mineplanner.underground import layout, sequence

UNDERGROUND: tuple[Task, ...] = (layout.TASK, sequence.TASK)
OPEN_PIT: tuple[Task, ...] = (pit.TASK, schedule.TASK, diglimits.TASK)

TASKS = {task.key: task for task in (*UNDERGROUND, *OPEN_PIT)}

"""The dialogs. `TASK_DIALOGS` holds each tool's, under its key."""

from mineplanner.gui.dialogs.diglimits import DigDialog
from mineplanner.gui.dialogs.layout import LayoutDialog
from mineplanner.gui.dialogs.pits import PitDialog, ScheduleDialog
from mineplanner.gui.dialogs.sequence import SequenceDialog
from mineplanner.gui.dialogs.task import TaskDialog

TASK_DIALOGS: dict[str, type[TaskDialog]] = {
    "stopes": LayoutDialog,
    "sequence": SequenceDialog,
    "dig_limits": DigDialog,
    "pit": PitDialog,
    "pit_schedule": ScheduleDialog,
}

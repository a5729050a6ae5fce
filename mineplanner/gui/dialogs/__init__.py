"""The dialogs. `TASK_DIALOGS` holds each tool's, under its key."""

from mineplanner.gui.dialogs.diglimits import DigDialog
from mineplanner.gui.dialogs.dipping import DippingDialog
from mineplanner.gui.dialogs.layout import LayoutDialog
from mineplanner.gui.dialogs.pits import PitDialog, ScheduleDialog
from mineplanner.gui.dialogs.raises import RaiseDialog
from mineplanner.gui.dialogs.sequence import SequenceDialog
from mineplanner.gui.dialogs.stability import StabilityDialog
from mineplanner.gui.dialogs.sweep import SweepDialog
from mineplanner.gui.dialogs.task import TaskDialog
from mineplanner.gui.dialogs.vein import VeinDialog

TASK_DIALOGS: dict[str, type[TaskDialog]] = {
    "stopes": LayoutDialog,
    "dipping_stopes": DippingDialog,
    "vein": VeinDialog,
    "raise_stopes": RaiseDialog,
    "stability": StabilityDialog,
    "sequence": SequenceDialog,
    "dig_limits": DigDialog,
    "pit": PitDialog,
    "pit_schedule": ScheduleDialog,
    "sweep": SweepDialog,
}

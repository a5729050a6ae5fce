"""The dialog of a sensitivity study."""

from typing import Any

from mineplanner.errors import counted
from mineplanner.gui.dialogs.task import TaskDialog
from mineplanner.study.sweep.parameters import SweepRules
from mineplanner.study.sweep.variants import numbers_of, studied_tables, variants_of
from mineplanner.study.tools import TOOLS


class SweepDialog(TaskDialog):
    page = "sensitivity"

    def offers(self) -> dict[str, Any]:
        tasks = [key for key in self.inputs.rules if key in TOOLS]
        return {
            "task": tasks,
            "key": list(
                {
                    key: None
                    for task in tasks
                    for key in numbers_of(studied_tables(self.inputs, task))
                }
            ),
        }

    def build(self) -> None:
        group = self.form.group
        self.add_page(
            "Study",
            [
                group("Study", "task", "mode", "changes"),
                group("Parameters", "parameters"),
                self.solver_group(),
            ],
        )

    def describe(self, rules: SweepRules) -> str:
        return (
            f"{counted(len(variants_of(self.inputs, rules)) - 1, 'run')} beside the plan as it "
            "stands. The time limit is for each."
        )

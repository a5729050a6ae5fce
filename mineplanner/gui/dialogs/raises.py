"""The dialog of stopes around raises."""

import math

from mineplanner.gui.dialogs.task import TaskDialog
from mineplanner.gui.widgets import text_label
from mineplanner.underground.raises.cylinder import check_raises
from mineplanner.underground.raises.parameters import RaiseRules


class RaiseDialog(TaskDialog):
    page = "raise-stopes"

    def build(self) -> None:
        group = self.form.group
        self.add_page(
            "Stopes",
            [
                group("Cylinder", "radius", "ring_width", "sectors"),
                group("Walls", "min_width", "footwall_angle", "hangingwall_angle"),
            ],
            [group("Convexity", "convexity", "convex_beyond"), self.solver_group()],
        )
        hint = text_label(
            "To place a raise by clicking, save, and press Place under the view.", "hint"
        )
        self.add_page(
            "Raises", [group("Raises", "raises"), group("Search", "search_distance"), hint]
        )

    def adapt(self) -> None:
        self.form.enable(self.form["convexity"].value() != "none", "convex_beyond")

    def describe(self, rules: RaiseRules) -> str:
        cylinders = check_raises(self.inputs, rules)
        return (
            f"{sum(math.prod(own.shape) for own in cylinders):,} cells, in {cylinders[0].rings} "
            "rings."
        )

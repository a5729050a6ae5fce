"""The dialog of the stope layout."""

from typing import Any

import numpy as np

from mineplanner.errors import counted
from mineplanner.gui.dialogs.task import TaskDialog
from mineplanner.gui.widgets import text_label
from mineplanner.underground.layout.geometry import fit_to_model
from mineplanner.underground.layout.parameters import StopeRules


class DesignDialog(TaskDialog):
    """The groups that box stopes and dipping stopes share."""

    def limits_group(self) -> Any:
        limits = ("min_head_grade", "max_waste_share", "max_wall_radius", "max_back_radius")
        return self.form.group("Limits on each stope", *limits, "exclude_column")

    def add_edits_page(self) -> None:
        hint = "Stopes can also be locked or forbidden by selecting them and right-clicking."
        faces = [f"{axis}_{end}" for axis in "xyz" for end in ("min", "max")]
        groups = [
            self.form.group("Levels", "pinned_levels"),
            self.form.group("Locked stopes", "locked", columns=faces),
            self.form.group("Forbidden regions", "forbidden"),
        ]
        self.add_page("Edits", [text_label(hint, "hint"), *groups])


class LayoutDialog(DesignDialog):
    page = "stope-layout"

    def offers(self) -> dict[str, Any]:
        sizes = {"size_x": 0, "size_y": 1, "height": 2, "level_height": 2}
        pillars = {"pillar_x": 0, "pillar_y": 1, "sill": 2}
        offered = {name: self.whole_blocks(axis) for name, axis in sizes.items()}
        return offered | {name: self.whole_blocks(axis, 0) for name, axis in pillars.items()}

    def build(self) -> None:
        group = self.form.group
        self.add_page(
            "Stopes and levels",
            [
                group("Stope size", "size_x", "size_y", "height"),
                group("Pillars", "pillar_x", "pillar_y", "sill"),
                group("Levels", "level_height", "level_cost", "levels"),
            ],
            [self.limits_group(), self.solver_group()],
        )
        self.add_edits_page()

    def describe(self, rules: StopeRules) -> str:
        geometry = fit_to_model(self.inputs.model, self.inputs.economics, rules)
        shapes = counted(int(np.count_nonzero(geometry.shapes)), "stope shape")
        return (
            f"The optimiser will choose among {shapes} and "
            f"{counted(len(geometry.levels), 'level')}."
        )

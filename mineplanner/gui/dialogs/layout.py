"""The dialog of the stope layout."""

from typing import Any

import numpy as np

from mineplanner.errors import InputError, counted
from mineplanner.gui.dialogs.task import TaskDialog
from mineplanner.gui.widgets import row, text_label
from mineplanner.model.parameters import Parameters
from mineplanner.underground.layout.parameters import (
    ZONE_KEYS,
    Access,
    Capacity,
    Clustering,
    GreedyDp,
    Slice,
    StopeRules,
)
from mineplanner.underground.layout.zones import domains_of, zone_codes

_METHODS: dict[str, type[Parameters]] = {
    "clustering": Clustering,
    "greedy_dp": GreedyDp,
    "slice": Slice,
}


class DesignDialog(TaskDialog):
    """The groups that box stopes and dipping stopes share."""

    def limits_group(self) -> Any:
        limits = ("min_head_grade", "max_waste_share", "max_wall_radius", "max_back_radius")
        return self.form.group(
            "Limits on each stope", *limits, "exclude_column", "max_loss_probability"
        )

    def add_edits_page(self, *more: str) -> None:
        hint = "Stopes can also be locked or forbidden by selecting them and right-clicking."
        faces = [f"{axis}_{end}" for axis in "xyz" for end in ("min", "max")]
        groups = [
            self.form.group("Levels", "pinned_levels"),
            self.form.group("Locked stopes", "locked", columns=[*faces, *more]),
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
        shapes = [
            group("Stope size", "size_x", "size_y", "height"),
            group("Pillars", "pillar_x", "pillar_y", "sill"),
            group("Levels", "level_height", "level_cost", "levels"),
        ]
        self.add_page("Stopes and levels", shapes, [self.limits_group(), self.solver_group()])
        hint = text_label("A zone takes what it leaves blank from the first page.", "hint")
        zones = group("Zones", "zones", columns=["zone", "is_mined", *ZONE_KEYS])
        self.add_page("Zones", [row(group("", "zone_column"), hint), zones])
        drifts = group("Drifts", *_keys("access", Access)[:3])
        self.add_page(
            "Shafts and drifts", [row(drifts, None), group("Shaft options", "access.shafts")]
        )
        capacity = _keys("capacity", Capacity)
        self.add_page(
            "Capacities",
            [group("Over the mine's life", *capacity[:2])],
            [group("Penalties", *capacity[2:])],
        )
        self.add_page(
            "Method",
            [
                group("Method", "method", "leave_waste"),
                group("Also report", "ultimate_limits", "compare_with_slice"),
            ],
            [
                group(StopeRules.setting(name).label, *_keys(name, own))
                for name, own in _METHODS.items()
            ],
        )
        self.add_edits_page()
        self.form["zone_column"].edited.connect(self._list_zones)
        self.resize(1080, 560)

    def adapt(self) -> None:
        method, compares = self.form["method"].value(), self.form["compare_with_slice"].value()
        for name, own in _METHODS.items():
            self.form.enable(name == method or (name == "slice" and compares), *_keys(name, own))

    def describe(self, rules: StopeRules) -> str:
        own = [d.geometry for d in domains_of(self.inputs.model, self.inputs.economics, rules)]
        shapes = counted(sum(int(np.count_nonzero(g.shapes)) for g in own), "stope shape")
        levels = counted(sum(len(g.levels) for g in own), "level")
        return f"There are {shapes} and {levels} to choose among."

    def _list_zones(self) -> None:
        """Gives the table a row for each zone in the column, keeping what was typed for it."""
        column, typed = self.form["zone_column"].value(), self.form["zones"].value() or []
        try:
            names = zone_codes(self.inputs.model, column)[0] if column else []
        except InputError:
            return
        by_name = {zone.get("zone"): zone for zone in typed}
        self.form["zones"].set_value([by_name.get(name, {"zone": name}) for name in names])


def _keys(name: str, table: type[Parameters]) -> list[str]:
    return [f"{name}.{key}" for key in table.model_fields]

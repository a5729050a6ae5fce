"""The stope layout in the window: its dialog, zones, shafts and ultimate limits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mineplanner.errors import InputError, counted
from mineplanner.gui.scene.colours import category_scale
from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.layers import BLOCKS, COMPARISON, Layer, Look, has_table
from mineplanner.gui.scene.pieces import Cells, Labels, Lines, Piece
from mineplanner.gui.session import Session
from mineplanner.gui.tools.parts import Desk, Tool, ToolCommand
from mineplanner.gui.tools.shared.design_dialog import DesignDialog
from mineplanner.gui.tools.shared.ground import GROUND
from mineplanner.gui.tools.shared.stopes import ASKED, EDITS, LEVELS, STOPES, box_solids, swollen
from mineplanner.gui.widgets import row, text_label
from mineplanner.model.checking import count_realisations
from mineplanner.model.parameters import Parameters
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.layout import TASK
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
from mineplanner.underground.stopes.solids import box_corners
from mineplanner.underground.stopes.why import Candidate

CHOSEN, OTHER, DRIFT, LIMITS = (214, 48, 49), (140, 148, 156), (240, 128, 24), (88, 160, 214)
_METHODS: dict[str, type[Parameters]] = {
    "clustering": Clustering,
    "greedy_dp": GreedyDp,
    "slice": Slice,
}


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
        self.add_page(
            "Sections and dilution",
            [self.sections_group("strike")],
            [group("Dilution", "overbreak", "mining_recovery")],
        )
        self.add_ground_and_list_pages()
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


def _zone_column(subject: Subject) -> str | None:
    name = getattr(subject.rules, "zone_column", None)
    return name if subject.model and name in subject.model.columns else None


def _zones(subject: Subject, display: Display) -> Iterator[Piece]:
    assert subject.model
    names, codes = zone_codes(subject.model, _zone_column(subject) or "")
    zones, scale = subject.model.on_grid(codes), category_scale("Zone", names)
    for code in range(len(names)):
        yield Cells(
            zones == code, zones, scale, display.mode == "3d", is_outlined=True, opacity=0.09
        )
    if display.mode == "3d":
        yield scale.legend


def _access(subject: Subject, _: Display) -> Iterator[Piece]:
    assert subject.solved
    tables = subject.solved.result.tables
    drifts = tables["drifts"]
    ends = np.stack(
        [drifts.select(f"x_{end}", f"y_{end}", "z").to_numpy() for end in ("start", "end")], axis=1
    )
    yield Lines(ends, DRIFT, 3.5)
    for name, is_chosen, x, y, bottom, top in tables["shafts"].rows() if "shafts" in tables else ():
        yield Lines(
            np.array([[[x, y, bottom], [x, y, top]]]),
            CHOSEN if is_chosen else OTHER,
            6.0 if is_chosen else 2.0,
        )
        yield Labels([name + " (chosen)" * is_chosen], np.array([[[x, y, top]]]))
        if is_chosen:  # crosscuts, which are not costed, join each drift to the shaft
            stations = np.column_stack([np.tile([x, y], (len(ends), 1)), ends[:, 0, 2]])
            run = ends[:, 1] - ends[:, 0]
            along = ((stations - ends[:, 0]) * run).sum(axis=1) / np.maximum(
                (run**2).sum(axis=1), 1e-9
            )
            yield Lines(np.stack([stations, ends[:, 0] + along[:, None] * run], axis=1), DRIFT, 1.2)
    yield category_scale(
        "Access", ["Chosen shaft", "Other options", "Drifts"], [CHOSEN, OTHER, DRIFT]
    ).legend


def _limits(subject: Subject, _: Display) -> Iterator[Piece]:
    assert subject.solved
    corners = box_corners(subject.solved.result.tables["ultimate_limits"])
    yield replace(box_solids(swollen(corners, 0.004), LIMITS, opacity=0.2), has_edges=False)


def _best_holding(values: BlockValues, rules: StopeRules, point: np.ndarray) -> Candidate | None:
    from mineplanner.underground.layout.solver import best_holding  # compiles kernels

    return best_holding(values, rules, point)


def _has_realisations(session: Session) -> bool:
    plan = session.scenario.plan if session.scenario else None
    if not (plan and session.study.model and plan.economics and TASK.key in plan.tasks):
        return False
    columns = (plan.economics.value or "", *(metal.column for metal in plan.economics.metals))
    return any("*" in name for name in columns)


def _compare_with_slice(desk: Desk) -> None:
    """Holds a third of the realisations out, unless the planner has chosen how many."""
    scenario, model = desk.session.scenario, desk.session.study.model
    assert scenario and model and scenario.plan.economics
    economics = scenario.plan.economics
    held = economics.hold_out or count_realisations(model, economics) // 3
    rules = scenario.plan.tasks[TASK.key].changed(compare_with_slice=True)
    desk.run_for_chart(
        TASK.key, {"economics": economics.changed(hold_out=held), TASK.key: rules}, "Risk profile"
    )


_LAYERS = (
    Layer("Shafts and drifts", has_table("drifts"), _access),
    Layer("Ultimate limits", has_table("ultimate_limits"), _limits),
    Layer("Zones", lambda subject: _zone_column(subject) is not None, _zones),
)
TOOL = Tool(
    LayoutDialog,
    Look((BLOCKS, COMPARISON, STOPES, LEVELS, EDITS, GROUND, ASKED, *_LAYERS)),
    commands=(
        ToolCommand("Compare with the slice method", _compare_with_slice, _has_realisations),
    ),
    toolbar="Stopes",
    best_holding=_best_holding,
    stage="1. Design the stopes",
    suits="Thick or massive ore, in upright stopes on levels",
)

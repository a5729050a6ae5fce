"""The layers around a layout: its zones, its shaft options and drifts, and its ultimate limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mineplanner.gui.scene.colours import category_scale
from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.layers.layer import Layer, has_table
from mineplanner.gui.scene.layers.stopes import box_solids, swollen
from mineplanner.gui.scene.pieces import Cells, Labels, Lines, Piece
from mineplanner.underground.layout.zones import zone_codes
from mineplanner.underground.solids import box_corners

CHOSEN, OTHER, DRIFT, LIMITS = (214, 48, 49), (140, 148, 156), (240, 128, 24), (88, 160, 214)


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


LAYERS = (
    Layer("Shafts and drifts", has_table("drifts"), _access),
    Layer("Ultimate limits", has_table("ultimate_limits"), _limits),
    Layer("Zones", lambda subject: _zone_column(subject) is not None, _zones),
)

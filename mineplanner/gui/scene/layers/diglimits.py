"""A bench in plan: its grades, its cut-off map and its dig limits, singly or side by side."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from mineplanner.engine.result import Result
from mineplanner.formats.figures import heading
from mineplanner.gui.scene.colours import category_scale, number_scale
from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.layers.layer import Layer, has_table
from mineplanner.gui.scene.pieces import Cells, Labels, Lines, Piece, outline
from mineplanner.openpit.diglimits.painting import destination_names, on_bench, painting_of
from mineplanner.openpit.diglimits.parameters import DigRules
from mineplanner.openpit.diglimits.result import dig_drawing
from mineplanner.study.shapes import destination_colours

DIG_LIMITS, CUT_OFF, SIDE_BY_SIDE = "dig limits", "cut-off map", "side by side"
MISFIT, INK = (230, 0, 60), (16, 16, 16)


def _colourings(subject: Subject) -> list[str]:
    assert subject.solved
    columns = subject.solved.result.tables["dig_limits"].columns
    return [
        DIG_LIMITS,
        CUT_OFF,
        *columns[columns.index("tonnes") + 1 : columns.index("value") + 1],
        SIDE_BY_SIDE,
    ]


@lru_cache(maxsize=1)
def _dig_lines(result: Result) -> np.ndarray:
    return np.concatenate([outline(line.points) for line in dig_drawing(result).lines])


def _bench(subject: Subject, display: Display) -> Iterator[Piece]:
    assert subject.solved and subject.solved.result.grid and isinstance(subject.rules, DigRules)
    result, grid, choices = subject.solved.result, subject.solved.result.grid, _colourings(subject)
    names, painting = destination_names(result), painting_of(result, subject.rules)
    sent = category_scale("Destination", names, destination_colours(names))
    shown = display.colour_by if display.colour_by in choices else DIG_LIMITS
    panels = [DIG_LIMITS, CUT_OFF, choices[2]] if shown == SIDE_BY_SIDE else [shown]
    for number, panel in enumerate(panels):
        shift = grid.to_world([1.08 * number * grid.extent[0], 0, 0]) - grid.origin
        values = (
            painting.choice
            if panel == DIG_LIMITS
            else on_bench(result, "free_selection" if panel == CUT_OFF else panel)
        )
        scale = (
            sent
            if panel in (DIG_LIMITS, CUT_OFF)
            else number_scale(heading(panel, result.units), values.ravel(), display.palette(panel))
        )
        yield Cells(~np.isnan(values), values, scale, shift=shift)
        yield scale.legend
        if panel != CUT_OFF or len(panels) == 1:
            yield Lines(_dig_lines(result) + shift, INK if scale is sent else (255, 255, 255), 2.0)
        if len(panels) > 1:
            yield Labels([panel], (grid.to_world(grid.extent * [0.5, 1.06, 1]) + shift)[None, None])
    marks = category_scale("By hand", ["Painted", "Fits no frame"], [INK, MISFIT])
    if painting.is_painted.any():
        yield Cells(painting.is_painted, np.zeros(grid.shape), marks, opacity=0.22)
        yield Cells(painting.misfits, np.ones(grid.shape), marks, opacity=0.85)
        yield marks.legend


LAYERS = (Layer("Bench", has_table("dig_limits"), _bench, colourings=_colourings),)

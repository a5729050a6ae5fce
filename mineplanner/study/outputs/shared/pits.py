"""What is made of the blocks that an open-pit tool sends to destinations."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from mineplanner.engine.risk import judged
from mineplanner.formats.drawing import Drawing
from mineplanner.openpit.ground.surfaces import pit_drawing
from mineplanner.study.charts import COLOURS, label, whole_ticks
from mineplanner.study.outputs.parts import Chart, Outputs, Page, Shapes
from mineplanner.study.outputs.shared.maps import finish_plan
from mineplanner.study.outputs.shared.picture import draw_shapes
from mineplanner.study.run import Solved

if TYPE_CHECKING:  # matplotlib is slow to import
    from matplotlib.figure import Figure


def destination_colours(names: list[str]) -> list[tuple[int, int, int]]:
    """Waste is always grey, and the first other destination gold."""
    bright = cycle(
        [(242, 178, 52), (86, 170, 120), (90, 150, 210), (190, 130, 200), (220, 110, 90)]
    )
    return [
        (196, 200, 205) if name.lower() in ("waste", "dump") else next(bright) for name in names
    ]


def listed_columns(
    name: str, columns: list[str], solved: Solved, cells: np.ndarray
) -> pl.DataFrame:
    """From a table that has a row for each block that the result takes."""
    table, grid = solved.result.tables[name], solved.inputs.model.grid
    row_of = np.full(grid.cell_count + 1, -1)
    row_of[grid.cells_at(table.select("x", "y", "z").to_numpy())] = np.arange(len(table))
    rows = pl.Series(row_of[cells]).replace(-1, None)
    return pl.DataFrame(table[column].gather(rows) for column in columns if column in table.columns)


def _pit_drawing(solved: Solved) -> Drawing:
    return pit_drawing(solved.result, solved.grid) if solved.grid else Drawing()


def _picture(figure: Figure, solved: Solved) -> None:
    """Only the last surface, since each period's would hide the next."""
    (surface,) = _pit_drawing(solved).surfaces[-1:]
    heights = surface.points[surface.faces, 2].mean(axis=1)
    benches = [
        replace(surface, faces=surface.faces[heights == z], attributes={"z": z})
        for z in np.unique(heights)
    ]
    draw_shapes(figure, solved, Drawing(benches), "z", tilt=50)


def _plan(solved: Solved, figure: Figure) -> None:
    """The final floor by elevation, and the rim of the pit at the end of each pushback."""
    blocks, grid, axes = solved.result.tables[solved.task], solved.grid, figure.subplots()
    assert grid
    offsets = grid.to_offsets(blocks.select("x", "y", "z").to_numpy())
    # A border of one column closes the rims.
    columns = (offsets[:, :2] // grid.block_size[:2]).astype(int)
    low = columns.min(axis=0) - 1
    places, shape = tuple((columns - low).T), columns.max(axis=0) + 2 - low

    def world(counts: np.ndarray, shift: float) -> np.ndarray:
        plan = (np.moveaxis(np.indices(tuple(counts)), 0, 2) + low + shift) * grid.block_size[:2]
        points = grid.to_world(np.pad(plan, [(0, 0), (0, 0), (0, 1)]).reshape(-1, 3))
        return points[:, :2].T.reshape(2, *counts)

    floor = np.full(shape, np.inf)
    np.minimum.at(floor, places, blocks["z"].to_numpy() - grid.block_size[2] / 2)
    image = axes.pcolormesh(
        *world(shape + 1, 0),
        np.ma.masked_invalid(floor),
        cmap="Greys_r",
        alpha=0.6,
        rasterized=True,
    )
    figure.colorbar(image, ax=axes, shrink=0.7, label=f"Final floor ({solved.units.length})")
    if "pushback" in blocks.columns:
        first = np.full(shape, np.inf)
        np.minimum.at(first, places, blocks["pushback"].to_numpy())
        for number in np.unique(blocks["pushback"])[::-1]:
            colour = COLOURS[(number - 1) % len(COLOURS)]
            axes.contour(*world(shape, 0.5), 1.0 * (first <= number), [0.5], colors=[colour])
            axes.plot([], [], color=colour, label=f"Rim of pushback {number}")
        axes.legend(fontsize=8, loc="upper left", reverse=True)
    finish_plan(axes, solved.units.length)


def _spread(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    """Each realisation's value in rising order, and for a schedule the range of its cash flow."""
    tables = solved.result.tables
    name, panels = (
        tables["risk"].columns[-1],
        figure.subplots(1, 1 + ("periods" in tables), squeeze=False)[0],
    )
    values = judged(tables["realisations"])[name].sort()
    panels[0].plot(values, 100 * (np.arange(len(values)) + 0.5) / len(values), "o-", ms=4)
    for percentile, own in tables["risk"].select("percentile", name).rows():
        panels[0].axvline(own, color=COLOURS[3], linestyle="--", linewidth=1)
        panels[0].annotate(percentile, (own, 100), (3, -8), textcoords="offset points", fontsize=8)
    panels[0].set_ylim(0, 100)
    label(panels[0].xaxis, solved.column(name).heading, is_large=True)
    label(panels[0].yaxis, "Realisations below", "%")
    for axes in panels[1:]:
        period, low, middle, high = tables["periods"].select("period", "^cash_flow_p.*$")
        axes.fill_between(period, low, high, alpha=0.3, label="P10 to P90")
        axes.plot(period, middle, label="P50")
        axes.legend(fontsize=8)
        whole_ticks(axes.xaxis)
        label(axes.xaxis, "Period")
        label(axes.yaxis, "Cash flow", "$", is_large=True)


SPREAD = Chart("Spread over the realisations", "risk", _spread)


# A MineLib instance with no `.blocks` file has no shape.
PIT = Outputs(
    shapes=Shapes(
        _pit_drawing,
        has_lines=lambda solved: "toes_and_crests" in solved.result.tables,
        applies=lambda solved: solved.grid is not None,
    ),
    picture=_picture,
    pages=lambda solved: [Page("Plan of the pit", partial(_plan, solved))] * bool(solved.grid),
)

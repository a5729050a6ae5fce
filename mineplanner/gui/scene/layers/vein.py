"""A vein's long section, with its values written in when it is small."""

from collections.abc import Iterator

import numpy as np

from mineplanner.formats.figures import short
from mineplanner.gui.scene.colours import number_scale
from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.layers.layer import Layer, has_table, is_long_section
from mineplanner.gui.scene.pieces import Cells, Labels, Piece
from mineplanner.study.shapes import long_section_axes

MOST_VALUES = 400


def _long_section(subject: Subject, display: Display) -> Iterator[Piece]:
    """Whichever slice across the vein is in view shows the whole vein's value."""
    assert subject.solved and subject.solved.grid
    grid, table, axes = (
        subject.solved.grid,
        subject.solved.result.tables["vein_section"],
        long_section_axes(subject.solved.result),
    )
    cells = (
        np.arange(grid.cell_count)
        .reshape(grid.shape)
        .transpose(axes)[..., min(display.slices[axes[2]], grid.shape[axes[2]] - 1)]
        .ravel()
    )
    values, mined = np.full(grid.shape, np.nan), np.zeros(grid.shape, bool)
    values.ravel()[cells], mined.ravel()[cells] = table["value"], table["mined"]
    scale = number_scale(
        "Value across the vein ($)", table["value"].to_numpy(), display.palette("value")
    )
    yield Cells(~np.isnan(values), values, scale)
    if display.mode == "section":
        yield Cells(mined, values, scale, is_filled=False, is_outlined=True)
    if len(table) <= MOST_VALUES:
        yield Labels([short(value) for value in table["value"]], grid.centres(cells)[:, None])
    else:
        stopes = subject.solved.result.tables["stopes"]
        yield Labels(stopes["stope"].to_list(), stopes.select("x", "y", "z").to_numpy()[:, None])
    yield scale.legend


LAYERS = (Layer("Long section", has_table("vein_section"), _long_section, is_long_section),)

"""The shapes of a design's stopes, and the blocks that they take."""

from itertools import product

import numpy as np
import polars as pl

from mineplanner.engine.result import Result
from mineplanner.formats.drawing import Drawing, Label, Line, Surface
from mineplanner.model.grid import Grid, turned
from mineplanner.underground.stopelist import EXTENTS, extents

# A stope's corners count z fastest, then y, then x. Each face is anticlockwise seen from outside.
CORNERS = np.array(list(product((0, 1), repeat=3)))
FACES = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)
FLOOR = [0, 4, 6, 2]


def box_corners(boxes: pl.DataFrame) -> np.ndarray:
    """World coordinates of the eight corners of each listed box."""
    low, high = extents(boxes)
    corners = np.where(CORNERS, high[:, None], low[:, None])
    if "azimuth" not in boxes.columns or boxes.is_empty():
        return corners
    centre = (low + high)[:, None] / 2
    return centre + turned(corners - centre, boxes["azimuth"][0])


def stope_corners(design: Result) -> np.ndarray:
    """The eight corners of each stope of a design, whatever its shape."""
    if "stope_corners" in design.tables:
        return design.tables["stope_corners"].select("x", "y", "z").to_numpy().reshape(-1, 8, 3)
    return box_corners(design.tables["stopes"])


def stope_drawing(design: Result) -> Drawing:
    """Closed solids, floor outlines and names, on a layer for each level."""
    stopes, drawing = design.tables["stopes"], Drawing(length_unit=design.units.get("x", "m"))
    figures = stopes.select(pl.selectors.numeric() - pl.selectors.by_name(*EXTENTS, "x", "y", "z"))
    attributes = figures.cast(pl.Float64).fill_null(np.nan).to_dicts()
    for name, level, corners, own in zip(
        stopes["stope"], stopes["level"], stope_corners(design), attributes, strict=True
    ):
        layer = f"LEVEL_{level:02}"
        drawing.surfaces.append(Surface(layer, name, *_solid(corners), own))
        drawing.lines.append(Line(layer, corners[FLOOR], is_closed=True))
        height = float(np.ptp(corners[FLOOR, :2], axis=0).max()) / 16
        drawing.labels.append(Label(layer, name, corners[0] + [height, height, 0], height))
    return drawing


def _solid(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A twisted wall is four triangles about its middle, which enclose the same volume."""
    quads = corners[FACES] - corners[0]
    if np.abs(np.linalg.det(quads[:, 1:] - quads[:, :1])).max() < 1e-6:
        return corners, FACES
    fans = [(face[n], face[(n + 1) % 4], 8 + f) for f, face in enumerate(FACES) for n in range(4)]
    return np.vstack([corners, corners[FACES].mean(axis=1)]), np.array(fans)


def stope_of_cells(design: Result, grid: Grid) -> np.ndarray:
    """Over the grid, the row of the stope that holds each block's centre, or -1."""
    owner = np.full(grid.shape, -1, np.int32)
    for row, corners in enumerate(grid.to_offsets(stope_corners(design)) / grid.block_size):
        low = np.clip(np.ceil(corners.min(axis=0) - 0.5 - 1e-9), 0, grid.shape).astype(int)
        high = np.clip(np.ceil(corners.max(axis=0) - 0.5 - 1e-9), 0, grid.shape).astype(int)
        owner[tuple(map(slice, low, high))] = row
    return owner

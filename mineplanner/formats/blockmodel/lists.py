"""Gives indices to a bare list of values, as in GSLIB and OMF files."""

from dataclasses import replace

import numpy as np
import polars as pl

from mineplanner.formats.blockmodel.placing import Placed
from mineplanner.formats.blockmodel.positions import TILTED
from mineplanner.formats.blockmodel.reading import Reading
from mineplanner.formats.tables.table import Table
from mineplanner.model.grid import Grid, by


def list_grid(reading: Reading) -> Grid:
    source, header, rows = reading.source, reading.table.header, len(reading.table.frame)
    if header.tilt > 1e-3:
        raise reading.error(TILTED)
    shape = source.shape or header.shape
    if shape is None:
        problem = f"it lists {rows:,} values with no coordinates, so it needs its grid."
        raise reading.error(f"{problem} Give the number of blocks along x, y and z.", "shape")
    size = source.block_size or header.block_size or (1.0, 1.0, 1.0)
    origin = source.origin or header.origin or (0.0, 0.0, 0.0)
    azimuth = next(iter(header.azimuths), 0.0) if source.azimuth is None else source.azimuth
    grid = Grid(shape, size, origin, azimuth)
    grid.check_size(("shape",))
    if rows == 0 or rows % grid.cell_count:
        raise reading.error(
            f"a grid of {by(shape)} needs {grid.cell_count:,} values, or that many for each "
            f"realisation, and there are {rows:,}. Check the shape, and that the file is whole.",
            "shape",
        )
    return grid


def named_values(table: Table) -> Table:
    """The one column of a file with no names is called "value"."""
    if table.frame.columns != ["column 1"]:
        return table
    return replace(table, frame=table.frame.rename({"column 1": "value"}))


def place_list(reading: Reading) -> Placed:
    grid, source, header = list_grid(reading), reading.source, reading.table.header
    if not (source.block_size or header.block_size):
        reading.notes.append("No block size is given, so blocks were taken as 1 x 1 x 1.")
    order: str = source.cell_order or header.cell_order
    if order == "unclear":
        order = _smoother_order(reading.table.frame, grid)
    if source.cell_order is None:
        reading.notes.append(
            f"Values were taken with {order[0]} changing fastest, from the bottom."
        )
    reading.found |= {"cell_order": order, "shape": grid.shape}
    cells = np.arange(grid.cell_count, dtype=np.int32)
    return Placed(
        grid, None, cells if order == "z_fastest" else cells.reshape(grid.shape).ravel("F")
    )


def _smoother_order(frame: pl.DataFrame, grid: Grid) -> str:
    """Packages write OMF in both orders. Grades vary smoothly only in the right one."""
    numeric = [c.to_numpy() for c in frame if c.dtype == pl.Float64][:3]
    if grid.cell_count < 500 or not numeric:
        return "z_fastest"

    def roughness(values: np.ndarray, shape: tuple[int, ...]) -> float:
        return float(
            sum(np.nansum(np.abs(np.diff(values.reshape(shape), axis=a))) for a in range(3))
        )

    votes = [roughness(v, grid.shape[::-1]) < 0.8 * roughness(v, grid.shape) for v in numeric]
    return "x_fastest" if 2 * sum(votes) > len(votes) else "z_fastest"

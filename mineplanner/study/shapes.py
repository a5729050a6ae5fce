"""A result as shapes for CAD, and as columns for the blocks of its model."""

from collections.abc import Callable

import numpy as np
import polars as pl

from mineplanner.formats.drawing import Drawing
from mineplanner.study.run import Solved
from mineplanner.underground.solids import stope_drawing, stope_of_cells


def _stope_columns(solved: Solved, cells: np.ndarray) -> pl.DataFrame:
    rows = pl.Series(stope_of_cells(solved.result, solved.inputs.model.grid).ravel()[cells])
    stopes = solved.result.tables["stopes"].select(pl.col("^(stope|level|period)$"))
    return pl.DataFrame(column.gather(rows.replace(-1, None)) for column in stopes)


# Both are keyed by a table of the result, so that tools with the same table share them.
_DRAWINGS: dict[str, Callable[[Solved], Drawing]] = {
    "stopes": lambda solved: stope_drawing(solved.result, solved.grid),
}
_BLOCK_COLUMNS: dict[str, Callable[[Solved, np.ndarray], pl.DataFrame]] = {
    "stopes": _stope_columns,
}


def has_drawing(solved: Solved) -> bool:
    return any(name in _DRAWINGS for name in solved.result.tables)


def drawing_of(solved: Solved) -> Drawing:
    return next(_DRAWINGS[name] for name in solved.result.tables if name in _DRAWINGS)(solved)


def has_block_results(solved: Solved) -> bool:
    return solved.inputs.has_model and any(n in _BLOCK_COLUMNS for n in solved.result.tables)


def block_results(solved: Solved, cells: np.ndarray) -> pl.DataFrame:
    """What the result does with each of `cells`; null where it does nothing."""
    name = next(name for name in solved.result.tables if name in _BLOCK_COLUMNS)
    return _BLOCK_COLUMNS[name](solved, cells)


def taken_blocks(solved: Solved) -> np.ndarray:
    """Over the grid, the blocks that the result mines."""
    grid = solved.inputs.model.grid
    first = block_results(solved, np.arange(grid.cell_count))[:, 0]
    return first.is_not_null().to_numpy().reshape(grid.shape)

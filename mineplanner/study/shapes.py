"""A result as shapes for CAD, and as columns for the blocks of its model."""

from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np
import polars as pl

from mineplanner.engine.result import Result
from mineplanner.formats.drawing import Drawing, Line
from mineplanner.model.grid import AXES
from mineplanner.openpit.diglimits.result import dig_drawing
from mineplanner.openpit.surfaces import pit_drawing
from mineplanner.study.run import Solved
from mineplanner.underground.solids import stope_drawing, stope_of_cells


def _stope_columns(solved: Solved, cells: np.ndarray) -> pl.DataFrame:
    rows = pl.Series(stope_of_cells(solved.result, solved.inputs.model.grid).ravel()[cells])
    stopes = solved.result.tables["stopes"].select(pl.col("^(stope|level|period)$"))
    return pl.DataFrame(column.gather(rows.replace(-1, None)) for column in stopes)


def _listed_columns(
    name: str, columns: list[str], solved: Solved, cells: np.ndarray
) -> pl.DataFrame:
    """From a table that has a row for each block that the result takes."""
    table, grid = solved.result.tables[name], solved.inputs.model.grid
    row_of = np.full(grid.cell_count + 1, -1)
    row_of[grid.cells_at(table.select("x", "y", "z").to_numpy())] = np.arange(len(table))
    rows = pl.Series(row_of[cells]).replace(-1, None)
    return pl.DataFrame(table[column].gather(rows) for column in columns if column in table.columns)


def has_pit(solved: Solved) -> bool:
    """A MineLib instance with no `.blocks` file has no shape."""
    return solved.grid is not None and bool({"pit", "pit_schedule"} & set(solved.result.tables))


def _pit_drawing(solved: Solved) -> Drawing:
    return pit_drawing(solved.result, solved.grid) if solved.grid else Drawing()


def long_section_axes(vein: Result) -> tuple[int, int, int]:
    """The grid's axes along the strike, up the dip and across the vein."""
    along, up = (AXES.index(vein.totals[name]) for name in ("strike_axis", "dip_axis"))
    return along, up, 3 - along - up


def _raise_drawing(solved: Solved) -> Drawing:
    drawing = stope_drawing(solved.result, solved.grid)
    for _, x, y, foot, top in solved.result.tables["raises"].rows():
        drawing.lines.append(Line("RAISES", np.array([(x, y, foot), (x, y, top)])))
    return drawing


def destination_colours(names: list[str]) -> list[tuple[int, int, int]]:
    """Waste is always grey, and the first other destination gold."""
    bright = cycle(
        [(242, 178, 52), (86, 170, 120), (90, 150, 210), (190, 130, 200), (220, 110, 90)]
    )
    return [
        (196, 200, 205) if name.lower() in ("waste", "dump") else next(bright) for name in names
    ]


# Both are keyed by a table of the result, so that tools with the same table share them.
_DRAWINGS: dict[str, Callable[[Solved], Drawing]] = {
    "stopes": lambda solved: stope_drawing(solved.result, solved.grid),
    "raises": _raise_drawing,
    "dig_limits": lambda solved: dig_drawing(solved.result),
    "pit": _pit_drawing,
    "pit_schedule": _pit_drawing,
}
_BLOCK_COLUMNS: dict[str, Callable[[Solved, np.ndarray], pl.DataFrame]] = {
    "stopes": _stope_columns,
    "dig_limits": partial(_listed_columns, "dig_limits", ["destination"]),
    "pit": partial(_listed_columns, "pit", ["destination", "shell"]),
    "pit_schedule": partial(
        _listed_columns, "pit_schedule", ["period", "destination", "filled_period"]
    ),
}


def has_drawing(solved: Solved) -> bool:
    tables = solved.result.tables
    return any(name in _DRAWINGS for name in tables) and (
        solved.grid is not None or "stopes" in tables
    )


def has_solids(solved: Solved) -> bool:
    return has_drawing(solved) and "dig_limits" not in solved.result.tables


def drawing_of(solved: Solved) -> Drawing:
    return next(_DRAWINGS[name] for name in solved.result.tables if name in _DRAWINGS)(solved)


def has_block_results(solved: Solved) -> bool:
    is_own = solved.result.grid is None or solved.task == "dig_limits"
    return (
        solved.inputs.has_model
        and is_own
        and any(n in _BLOCK_COLUMNS for n in solved.result.tables)
    )


def block_results(solved: Solved, cells: np.ndarray) -> pl.DataFrame:
    """What the result does with each of `cells`; null where it does nothing."""
    name = next(name for name in solved.result.tables if name in _BLOCK_COLUMNS)
    return _BLOCK_COLUMNS[name](solved, cells)


def taken_blocks(solved: Solved) -> np.ndarray:
    """Over the grid, the blocks that the result mines."""
    grid = solved.inputs.model.grid
    first = block_results(solved, np.arange(grid.cell_count))[:, 0]
    return first.is_not_null().to_numpy().reshape(grid.shape)

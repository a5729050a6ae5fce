"""The shell of a pit, and its surface at the end of each period and pushback."""

import numpy as np
import polars as pl

from mineplanner.engine.result import Result
from mineplanner.formats.drawing import Drawing, Line, Surface
from mineplanner.model.faces import block_surface
from mineplanner.model.grid import Grid


def pit_table(result: Result) -> str:
    return "pit_schedule" if "pit_schedule" in result.tables else "pit"


def pit_surface(
    result: Result, grid: Grid, period: int | None = None, pushback: int | None = None
) -> Surface | None:
    """The floor and walls of what is open at the end of a period, of a pushback, or of the pit."""
    table, name = result.tables[pit_table(result)], "PIT"
    if pushback is not None:
        table, name = table.filter(table["pushback"] <= pushback), f"PUSHBACK_{pushback}"
    if period is not None:
        name = f"PERIOD_{period:02}"
        table = table.filter(
            (table["period"] <= period) & (table["filled_period"] > period).fill_null(True)
        )
    if table.is_empty():
        return None
    cells = grid.cells_at(table.select("x", "y", "z").to_numpy())
    points, faces = block_surface(grid, cells)
    outward = np.cross(*(points[faces[:, n]] - points[faces[:, 0]] for n in (1, 2)))
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    # All above a void is air. Where the ground steps down, a block's side faces that and is no wall.
    is_open = np.zeros(grid.shape, bool)
    is_open.ravel()[cells] = True
    beyond = grid.cells_at(points[faces].mean(axis=1) + outward * min(grid.block_size) / 2)
    is_in_air = np.logical_or.accumulate(is_open, axis=2).ravel()[beyond] & (beyond >= 0)
    return Surface(name, name, points, faces[~is_in_air & (outward[:, 2] < 0.5), ::-1])


def pushback_surfaces(result: Result, grid: Grid) -> list[Surface]:
    numbers = range(1, result.totals.get("pushbacks", 0) + 1)
    return [own for number in numbers if (own := pit_surface(result, grid, pushback=number))]


def bench_lines(table: pl.DataFrame) -> list[Line]:
    """From rows of `toes_and_crests`."""
    return [
        Line.through(
            f"PUSHBACK_{own['pushback'][0]}_{own['line'][0].upper()}S",
            own.select("x", "y", "z").to_numpy(),
        )
        for own in table.partition_by("string")
    ]


def pit_drawing(result: Result, grid: Grid) -> Drawing:
    periods = result.tables["periods"]["period"].to_list() if "periods" in result.tables else [None]
    surfaces = [own for period in periods if (own := pit_surface(result, grid, period))]
    lines = (
        bench_lines(result.tables["toes_and_crests"]) if "toes_and_crests" in result.tables else []
    )
    return Drawing(
        surfaces + pushback_surfaces(result, grid), lines, length_unit=result.units.get("x", "m")
    )

"""A layout as its tables of stopes and levels."""

import numpy as np
import polars as pl

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.model.grid import AXES
from mineplanner.model.statistics import grade_tonnage
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.layout.geometry import Geometry
from mineplanner.underground.layout.parameters import StopeRules
from mineplanner.underground.stopelist import box_contents, column_units

# For each level in use, its floor and height and its rows of (x, y, z, x end, y end, z end).
Layout = list[tuple[tuple[int, int], np.ndarray]]


def layout_result(
    values: BlockValues, geometry: Geometry, rules: StopeRules, layout: Layout, progress: Progress
) -> Result:
    """Numbers the levels from the top down, and names each stope by its floor and first block."""
    grid = values.model.grid
    layout = sorted(layout, key=lambda level: -level[0][0])
    on_level = [_joined(stopes, geometry) for _, stopes in layout]
    boxes = np.array([stope for stopes in on_level for stope in stopes], int).reshape(-1, 6)
    counts = np.array([len(stopes) for stopes in on_level], int)
    level_of = np.repeat(np.arange(len(layout)), counts)
    contents = box_contents(values, boxes[:, :3], boxes[:, 3:])

    low, high = grid.boxes_to_world(boxes[:, :3] * grid.block_size, boxes[:, 3:] * grid.block_size)
    names = [
        f"L{round(z, 3):g}-{x + 1:03}-{y + 1:03}"
        for z, (x, y) in zip(low[:, 2].tolist(), boxes[:, :2].tolist(), strict=True)
    ]
    places = {"stope": pl.Series(names, dtype=pl.String), "level": pl.Series(level_of + 1)}
    for a, axis in enumerate(AXES):
        places |= {f"{axis}_min": pl.Series(low[:, a]), f"{axis}_max": pl.Series(high[:, a])}
    places |= {axis: pl.Series((low + high)[:, a] / 2) for a, axis in enumerate(AXES)}
    if grid.azimuth:
        places["azimuth"] = pl.Series(np.full(len(boxes), grid.azimuth))

    spans = np.array([span for span, _ in layout], int).reshape(-1, 2).cumsum(axis=1)
    elevations = grid.origin[2] + spans * grid.block_size[2]
    levels = {
        "level": np.arange(len(layout)) + 1,
        "z_min": elevations[:, 0],
        "z_max": elevations[:, 1],
        "stopes": counts,
        **contents.summed(level_of, len(layout)).columns(values),
    }
    totals = {"stopes": len(boxes), "levels": len(layout), **contents.totals(values)}
    tables = {
        "stopes": pl.DataFrame(places | contents.columns(values)),
        "levels": pl.DataFrame(levels),
    }
    if values.head_grade is not None:
        mined = np.zeros(grid.shape, bool)
        for box in boxes:
            mined[tuple(map(slice, box[:3], box[3:]))] = True
        tables["grade_tonnage"] = grade_tonnage(values.head_grade[mined], values.weight[mined])
    return Result(
        progress.status,
        tuple(progress.history),
        tables,
        totals | {"level_costs": rules.level_cost * len(layout)},
        column_units(values) | {"level_costs": "$"},
    )


def _joined(stopes: np.ndarray, geometry: Geometry) -> list[list[int]]:
    """Joins stopes that share a whole wall where the rules allow: the same ore, in fewer stopes."""
    locked = [box for box in stopes.tolist() if box in geometry.locked.tolist()]
    boxes: list[list[int]] = sorted(box for box in stopes.tolist() if box not in locked)
    for axis in (0, 1):
        by_first_block = {(box[0], box[1]): box for box in boxes}
        for box in boxes:
            while by_first_block.get((box[0], box[1])) is box:
                beyond = (box[3], box[1]) if axis == 0 else (box[0], box[4])
                other = by_first_block.get(beyond)
                if other is None or other[4 - axis] != box[4 - axis] or other[5] != box[5]:
                    break
                size = tuple(end - start for start, end in zip(box[:3], other[3:], strict=True))
                if size[axis] >= geometry.shapes.shape[axis] or not geometry.shapes[size]:
                    break
                box[3 + axis] = by_first_block.pop(beyond)[3 + axis]
        boxes = list(by_first_block.values())
    return sorted(boxes + locked)

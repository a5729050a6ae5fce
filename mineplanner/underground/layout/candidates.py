"""The stopes worth considering on one level.

A candidate is a footprint with its best height. It is left out when it does not pay, breaks a
limit, or is matched by one or two smaller stopes inside it; no best layout is lost that way.
"""

from dataclasses import dataclass

import numpy as np

from mineplanner.engine.kernels import helper, kernel
from mineplanner.underground.layout.geometry import Geometry

# Two halves that are worth their whole, but for rounding, count as matching it.
TIE = 1e-11


@dataclass(frozen=True, eq=False)
class Candidates:
    """Rectangles of cells, `boxes[n] = (x, y, x end, y end)`, each grown by the pillars.

    Once grown on their high sides, stopes keep their pillars exactly when no cell is covered twice.
    Cells count from `corner`, so that barren ground around the ore costs nothing.
    """

    boxes: np.ndarray
    values: np.ndarray
    heights: np.ndarray
    corner: tuple[int, int]
    shape: tuple[int, int]

    def stopes(self, chosen: np.ndarray, floor: int, pillars: tuple[int, int]) -> np.ndarray:
        """Rows of (x, y, z, x end, y end, z end) in the grid's indices."""
        boxes = self.boxes[chosen].astype(np.int64) + np.tile(self.corner, 2)
        floors = np.full(len(boxes), floor)
        roofs = floors + self.heights[chosen]
        return np.column_stack([boxes[:, :2], floors, boxes[:, 2:] - pillars, roofs])


class Ground:
    """Running sums up each column of blocks, from which any level is cut.

    The first of `fields` is the block value. Each other is a limit, which a stope keeps when the
    field's sum over it is not negative.
    """

    def __init__(self, fields: list[np.ndarray], geometry: Geometry) -> None:
        self.geometry = geometry
        columns, rows, layers = fields[0].shape
        self._running = np.zeros((layers + 1, len(fields), columns, rows))
        for number, field in enumerate(fields):
            self._running[1:, number] = field.transpose(2, 0, 1)
        for layer in range(layers):
            self._running[layer + 1] += self._running[layer]
        # A stope exactly on a limit must not be lost to the rounding of these sums.
        self._slack = np.array([1e-13 * np.abs(field).sum() for field in fields])

    def paying_columns(self, floor: int, height: int) -> float:
        """A quick bound on a level: every column of blocks mined if it pays, with no rules."""
        roofs = floor + self.geometry.stope_heights(height)
        columns = self._running[roofs, 0] - self._running[floor, 0]
        return float(columns.max(axis=0, initial=0).sum())

    def candidates(self, floor: int, height: int) -> Candidates:
        heights = self.geometry.stope_heights(height)
        columns = self._running[floor + heights] - self._running[floor]
        shapes = np.ascontiguousarray(self.geometry.shapes[:, :, heights])
        found, values = _enumerate(_area_sums(columns), self._slack, shapes, *self.geometry.pillars)
        if not len(values):
            return Candidates(found[:, :4].copy(), values, heights[:0], (0, 0), (1, 1))
        x, y = (int(found[:, axis].min()) for axis in (0, 1))
        boxes = found[:, :4] - np.array([x, y, x, y], np.uint32)
        shape = int(boxes[:, 2].max()), int(boxes[:, 3].max())
        return Candidates(boxes, values, heights[found[:, 4]], (x, y), shape)


@kernel("f8[:, :, :, ::1](f8[:, :, :, ::1])")
def _area_sums(columns: np.ndarray) -> np.ndarray:
    """A summed-area table for each height and field."""
    heights, fields, nx, ny = columns.shape
    sums = np.zeros((heights, fields, nx + 1, ny + 1))
    for h in range(heights):
        for field in range(fields):
            for x in range(nx):
                row = 0.0
                for y in range(ny):
                    row += columns[h, field, x, y]
                    sums[h, field, x + 1, y + 1] = sums[h, field, x, y + 1] + row
    return sums


@helper
def _best_stope(
    sums: np.ndarray, slack: np.ndarray, shapes: np.ndarray, x: int, y: int, width: int, depth: int
) -> tuple[float, int]:
    """The value and height of the best stope on a footprint; the value is 0 if none pays."""
    best, best_height = 0.0, 0
    x_end, y_end = x + width, y + depth
    for h in range(sums.shape[0]):
        if not shapes[width, depth, h]:
            continue
        value = 0.0
        for field in range(sums.shape[1]):
            far = sums[h, field, x_end, y_end] - sums[h, field, x, y_end]
            total = far - (sums[h, field, x_end, y] - sums[h, field, x, y])
            if field == 0:
                value = total
            elif total < -slack[field]:
                value = 0.0
            if value <= best:
                break
        if value > best and value > slack[0]:
            best, best_height = value, h
    return best, best_height


@helper
def _is_matched(
    sums: np.ndarray,
    slack: np.ndarray,
    shapes: np.ndarray,
    footprint: tuple[int, int, int, int],
    pillars: tuple[int, int],
    value: float,
) -> bool:
    """Whether the footprint less one row, or cut in two by a pillar, is worth `value` too."""
    x, y, width, depth = footprint
    for shift in range(2):
        if _best_stope(sums, slack, shapes, x + shift, y, width - 1, depth)[0] >= value:
            return True
        if _best_stope(sums, slack, shapes, x, y + shift, width, depth - 1)[0] >= value:
            return True
    for cut in range(1, width - pillars[0]):
        rest = width - cut - pillars[0]
        one = _best_stope(sums, slack, shapes, x, y, cut, depth)[0]
        if one + _best_stope(sums, slack, shapes, x + width - rest, y, rest, depth)[0] >= value:
            return True
    for cut in range(1, depth - pillars[1]):
        rest = depth - cut - pillars[1]
        one = _best_stope(sums, slack, shapes, x, y, width, cut)[0]
        if one + _best_stope(sums, slack, shapes, x, y + depth - rest, width, rest)[0] >= value:
            return True
    return False


@kernel("Tuple((u4[:, ::1], f8[::1]))(f8[:, :, :, ::1], f8[::1], b1[:, :, ::1], i8, i8)")
def _enumerate(
    sums: np.ndarray, slack: np.ndarray, shapes: np.ndarray, pillar_x: int, pillar_y: int
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (x, y, grown x end, grown y end, height's number), and their values."""
    nx, ny = sums.shape[2] - 1, sums.shape[3] - 1
    found = [(0, 0, 0, 0, 0, 0.0)]
    for x in range(nx):
        for width in range(1, min(shapes.shape[0] - 1, nx - x) + 1):
            for depth in range(1, shapes.shape[1]):
                allowed = False
                for h in range(shapes.shape[2]):
                    allowed |= shapes[width, depth, h]
                for y in range(ny - depth + 1 if allowed else 0):
                    value, h = _best_stope(sums, slack, shapes, x, y, width, depth)
                    footprint, pillars = (x, y, width, depth), (pillar_x, pillar_y)
                    if value > 0 and not _is_matched(
                        sums, slack, shapes, footprint, pillars, value * (1 - TIE)
                    ):
                        found.append((x, y, x + width + pillar_x, y + depth + pillar_y, h, value))
    rows, values = np.empty((len(found) - 1, 5), np.uint32), np.empty(len(found) - 1)
    for n in range(len(values)):
        rows[n, 0], rows[n, 1], rows[n, 2], rows[n, 3], rows[n, 4], values[n] = found[n + 1]
    return rows, values

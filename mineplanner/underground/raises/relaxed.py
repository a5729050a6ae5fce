"""The stope's linear programme, in which cells may be partly mined, solved roughly and quickly.

This is the primal-dual hybrid gradient method, over-relaxed, with a step size for each variable and
row. A run starts where a cell is mined more than the one before it, and a line's starts come to at
most 1. Nothing here is proven: its prices and shares only guide the closures.
"""

from typing import Annotated, NamedTuple

import numpy as np

from mineplanner.engine.kernels import helper, kernel
from mineplanner.underground.raises.cylinder import Cylinder

# The unit of money, in mean cell values. It balances the steps of the shares against the prices'.
BALANCE = 8.0
# Each move goes this far towards its target. Below 2 the method converges.
_OVERSHOOT, _ZERO, _HALF, _THIRD = np.array([1.9, 0, 1 / 2, 1 / 3], np.float32)


class _Programme(NamedTuple):
    """Cells are in order of sector, layer and ring, so a step is one shift round the whole array.

    Where `has_row[n, cell]`, a row compares the cell with the one `shifts[n]` further on. The first
    rows find the starts of `lines`, and the rest are needs.
    """

    values: Annotated[np.ndarray, "f4[::1]"]
    paces: Annotated[np.ndarray, "f4[::1]"]
    shifts: Annotated[np.ndarray, "i8[::1]"]
    has_row: Annotated[np.ndarray, "b1[:, ::1]"]
    lines: Annotated[np.ndarray, "u4[:, ::1]"]
    line_paces: Annotated[np.ndarray, "f4[::1]"]


class _Point(NamedTuple):
    """`gains` is each cell's value less the flows, and `ahead` and `sums` are room to work in."""

    shares: Annotated[np.ndarray, "f4[::1]"]
    starts: Annotated[np.ndarray, "f4[:, ::1]"]
    flows: Annotated[np.ndarray, "f4[:, ::1]"]
    prices: Annotated[np.ndarray, "f4[::1]"]
    gains: Annotated[np.ndarray, "f4[::1]"]
    ahead: Annotated[np.ndarray, "f4[:, ::1]"]
    sums: Annotated[np.ndarray, "f4[::1]"]


class Reached(NamedTuple):
    """How far the programme of a cylinder of some `shape` has been solved."""

    shape: tuple[int, ...]
    programme: _Programme
    point: _Point


class Relaxed:
    """`lines` holds the cells of each convex column and then, if they are convex too, each ring."""

    def __init__(
        self, cylinder: Cylinder, values: np.ndarray, is_open: np.ndarray, lines: list[np.ndarray]
    ) -> None:
        rings, sectors, layers = self._shape = cylinder.shape
        count, total = rings * sectors * (layers + 1), sum(map(len, lines))
        self._unit = BALANCE * float(np.abs(values[is_open]).sum()) / max(1, is_open.sum()) or 1.0
        is_free = self._laid_out(is_open)
        ring, _, layer = (self._laid_out(own) for own in np.indices(self._shape, np.int32))

        # Cells on no line share a last, idle one.
        numbers, first = np.full((len(lines), len(values)), total, np.uint32), 0
        for own, cells in zip(numbers, lines, strict=True):
            own[cells], first = first + np.arange(len(cells))[:, None], first + len(cells)
        on_line = np.array([np.where(is_free, self._laid_out(own), total) for own in numbers])
        needs = cylinder.steps()
        has_row = np.array(
            [
                *(on_line < total),
                *(
                    is_free & (ring >= -inward) & (layer >= -up) & (layer < layers - up)
                    for inward, _, up in needs
                ),
            ]
        )
        steps = np.array([(0, 0, -1), (0, -1, 0)][: len(lines)] + needs)
        shifts = steps @ [1, rings * (layers + 1), rings] % count
        rows = np.zeros(count, np.float32)
        for own, shift in zip(has_row, shifts, strict=True):
            rows += own
            rows += np.roll(own, shift)
        lengths = np.bincount(on_line.ravel(), minlength=total + 1)
        self._programme = _Programme(
            self._laid_out(values / self._unit).astype(np.float32),
            is_free / rows.clip(min=1),
            shifts.astype(np.int64),
            has_row,
            on_line,
            (1 / lengths.clip(min=1)).astype(np.float32),
        )
        shapes = count, on_line.shape, has_row.shape, total + 1, count, (2, count), total + 1
        self._point = _Point(*(np.zeros(shape, np.float32) for shape in shapes))

    @property
    def size(self) -> int:
        """The work of one move."""
        return self._programme.has_row.size

    @property
    def prices(self) -> np.ndarray:
        """For each line. None is negative."""
        return self._unit * self._point.prices[:-1].astype(float).clip(min=0)

    @property
    def shares(self) -> np.ndarray:
        """How much of each cell is mined."""
        rings, sectors, layers = self._shape
        by_sector = self._point.shares.reshape(sectors, layers + 1, rings)
        return by_sector[:, :layers].transpose(2, 0, 1).ravel()

    @property
    def reached(self) -> Reached:
        """It shares this one's arrays, and so follows every move."""
        return Reached(self._shape, self._programme, self._point)

    def resume(self, earlier: Reached) -> bool:
        """Goes on from where `earlier` came to, if only the values differ. Says whether it did."""
        old, new = earlier.programme, self._programme
        if earlier.shape != self._shape or not all(map(np.array_equal, old[1:], new[1:])):
            return False
        point = earlier.point._replace(gains=earlier.point.gains - old.values + new.values)
        self._point = _Point(*(own.copy() for own in point))
        return True

    def advance(self, moves: int) -> None:
        _advance(self._programme, self._point, moves)

    def _laid_out(self, cells: np.ndarray) -> np.ndarray:
        """In the kernel's order. An empty layer on top parts each column from the next."""
        return np.pad(
            cells.reshape(self._shape).transpose(1, 2, 0), [(0, 0), (0, 1), (0, 0)]
        ).ravel()


@helper
def _moved(old: np.float32, target: np.float32) -> np.float32:
    """Flushing what is nearly 0 keeps clear of subnormal numbers, which are very slow."""
    new = old + _OVERSHOOT * (target - old)
    return new if abs(new) > np.float32(1e-12) else _ZERO


@helper
def _share(amount: np.float32) -> np.float32:
    return min(max(amount, _ZERO), np.float32(1))


@kernel("void(_Programme, _Point, i8)")
def _advance(programme: _Programme, point: _Point, moves: int) -> None:
    values, paces, shifts, has_row, lines, line_paces = programme
    shares, starts, flows, prices, gains, ahead, sums = point
    count = len(values)
    for _ in range(moves):
        for cell in range(count):
            target = _share(shares[cell] + paces[cell] * gains[cell])
            ahead[0, cell] = target + target - shares[cell]
            shares[cell], gains[cell] = _moved(shares[cell], target), values[cell]
        for row in range(len(shifts)):
            is_line = row < len(lines)
            if is_line:
                for cell in range(count):
                    ahead[1, cell] = prices[lines[row, cell]]
                for cell in range(count):
                    start = starts[row, cell]
                    target = _share(start + _HALF * (flows[row, cell] - ahead[1, cell]))
                    ahead[1, cell] = target + target - start
                    starts[row, cell] = _moved(start, target)
                for cell in range(count):
                    sums[lines[row, cell]] += ahead[1, cell]
                for cell in range(count):
                    ahead[1, cell] = ahead[0, cell] - ahead[1, cell]
            own, pace = int(is_line), _THIRD if is_line else _HALF
            # The shift wraps round, which makes two stretches. Unsigned places let them vectorise.
            for part in range(2):
                size = np.uint64(shifts[row] if part else count - shifts[row])
                here = np.uint64(count - shifts[row] if part else 0)
                there = np.uint64(0 if part else shifts[row])
                for n in range(size):
                    flow = flows[row, here + n]
                    target = flow + pace * (ahead[own, here + n] - ahead[0, there + n])
                    flow = _moved(flow, max(target, _ZERO) if has_row[row, here + n] else _ZERO)
                    flows[row, here + n] = flow
                    gains[here + n] -= flow
                for n in range(size):
                    gains[there + n] += flows[row, here + n]
        for line in range(len(prices)):
            target = prices[line] + line_paces[line] * (sums[line] - np.float32(1))
            prices[line], sums[line] = _moved(prices[line], max(target, _ZERO)), _ZERO

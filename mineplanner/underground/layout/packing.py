"""Whole stopes for one level: by rounding the relaxation, and by SCIP on a few candidates."""

import numpy as np

from mineplanner.engine.kernels import kernel
from mineplanner.engine.program import ProgramBuilder, solve_program
from mineplanner.engine.progress import Progress
from mineplanner.underground.layout.candidates import Candidates


def round_shares(candidates: Candidates, shares: np.ndarray, reduced: np.ndarray) -> np.ndarray:
    """Takes candidates while they fit: by their share, then the rest by reduced value."""
    used = np.flatnonzero(shares > 0.05)
    taken = np.zeros(candidates.shape, bool)
    first = _take_in_order(candidates.boxes, used[np.argsort(-shares[used], kind="stable")], taken)
    free = _still_fitting(candidates.boxes, taken)
    order = free[np.argsort(-(reduced + candidates.values)[free], kind="stable")]
    return np.concatenate([first, _take_in_order(candidates.boxes, order, taken)])


def pack_with_scip(
    candidates: Candidates,
    pool: np.ndarray,
    start: np.ndarray,
    slack: float,
    nodes: int,
    progress: Progress,
) -> tuple[np.ndarray, float]:
    """The best packing found among `pool` and `start`, and a bound on any packing of those.

    SCIP starts from `start`, and stops within `slack` of its bound or after `nodes` nodes.
    """
    pool = np.union1d(pool, start)
    members, ends = overlap_sets(np.ascontiguousarray(candidates.boxes[pool]), *candidates.shape)
    if not len(ends):  # nothing overlaps, and SCIP takes a while to start
        paying = pool[candidates.values[pool] > 0]
        return paying, float(candidates.values[paying].sum())
    builder = ProgramBuilder()
    builder.variables(candidates.values[pool])
    builder.put(np.repeat(builder.rows(np.ones(len(ends))), np.diff(ends, prepend=0)), members)
    x, bound = solve_program(
        builder.build(), progress, None, 1.0 * np.isin(pool, start), slack, nodes, is_quick=True
    )
    return (start if x is None else pool[x > 0.5]), bound


@kernel("i8[::1](u4[:, ::1], i8[::1], b1[:, ::1])")
def _take_in_order(boxes: np.ndarray, order: np.ndarray, taken: np.ndarray) -> np.ndarray:
    chosen, count = np.empty(len(order), np.int64), 0
    for n in order:
        fits = True
        for x in range(boxes[n, 0], boxes[n, 2]):
            for y in range(boxes[n, 1], boxes[n, 3]):
                fits &= not taken[x, y]
            if not fits:
                break
        if fits:
            taken[boxes[n, 0] : boxes[n, 2], boxes[n, 1] : boxes[n, 3]] = True
            chosen[count] = n
            count += 1
    return chosen[:count]


@kernel("i8[::1](u4[:, ::1], b1[:, ::1])")
def _still_fitting(boxes: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """The boxes that cover no taken cell."""
    counts = np.zeros((taken.shape[0] + 1, taken.shape[1] + 1), np.int64)
    for x in range(taken.shape[0]):
        for y in range(taken.shape[1]):
            counts[x + 1, y + 1] = counts[x, y + 1] + counts[x + 1, y] - counts[x, y] + taken[x, y]
    fitting, count = np.empty(len(boxes), np.int64), 0
    for n in range(len(boxes)):
        x, y, x_end, y_end = boxes[n, 0], boxes[n, 1], boxes[n, 2], boxes[n, 3]
        if counts[x_end, y_end] + counts[x, y] == counts[x, y_end] + counts[x_end, y]:
            fitting[count] = n
            count += 1
    return fitting[:count]


@kernel("Tuple((i8[::1], i8[::1]))(u4[:, ::1], i8, i8)")
def overlap_sets(boxes: np.ndarray, nx: int, ny: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest sets of boxes that share a cell, one after another, and where each set ends.

    These are the only cells that need a row. The boxes over a cell meet in a rectangle; the set
    is a largest one when no further box enters that rectangle, and is listed at its first cell.
    """
    cover = np.zeros((nx, ny), np.int64)
    meeting = np.zeros((nx, ny, 4), np.int64)
    for n in range(len(boxes)):
        for x in range(boxes[n, 0], boxes[n, 2]):
            for y in range(boxes[n, 1], boxes[n, 3]):
                cover[x, y] += 1
                for side in range(2):
                    meeting[x, y, side] = max(meeting[x, y, side], boxes[n, side])
                    if cover[x, y] == 1 or boxes[n, side + 2] < meeting[x, y, side + 2]:
                        meeting[x, y, side + 2] = boxes[n, side + 2]
    next_slot = np.full((nx, ny), -1)
    ends, sets, total = np.empty(nx * ny, np.int64), 0, 0
    for x in range(nx):
        for y in range(ny):
            is_first = cover[x, y] > 1 and meeting[x, y, 0] == x and meeting[x, y, 1] == y
            if is_first and cover[x : meeting[x, y, 2], y : meeting[x, y, 3]].max() == cover[x, y]:
                next_slot[x, y] = total
                total += cover[x, y]
                ends[sets] = total
                sets += 1
    members = np.empty(total, np.int64)
    for n in range(len(boxes)):
        for x in range(boxes[n, 0], boxes[n, 2]):
            for y in range(boxes[n, 1], boxes[n, 3]):
                if next_slot[x, y] >= 0:
                    members[next_slot[x, y]] = n
                    next_slot[x, y] += 1
    return members, ends[:sets]

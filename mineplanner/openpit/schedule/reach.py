"""How many blocks of one level can be reached by a period, whichever they are.

A relaxation mines a third of a long pit, and so pays for a third of its end walls. A real pit
pays for them in full. If each block of a set needs the same shape on a higher level, the side of
all that they need there is at least the set's side plus the shape's, where a side is the root of
an area. That is the Brunn-Minkowski inequality.
"""

import numpy as np
from scipy.signal import fftconvolve

from mineplanner.openpit.schedule.mine import Mine

# Cones are followed this far up.
MOST_LEVELS = 16


def most_reached(mine: Mine) -> dict[int, np.ndarray]:
    """By level and period."""
    assert mine.places is not None
    level, tonnes = mine.places[:, 2], np.where(mine.is_barred, np.inf, mine.uses[0]).min(axis=0)
    lightest = {z: tonnes[level == z].min() for z in np.unique(level).tolist()}
    stencils, found = _stencils(mine), {}
    for z in lightest:
        sides = np.sqrt(np.arange(1, (level == z).sum() + 1))
        least = sum(
            lightest[higher] * (sides + _side(shape)) ** 2
            for higher, shape in _cone(stencils, z).items()
        )
        found[z] = np.searchsorted(least * (1 - 1e-9), mine.most[0].cumsum(), "right")
    return found


def _stencils(mine: Mine) -> dict[int, list[tuple[int, np.ndarray]]]:
    """By level, the higher levels and the shape on each that all its blocks need."""
    assert mine.places is not None
    (needing, needed), level = mine.needs.nonzero(), mine.places[:, 2]
    arcs = np.column_stack(
        [level[needing], level[needed], (mine.places[needed] - mine.places[needing])[:, :2]]
    )
    reach, top = np.abs(arcs[:, 2:]).max(initial=0), level.max() + 1
    shape = top, top, 2 * reach + 1, 2 * reach + 1
    keys, counts = np.unique(
        np.ravel_multi_index(tuple((arcs + [0, 0, reach, reach]).T), shape), return_counts=True
    )
    kinds = np.column_stack(np.unravel_index(keys, shape))
    kinds = kinds[counts == np.bincount(level)[kinds[:, 0]]]
    stencils: dict[int, list[tuple[int, np.ndarray]]] = {}
    for own, higher in np.unique(kinds[:, :2], axis=0).tolist():
        steps = kinds[(kinds[:, :2] == (own, higher)).all(axis=1), 2:] - reach
        marks = np.zeros((2 * np.abs(steps).max() + 1,) * 2)
        marks[tuple(steps.T + len(marks) // 2)] = 1
        stencils.setdefault(own, []).append((higher, marks))
    return stencils


def _cone(stencils: dict[int, list[tuple[int, np.ndarray]]], level: int) -> dict[int, np.ndarray]:
    """By level, a shape that each block of `level` needs. All are squares about the block."""
    cone = {level: np.ones((1, 1))}
    for own in range(level, level + MOST_LEVELS):
        for higher, stencil in stencils.get(own, []) if own in cone else []:
            new, old = fftconvolve(cone[own], stencil) > 0.5, cone.get(higher, np.zeros((1, 1)))
            size = max(len(new), len(old))
            cone[higher] = np.maximum(*(np.pad(a, (size - len(a)) // 2) for a in (1.0 * new, old)))
    return cone


def _side(shape: np.ndarray) -> float:
    """A block is itself a unit square, so only the squares between four of the shape's count."""
    return float(np.sqrt((shape[1:, 1:] * shape[1:, :-1] * shape[:-1, 1:] * shape[:-1, :-1]).sum()))

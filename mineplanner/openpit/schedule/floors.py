"""How many blocks of one level can be reached by a period, whichever they are.

A relaxation mines a third of a long pit, and so pays for a third of its end walls. A real pit
pays for them in full. If each block of a set needs the same shape on a higher level, the side of
all that they need there is at least the set's side plus the shape's, where a side is the root of
an area. That is the Brunn-Minkowski inequality.
"""

from collections.abc import Collection

import numpy as np
from scipy import sparse
from scipy.signal import fftconvolve

from mineplanner.engine.decomposition import Decomposition
from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.formulation import Expansion
from mineplanner.openpit.schedule.mine import Mine

# A level gets a row where the relaxation takes this share of its most. Cones are followed this far up.
NEAR, MOST_LEVELS = 0.5, 16
# A relaxation is cut into so many bands of levels at first, and when it gets its rows.
FIRST_BANDS, BANDS = 4, 12
# It gets them once it is this close to its bound, in a mine of up to so many arcs.
CLOSE, MOST_ARCS = 0.05, 5_000_000

# A level and a period.
Floor = tuple[int, int]


class Floors:
    def __init__(self, expansion: Expansion) -> None:
        assert expansion.mine.places is not None
        self._expansion, self._level = expansion, expansion.mine.places[:, 2]
        self._mosts = {
            (level, period): most
            for level, mosts in most_reached(expansion.mine).items()
            for period, most in enumerate(mosts[mosts < (self._level == level).sum()].tolist())
        }

    def __contains__(self, floor: Floor) -> bool:
        return floor in self._mosts

    def passed(self, nodes: np.ndarray, share: float = NEAR) -> list[Floor]:
        """Those of which the fractional solution `nodes` takes more than a share of their most."""
        by = self._expansion.shares(nodes).sum(axis=1).cumsum(axis=0)
        taken = np.transpose([np.bincount(self._level, own) for own in by])
        return [floor for floor, most in self._mosts.items() if taken[floor] > share * most]

    def rows(self, floors: list[Floor]) -> tuple[sparse.csr_array, np.ndarray]:
        """With their limits."""
        expansion, (_, destinations, count) = self._expansion, self._expansion.shape
        rows, limits = [sparse.csr_array((0, len(expansion.values)))], []
        for level, period in floors:
            nodes = np.flatnonzero(self._level == level) + ((period + 1) * destinations - 1) * count
            weights = (expansion.precedence.kind[nodes] >= 0) / len(nodes)
            shape = 1, len(expansion.values)
            rows.append(sparse.csr_array((weights, nodes, [0, len(nodes)]), shape=shape))
            limits.append(self._mosts[level, period] / len(nodes))
        return sparse.vstack(rows, format="csr"), np.array(limits)

    def bands(self, floors: list[Floor]) -> np.ndarray:
        """By node, a band of levels. A relaxation that is cut into these soon fits the rows."""
        span, destinations, _ = self._expansion.shape
        periods = np.arange(span * destinations + 1)[:, None] // destinations
        is_limited = periods <= max(period for _, period in floors)
        return (is_limited * _bands_of(self._expansion.mine, BANDS)).ravel()


class FloorLimits:
    """Gives a relaxation its rows, once. Those are for the `chosen` floors."""

    def __init__(self, expansion: Expansion, is_wanted: bool, progress: Progress) -> None:
        self._expansion, self._progress, mine = expansion, progress, expansion.mine
        # Backfill has rows for its floors later, and a sinking rate leaves them nothing to add.
        is_plain = mine.places is not None and mine.under is None and mine.overburden is None
        self._is_due = is_wanted and is_plain and mine.needs.nnz <= MOST_ARCS
        self.first_bands = _bands_of(mine, FIRST_BANDS) if self._is_due else None
        self.chosen: list[Floor] = []

    def check(self, relaxation: Decomposition) -> None:
        """Adds them if it mines more of some level than any real pit could."""
        if self._is_due and relaxation.bound - relaxation.value < CLOSE * abs(relaxation.bound):
            self._is_due, floors = False, Floors(self._expansion)
            if floors.passed(relaxation.shares, 1.0):
                self._add(relaxation, floors, floors.passed(relaxation.shares))

    def recall(self, relaxation: Decomposition, known: Collection[Floor]) -> None:
        """Adds those of an earlier solve."""
        if self._is_due and known:
            floors = Floors(self._expansion)
            self._add(relaxation, floors, [own for own in known if own in floors])

    def _add(self, relaxation: Decomposition, floors: Floors, chosen: list[Floor]) -> None:
        if chosen:
            self.chosen, self._is_due = chosen, False
            relaxation.add_rows(*floors.rows(chosen))
            relaxation.split(floors.bands(chosen), seconds=self._progress.seconds_left)


def _bands_of(mine: Mine, count: int) -> np.ndarray:
    assert mine.places is not None
    depth = mine.places[:, 2].max() - mine.places[:, 2]
    return depth * count // (depth.max() + 1)


def floor_rows(expansion: Expansion, nodes: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """Rows and their limits, where the fractional solution `nodes` breaks them or nearly so."""
    floors = Floors(expansion)
    return floors.rows(floors.passed(nodes))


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

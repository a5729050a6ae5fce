"""Rows that keep a relaxation from mining more of a level by some period than a real pit could."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from mineplanner.engine.decomposition import Decomposition
from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.formulation import Expansion
from mineplanner.openpit.schedule.mine import Mine
from mineplanner.openpit.schedule.reach import most_reached

# A level gets a row where the relaxation takes this share of its most.
NEAR = 0.5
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
    """Gives a relaxation its rows, once, after all the expansion's own."""

    def __init__(self, expansion: Expansion, is_wanted: bool, progress: Progress) -> None:
        self._expansion, self._progress, mine = expansion, progress, expansion.mine
        # Backfill has rows for its floors later, and a sinking rate leaves them nothing to add.
        is_plain = mine.places is not None and mine.under is None and mine.overburden is None
        self._is_due = is_wanted and is_plain and mine.needs.nnz <= MOST_ARCS
        self.first_bands = _bands_of(mine, FIRST_BANDS) if self._is_due else None
        self._chosen: list[Floor] = []

    def check(self, relaxation: Decomposition) -> None:
        """Adds them if it mines more of some level than any real pit could."""
        if self._is_due and relaxation.bound - relaxation.value < CLOSE * abs(relaxation.bound):
            self._is_due, floors = False, Floors(self._expansion)
            if floors.passed(relaxation.shares, 1.0):
                self._add(relaxation, floors, floors.passed(relaxation.shares))

    def recall(self, relaxation: Decomposition, known: Mapping[Floor, float]) -> None:
        """Adds those of an earlier solve, at their `known` prices."""
        if self._is_due and known:
            floors = Floors(self._expansion)
            self._add(relaxation, floors, [own for own in known if own in floors])
            relaxation.prices[len(self._expansion.limits) :] = [known[own] for own in self._chosen]

    def prices(self, of_rows: np.ndarray) -> dict[Floor, float]:
        return dict(
            zip(self._chosen, of_rows[len(self._expansion.limits) :].tolist(), strict=False)
        )

    def _add(self, relaxation: Decomposition, floors: Floors, chosen: list[Floor]) -> None:
        if chosen:
            self._chosen, self._is_due = chosen, False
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

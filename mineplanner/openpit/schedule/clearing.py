"""Schedules that clear some ground early, so that it can take fill.

A relaxation fills a share of a long pit. A real pit must start somewhere, and where matters more
than any polish. So many starts are drawn. The promising ones are then annealed for the room that
they make, as well as for their own blocks.
"""

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.annealing import anneal
from mineplanner.openpit.schedule.backfill import with_backfill
from mineplanner.openpit.schedule.mine import Mine, Schedule

# So many rounds try only new places. A start is promising within this share of the best.
FIRST_ROUNDS, PROMISING = 5, 0.003
# The heats at which the best schedule is annealed again, in turn. Its moves double every so many rounds.
HEATS, DOUBLING, MOST_DOUBLINGS = (2.0, 1.0, 3.0), 10, 3
# A void with less than this share of fill in the relaxation is left out.
LEAST_SHARE = 0.05


class Clearing:
    """`nodes` is the solution of a `filling_relaxation` on the blocks `in_pit`."""

    def __init__(
        self,
        mine: Mine,
        in_pit: np.ndarray,
        nodes: np.ndarray,
        prices: np.ndarray,
        progress: Progress,
    ) -> None:
        assert mine.under is not None and mine.places is not None
        count, level = len(mine.blocks), mine.places[:, 2]
        self._mine, self._in_pit, self._prices, self._progress = mine, in_pit, prices, progress
        self._plan = mine.places[:, :2]
        self._shares = nodes[len(nodes) - (mine.span - 1) * count :].reshape(-1, count)
        # From the floor up, one pass settles what stands on what, and what needs what.
        self._under, self._needs = (
            [(own[level[own] == z], other[level[own] == z]) for z in np.unique(level)]
            for own, other in (mine.under.nonzero(), mine.needs.nonzero())
        )
        is_filled = self._shares > LEAST_SHARE
        first = self._plan[is_filled[is_filled.any(axis=1).argmax()] | ~is_filled.any()]
        sites = np.unique(first, axis=0)
        self._sites = sites[np.argsort(sites[:, np.ptp(sites, axis=0).argmax()])]

    def chain(
        self,
        start: Schedule,
        best: Schedule | None,
        rounds: int,
        number: int,
        moves: int,
        seed: int,
    ) -> Schedule:
        """As `Search._chain`."""
        mine, rng = self._mine, np.random.default_rng(seed)
        if best is not None and number and rounds >= FIRST_ROUNDS - 1:
            moves <<= min(rounds // DOUBLING, MOST_DOUBLINGS)
            return self._annealed(best, moves, HEATS[rounds % len(HEATS)], seed)
        # Steps of the golden ratio spread along the pit evenly, however many there are.
        centre = self._sites[int((2 * rounds + number) * 0.618 % 1 * len(self._sites))]
        if best is not None and rounds >= FIRST_ROUNDS and rounds % 3:
            is_first = best.filled == best.filled.min()
            spread = np.sqrt(len(self._sites)) / 8
            centre = rng.normal(self._plan[is_first].mean(axis=0), spread)
        last = self.deadlines(centre, rng)
        windows = np.column_stack([np.where(self._in_pit, 0, mine.span), last])
        start = start._replace(period=np.minimum(start.period, last))
        found = self._annealed(start, moves, 0.3, seed, windows)
        if best is None or rounds < FIRST_ROUNDS:
            return found
        is_promising = mine.worth(found) >= mine.worth(best) - PROMISING * abs(mine.worth(best))
        return self._annealed(found, moves, 1.0, seed) if is_promising else found

    def _annealed(
        self, start: Schedule, moves: int, heat: float, seed: int, windows: np.ndarray | None = None
    ) -> Schedule:
        """Within `windows` the room is assured, and counting it would only cost time."""
        mine, prices, progress = self._mine, self._prices, self._progress
        plain, filling = mine.without_backfill(), mine if windows is None else None
        found = anneal(plain, start, prices, moves, heat, seed, progress, windows, filling)
        return with_backfill(mine, found)

    def deadlines(self, centre: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each block's last period, so that as much of the fill around `centre` fits as can be dug."""
        mine, last = self._mine, np.full(len(self._plan), self._mine.span)
        distance = np.hypot(
            *((self._plan - centre) * np.exp(rng.normal(0, 0.3) * np.array([1, -1]))).T
        )
        for period, shares in enumerate(self._shares):
            # Once the relaxation fills some voids in full, its shares say more than the distance.
            lead = (shares.max() > 0.9) * (1 - shares.round(2)) * 100 * (distance.max() + 1)
            turn = np.where(shares > LEAST_SHARE, lead + distance, np.inf)
            for above, below in self._under:
                np.maximum.at(turn, above, turn[below])
            turn[last < period] = -1
            for needing, needed in self._needs:
                np.minimum.at(turn, needed, turn[needing])
            turns, rank = np.unique(turn, return_inverse=True)
            most = rng.uniform(0.85, 0.97) * mine.most[0, : period + 1].sum()
            fits = (np.bincount(rank, mine.uses[0, 0]).cumsum() <= most) & np.isfinite(turns)
            last[fits[rank] & (last > period)] = period
        return last

"""One possible level, with an upper and a lower value that close in as it is worked on."""

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.underground.layout.candidates import Candidates, Ground
from mineplanner.underground.layout.memory import LevelMemory
from mineplanner.underground.layout.packing import pack_with_scip, round_shares
from mineplanner.underground.layout.prices import Relaxation

# Each round doubles the price steps. SCIP joins in on the candidates that the relaxation uses,
# and later on all that could still be part of a better layout, which also lowers the bound.
FIRST_STEPS = 75
SUPPORT_ROUND = 4
PROOF_ROUND = 7


class Level:
    """`stopes` is the best packing known, worth `lower`; no packing is worth more than `upper`."""

    def __init__(
        self,
        ground: Ground,
        floor: int,
        height: int,
        last: LevelMemory | None = None,
        upper: float | None = None,
    ) -> None:
        """`upper` is what is already proven."""
        self.floor, self.height, self._last = floor, height, last
        self.lower, self.upper = (
            0.0,
            ground.paying_columns(floor, height) if upper is None else upper,
        )
        self.stopes = np.zeros((0, 6), np.int64)
        self.rounds = 0
        self._ground = ground
        self._chosen = np.zeros(0, np.int64)
        self._relaxation: Relaxation | None = None

    def refine(self, slack: float, useless_below: float, progress: Progress) -> None:
        """Works for one round, or until the values are `slack` apart or `upper` is useless."""
        # Listing the candidates again is quick, and keeping them for every level would not fit.
        candidates = self._ground.candidates(self.floor, self.height)
        if not len(candidates.values):
            self.upper = 0.0
            return
        if self._relaxation is None and self._last:
            self._recall(candidates, self._last)
        relaxation = self._relaxation = self._relaxation or Relaxation(candidates)
        bound, reduced = relaxation.price(candidates)
        self.upper = min(self.upper, bound)
        while relaxation.steps < FIRST_STEPS << min(self.rounds, PROOF_ROUND + 1):
            if progress.must_stop or self.upper <= max(self.lower + slack, useless_below):
                break
            relaxation.improve(candidates, reduced)
            bound, reduced = relaxation.price(candidates)
            self.upper = min(self.upper, bound)
        shares = relaxation.shares(candidates)
        self._offer(candidates, round_shares(candidates, shares, reduced))

        def is_open() -> bool:
            return self.upper > max(self.lower + slack, useless_below) and not progress.must_stop

        if self.rounds >= SUPPORT_ROUND and is_open():
            support = np.flatnonzero(shares > 0.01)
            found, _ = pack_with_scip(candidates, support, self._chosen, slack / 4, 20, progress)
            self._offer(candidates, found)
        if self.rounds >= PROOF_ROUND and is_open():
            # A layout that holds a candidate is worth at most the bound plus its reduced value.
            hopeful = np.flatnonzero(bound + reduced > self.lower)
            nodes = 100 * 8 ** min(self.rounds - PROOF_ROUND, 8)
            found, proven = pack_with_scip(
                candidates, hopeful, self._chosen, slack, nodes, progress
            )
            self._offer(candidates, found)
            self.upper = min(self.upper, max(proven, self.lower))
        self.rounds += 1

    @property
    def memory(self) -> LevelMemory | None:
        own = self._relaxation
        return LevelMemory(own.prices, self.stopes, self.lower) if own else self._last

    def _recall(self, candidates: Candidates, last: LevelMemory) -> None:
        """Packs the old stopes' footprints that are still candidates, and fills in around them."""
        corners = last.stopes[:, [0, 1, 3, 4]] + [0, 0, *self._ground.geometry.pillars]
        places = 1 << np.arange(0, 60, 15)
        is_old = np.isin(
            candidates.boxes @ places, (corners - np.tile(candidates.corner, 2)) @ places
        )
        # Prices go up and down with the stopes' values, unless many of the stopes are gone.
        is_whole = last.worth > 0 and is_old.sum() >= 0.9 * len(last.stopes)
        rise = candidates.values[is_old].sum() / last.worth if is_whole else 1.0
        self._relaxation = Relaxation(candidates, rise * last.prices)
        self._relaxation.share_out(np.flatnonzero(is_old))
        reduced = self._relaxation.price(candidates)[1]
        self._offer(candidates, round_shares(candidates, 1.0 * is_old, reduced))

    def _offer(self, candidates: Candidates, chosen: np.ndarray) -> None:
        value = float(candidates.values[chosen].sum())
        if value > self.lower:
            self.lower, self._chosen = value, chosen
            self.stopes = candidates.stopes(chosen, self.floor, self._ground.geometry.pillars)

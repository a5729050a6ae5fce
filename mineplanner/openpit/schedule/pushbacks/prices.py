"""Sets of prices on the plant's limits, whose least sum values any period's rock.

For any prices, each block at its best priced destination plus the priced limits is at least what
the rock can earn. The right prices give just that, so a few well spread sets come close.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mineplanner.openpit.schedule.mine import Mine, Schedule

# A period's prices are worked out from about this many of its blocks.
SAMPLE = 200
MOST_SETS = 23
# A limit may be broken at this many typical blocks' values for each block's use.
BREAKING = 10.0
# Minimums are planned this much higher, since a bench is not quite even.
MARGIN = 1.02


class PriceSets:
    """`sets[n, side, resource]`. The mining limit and the stockpiles' room are never priced.

    Stocked ore counts for a fixed share of its margin.
    """

    def __init__(self, mine: Mine, known: Schedule | None = None) -> None:
        self._mine, self._profits = mine, np.where(mine.is_barred, -np.inf, mine.profits)
        self._ends = np.array([mine.most, -mine.least * MARGIN])
        self._ends[:, 0] = self._ends[:, mine.of_kind("held")] = np.inf
        self.sets = np.zeros((1, 2, len(mine.uses)))
        if (stock := mine.stock) and known:
            discounts = np.append(mine.discounts, 0)[known.period]
            spare = (stock.margin * discounts)[known.destination >= stock.destination].sum()
            earned = mine.through_piles(known, stock.margin)[1].sum(axis=0) @ mine.discounts
            self._profits[stock.destination] += stock.margin * (earned / spare if spare else 0)

    def values(self, sets: np.ndarray, blocks: np.ndarray | slice = slice(None)) -> np.ndarray:
        """By set and block."""
        uses, profits = self._mine.uses[:, :, blocks], self._profits[:, blocks]
        return np.array([(profits - np.tensordot(a - b, uses, 1)).max(axis=0) for a, b in sets])

    def room(self, sets: np.ndarray) -> np.ndarray:
        """By set and period."""
        return (np.where(sets[..., None] > 0, self._ends, 0) * sets[..., None]).sum(axis=(1, 2))

    def best(self, period: np.ndarray) -> np.ndarray:
        """The prices that fit each period's blocks, discounted; by side, resource and period."""
        return (
            np.moveaxis(self.sets[self._sums(period).argmin(axis=0)], 0, 2) * self._mine.discounts
        )

    def worth(self, period: np.ndarray) -> float:
        return float(self._sums(period).min(axis=0) @ self._mine.discounts)

    def _sums(self, period: np.ndarray) -> np.ndarray:
        values = self.values(self.sets)
        sums = [np.bincount(period, own, self._mine.span + 1)[:-1] for own in values]
        return sums + self.room(self.sets)

    def learn(self, period: np.ndarray) -> None:
        """Adds the prices of these periods, and of richer and leaner ones, that tell the most."""
        mine, cases = self._mine, []
        for own in range(mine.span):
            blocks = np.flatnonzero((period == own) & mine.is_rock)
            sample = blocks[np.argsort(self._profits[0, blocks])][
                len(blocks) // SAMPLE // 2 :: len(blocks) // SAMPLE + 1
            ]
            if len(sample) and np.isfinite(self._ends[..., own]).any():
                cases += [
                    (own, sample, len(blocks) / len(sample) * more)
                    for more in (1, (0.6, 1.7)[own % 2])
                ]
        if not cases:
            return
        cases = cases[:: len(cases) // 40 * 2 + 1]
        pool = np.concatenate([self.sets, [self._solved(*case) for case in cases]])
        room = self.room(pool)
        sums = np.array(
            [weight * self.values(pool, own).sum(axis=1) + room[:, t] for t, own, weight in cases]
        )
        kept, least = [0], sums[:, 0]
        while len(kept) < MOST_SETS:
            gains = np.maximum(least[:, None] - sums, 0).sum(axis=0)
            if gains.max() <= 1e-5 * np.abs(least).sum():
                break
            kept.append(int(gains.argmax()))
            least = np.minimum(least, sums[:, kept[-1]])
        self.sets = pool[kept]

    def _solved(self, period: int, blocks: np.ndarray, weight: float) -> np.ndarray:
        """The prices at which some blocks, each counted `weight` times, fit a period's limits."""
        mine, ends = self._mine, self._ends[..., period]
        side, resource = np.nonzero(np.isfinite(ends))
        stake = np.abs(mine.profits[:, blocks]).mean() or 1.0
        uses = (1 - 2 * side)[:, None] * mine.uses[resource][:, :, blocks].reshape(len(side), -1)
        sizes = np.abs(uses).max(axis=1).clip(1e-9)
        profits = self._profits[:, blocks].ravel() / stake
        found = linprog(
            np.append(-profits.clip(-1e6), np.full(len(side), BREAKING)),
            np.hstack([uses / sizes[:, None], -np.eye(len(side))]),
            ends[side, resource] / sizes / weight,
            sparse.hstack(
                [sparse.eye_array(len(blocks))] * len(mine.profits)
                + [sparse.csr_array((len(blocks), len(side)))]
            ),
            np.ones(len(blocks)),
        )
        prices = np.zeros(ends.shape)
        if found.status == 0:
            prices[side, resource] = (-found.ineqlin.marginals).clip(0) * stake / sizes
        return prices

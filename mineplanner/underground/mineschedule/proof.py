"""The best bound so far, and the work that would lower it next."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.underground.mineschedule.bound import first_bound, priced_bound
from mineplanner.underground.mineschedule.network import Network
from mineplanner.underground.mineschedule.prices import Lives, Relaxation

# Prices are sought over this many times the life of a schedule that does all that may pay.
SPARE_LIFE = 1.25
# The share of the time left that one search for prices may take.
PRICING_SHARE = 0.55
# The starts in a window of prices, at first and in the second search.
COARSE, FINE = 1.0, 2.0
# The second search is begun only if this many times the work so far fits in the time left.
FINE_COST = 5


class Priced(NamedTuple):
    """The prices that bounded each range of lives, if any did, where there were such `gains`."""

    prices: dict[Lives, np.ndarray | None]
    gains: float


class Proof:
    """With a fixed cost, a fractional mine can stay partly open. So lives are bounded in ranges."""

    def __init__(self, network: Network, life: int) -> None:
        self._network, self._seconds, self._is_fine = network, 0.0, False
        self._priced = Lives(0, min(network.horizon, int(SPARE_LIFE * life) + network.step))
        self._bounds = {Lives(0, network.horizon): first_bound(network)}
        self._prices: dict[Lives, np.ndarray | None] = dict.fromkeys(self._bounds)
        self._stale: set[Lives] = set()
        self.relaxation: Relaxation | None = None

    @property
    def bound(self) -> float:
        return max(self._bounds.values())

    @property
    def priced(self) -> Priced:
        prices = {lives: self._prices[lives] for lives in sorted(self._bounds)}
        return Priced(prices, float(self._network.worth.clip(min=0).sum()))

    def resume(self, last: Priced, progress: Progress) -> list[Callable[[], None]]:
        """Takes on an earlier solve's ranges. Each job bounds one of them at its old prices."""
        network, limits = self._network, self._network.limits
        rise = float(np.clip(self.priced.gains / (last.gains or 1.0), 0.5, 2))
        starts = [lives.shortest for lives in last.prices if lives.shortest <= network.horizon]
        ranges = list(map(Lives, starts, [own - 1 for own in starts[1:]] + [network.horizon]))
        self._bounds, self._prices = dict.fromkeys(ranges, self.bound), dict.fromkeys(ranges)
        self._stale = set(ranges) if len(ranges) > 1 else set()

        def job(lives: Lives, old: np.ndarray) -> None:
            if not progress.must_stop:
                prices, periods = np.zeros(limits.shape), min(limits.shape[1], old.shape[1])
                prices[:, :periods] = rise * old[:, :periods]
                prices[np.isinf(limits)] = 0
                self._lower(lives, priced_bound(network, prices, lives, progress), prices)

        olds = zip(ranges, last.prices.values(), strict=False)
        return [partial(job, a, b) for a, b in olds if b is not None and len(b) == len(limits)]

    def lower_to(self, bound: float, prices: np.ndarray | None = None) -> None:
        for lives in self._bounds:
            self._lower(lives, bound, prices)

    def _lower(self, lives: Lives, bound: float, prices: np.ndarray | None) -> None:
        if bound < self._bounds[lives]:
            self._bounds[lives] = bound
            if prices is not None:
                self._prices[lives] = prices

    def find_prices(self, known: np.ndarray, progress: Progress) -> None:
        began = progress.seconds
        self.relaxation = self._relaxed(self._priced, known, COARSE, progress)
        self._seconds += progress.seconds - began

    def apply_prices(self, progress: Progress) -> None:
        assert self.relaxation
        began, lives = progress.seconds, Lives(0, self._network.horizon)
        prices = self.relaxation.prices
        self.lower_to(priced_bound(self._network, prices, lives, progress), prices)
        self._seconds += progress.seconds - began

    @property
    def is_unfinished(self) -> bool:
        """Whether the clock cut the search for prices short."""
        return self.relaxation is not None and not self.relaxation.is_solved

    def can_tighten(self, progress: Progress) -> bool:
        is_due = self.is_unfinished or self._highest() in self._stale
        return is_due or self._can_refine(progress) or self._can_split(progress)

    def tighten(self, known: np.ndarray, progress: Progress) -> None:
        """Finishes the prices, seeks finer ones once, and then splits the highest range of lives."""
        if self.relaxation and self.is_unfinished:
            self.relaxation.solve(progress.aside(PRICING_SHARE))
            self.apply_prices(progress)
            return
        if (highest := self._highest()) in self._stale:
            self._stale.remove(highest)
            self._lower(highest, *self._priced_afresh(highest, known, progress))
            return
        if self._can_refine(progress):
            self._is_fine = True
            self.relaxation = self._relaxed(self._priced, known, FINE, progress)
            self.apply_prices(progress)
            return
        whole, life = self._highest(), self._network.life_of(known)
        middle = (
            whole.shortest + min(whole.longest, max(self._priced.longest, whole.shortest))
        ) // 2
        if whole.shortest < life < whole.longest:
            middle = life
        elif middle <= whole.shortest:
            middle = (whole.shortest + whole.longest) // 2
        bounds = dict(self._bounds)
        before = bounds.pop(whole)
        for lives in (whole._replace(longest=middle), whole._replace(shortest=middle + 1)):
            bound, prices = self._priced_afresh(lives, known, progress)
            bounds[lives] = min(before, bound)
            self._prices[lives] = prices if bound < before else self._prices[whole]
        self._bounds = bounds

    def _priced_afresh(
        self, lives: Lives, known: np.ndarray, progress: Progress
    ) -> tuple[float, np.ndarray]:
        longest = min(lives.longest, max(self._priced.longest, lives.shortest))
        prices = self._relaxed(lives._replace(longest=longest), known, COARSE, progress).prices
        return priced_bound(self._network, prices, lives, progress), prices

    def _highest(self) -> Lives:
        return max(self._bounds, key=self._bounds.__getitem__)

    def _can_refine(self, progress: Progress) -> bool:
        has_time = FINE_COST * self._seconds < progress.seconds_left
        is_coarse = self.relaxation is not None and self.relaxation.stride > 1
        return is_coarse and has_time and not self._is_fine

    def _can_split(self, progress: Progress) -> bool:
        shortest, longest = self._highest()
        is_wide = longest - shortest > max(self._network.step, 2)
        return bool(self._network.upkeep[-1]) and is_wide and self._seconds < progress.seconds_left

    def _relaxed(
        self, lives: Lives, known: np.ndarray, fineness: float, progress: Progress
    ) -> Relaxation:
        relaxation = Relaxation(self._network, lives, known, fineness)
        relaxation.solve(progress.aside(PRICING_SHARE))
        return relaxation

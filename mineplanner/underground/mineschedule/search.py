"""Looks for the best schedule of one network, and proves how far from the best it is."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import ROUNDING
from mineplanner.underground.mineschedule.annealing import anneal
from mineplanner.underground.mineschedule.network import NEVER, Network
from mineplanner.underground.mineschedule.programme import WholeProgram, size_of
from mineplanner.underground.mineschedule.proof import Priced, Proof
from mineplanner.underground.mineschedule.tidying import (
    cut_back,
    first_times,
    held_back,
    listed,
    shortened,
    tidied,
)

# SCIP gets a problem with this few starts to choose from at once, and a larger one after a search.
TINY, SMALL = 400, 6_000
# The share of the time left that SCIP may take.
EXACT_SHARE = 0.5
# The sweeps in each stage of the annealing, round by round. Later rounds repeat the last.
SWEEPS = (1, 2, 3, 4, 6, 8, 12)
# The first annealing, which has no prices to go by, may take this share of the time.
UNPRICED_SHARE = 0.3
# A fresh start takes a layer of the fractional schedule from so thin to so thick.
THINNEST, THICKEST = 0.05, 0.6

# A job gives the schedules that it found, or works on the proof.
Job = Callable[[], list[np.ndarray] | None]


class Search:
    """`best` keeps every rule, and is None until such a schedule is found.

    Each round runs two jobs side by side, on what the rounds before it found. So the results do not
    depend on which of the two ends first.
    """

    def __init__(
        self, network: Network, is_fill: np.ndarray, seed: int, last: Priced | None = None
    ) -> None:
        self.network, self._is_fill, self._last = network, is_fill, last
        self.best: np.ndarray | None = None
        self.value, self._round = -np.inf, 0
        self._rounding = ROUNDING * float(np.abs(network.worth).sum() + network.upkeep[-1])
        orders = first_times(network)
        firsts = [listed(network, times) for times in orders]
        self._start = firsts[-1]
        self._proof = Proof(network, max(map(network.life_of, firsts)))
        self._draws = np.random.default_rng(seed)
        if network.firm_rows < len(network.limits):
            firsts += [listed(network, times, is_strict=True) for times in orders]
        firsts += held_back(network, orders[0])
        if not network.is_required.any():
            self.best, self.value = np.full(len(network.first), NEVER, np.int32), 0.0
        self.offer(*firsts)

    @property
    def bound(self) -> float:
        bound = self._proof.bound
        return self.value if self.value - self._rounding <= bound < self.value else bound

    @property
    def priced(self) -> Priced:
        return self._last or self._proof.priced

    def offer(self, *schedules: np.ndarray) -> None:
        """Keeps the best that can be made of schedules that keep the links."""
        if self.network.upkeep[-1]:
            schedules += tuple(shortened(self.network, starts) for starts in schedules)
        for starts in schedules:
            if (sound := cut_back(self.network, starts)) is not None:
                sound = tidied(self.network, sound, self._is_fill)
                if (value := self.network.value_of(sound)) > self.value:
                    self.best, self.value = sound, value

    def adopt(self, starts: np.ndarray) -> None:
        """Tries the starts of a schedule that was made under other rules."""
        times = np.where(starts == NEVER, np.inf, starts)
        self.offer(*(listed(self.network, times, waits) for waits in (True, False)))

    def run(
        self, progress: Progress, report: Callable[[], None], is_over: Callable[[], bool]
    ) -> None:
        """Until the time ends or `is_over`. It may be called again, and goes on where it was."""
        with ThreadPoolExecutor(min(core_count(), 2), thread_name_prefix="search") as pool:
            if self._last and not progress.must_stop:
                list(pool.map(lambda job: job(), self._proof.resume(self._last, progress)))
                self._last = None
                report()
            while not (progress.must_stop or is_over() or self.bound <= self.value):
                for job in [pool.submit(job) for job in self._jobs(progress)]:
                    self.offer(*(job.result() or ()))
                    report()
                self._round += 1

    def _jobs(self, progress: Progress) -> list[Job]:
        proof, size = self._proof, size_of(self.network)
        number = self._round - (size <= TINY)
        known = self._start if self.best is None or not self.value else self.best
        if number < 0:
            return [partial(self._exact, progress)]
        if proof.relaxation is None:
            prices = np.zeros(self.network.limits.shape)
            first = self._annealing(known, prices, 0, progress.aside(UNPRICED_SHARE))
            return [first, partial(self._priced, known, progress)]

        prices = proof.relaxation.prices
        thickness = self._draws.uniform(THINNEST, THICKEST)
        low = self._draws.uniform(0, 1 - thickness) if number > 1 else (1 - thickness) / 2
        fresh = listed(self.network, proof.relaxation.times(low, low + thickness))
        jobs = [self._annealing(fresh, prices, number, progress)]
        if number == 1:
            jobs.append(partial(proof.apply_prices, progress))
        elif number == 3 and size <= SMALL:
            jobs.append(partial(self._exact, progress))
        elif proof.is_unfinished or (number > 2 and proof.can_tighten(progress)):
            jobs.append(partial(proof.tighten, known, progress))
        else:
            jobs.append(self._annealing(known, prices, number, progress))
        return jobs

    def _annealing(
        self, starts: np.ndarray, prices: np.ndarray, number: int, progress: Progress
    ) -> Job:
        sweeps, seed = SWEEPS[min(number, len(SWEEPS) - 1)], int(self._draws.integers(2**31))

        def job() -> list[np.ndarray]:
            best, last = anneal(self.network, starts, prices, sweeps, seed, progress)
            times = np.where(last == NEVER, np.inf, last)
            return [best, listed(self.network, times, waits=True)]

        return job

    def _priced(self, known: np.ndarray, progress: Progress) -> list[np.ndarray]:
        self._proof.find_prices(known, progress)
        assert self._proof.relaxation
        return [listed(self.network, self._proof.relaxation.times(0, 1))]

    def _exact(self, progress: Progress) -> list[np.ndarray]:
        starts, bound = WholeProgram(self.network).solve(progress.aside(EXACT_SHARE))
        if (
            bound >= self.value - self._rounding
        ):  # a solve that rules out what is in hand has failed
            self._proof.lower_to(bound)
        return [] if starts is None else [starts]

"""The search for a schedule of single blocks, and for its bound."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from mineplanner.engine.decomposition import Decomposition
from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.errors import NoSolutionError
from mineplanner.openpit.schedule.annealing import anneal, in_turn, rounded
from mineplanner.openpit.schedule.backfill import filling_relaxation, with_backfill
from mineplanner.openpit.schedule.clearing import Clearing
from mineplanner.openpit.schedule.floors import FloorLimits, floor_rows
from mineplanner.openpit.schedule.formulation import Expansion
from mineplanner.openpit.schedule.last import Last, Prices
from mineplanner.openpit.schedule.mine import Mine, Schedule
from mineplanner.openpit.schedule.rivals import rival_rows
from mineplanner.openpit.schedule.scope import Scope
from mineplanner.openpit.schedule.solid_ground import solid_bounds
from mineplanner.openpit.schedule.whole import solve_whole

# Each round anneals this many schedules.
CHAINS = 2
# The length of a round's annealing, which later rounds double; and that of the first schedule.
MOVES_A_BLOCK, FIRST_MOVES_A_BLOCK = 600, 40
# Rounds take these heats in turn. A hot one can change which part of the pit comes first.
HEATS = (1.0, 4.0, 0.4, 10.0)
# A smaller mine gets up to this many moves a block, until they come to `AMPLE_MOVES`.
MOST_MOVES_A_BLOCK, AMPLE_MOVES = 2_000, 1_000_000
# The decomposition merges its parts once it has more than this.
MOST_PARTS = 300
# SCIP takes the whole programme up to this many blocks times periods, or with stockpiles this many.
SMALL, SMALL_WITH_STOCK = 8_000, 600
# Up to this many, SCIP is so quick that the annealing first waits for it.
TINY, TINY_SECONDS = 200, 0.5
# A small mine's best schedule is merged with the better half of every so many others, in at most
# this share of the time left.
MERGED, MERGE_SHARE = 16, 0.15
# The most pairs of rival blocks that a small mine gets rows for.
MOST_RIVALS = 120
# The fill relaxation stores its arcs, so it is kept to this many nodes. It is solved to this gap.
MOST_FILLING_NODES = 3_000_000
GUIDE_GAP = 0.002
# With backfill, many starts gain more than long annealing, which is so many times shorter.
CLEARING_HASTE = 6
# The last schedule is stale if a quick search gains this share on it, or its gap widens by this one.
LAST_GAIN, LAST_WIDENING = 0.002, 0.2

Solution = Callable[[Mine, Schedule], Result]


class Search:
    """`mine` grows if its limits call for more blocks. `best` keeps them, if it is not None."""

    def __init__(
        self,
        scope: Scope,
        mine: Mine,
        progress: Progress,
        solution: Solution | None,
        last: Last | None = None,
    ) -> None:
        self._scope, self._progress, self._solution = scope, progress, solution
        self.best: Schedule | None = None
        self.bound = scope.most_worth()
        self.mine, self._is_over = mine, threading.Event()
        self._clearing: Clearing | None = None
        self._start, self._last_worth = last.schedule if last else None, -np.inf
        self._take(mine, last)

    def _take(self, mine: Mine, last: Last | None = None) -> None:
        if self._start is not None:
            self._start = carried(self._start, self.mine, mine)
        if self.best is not None:
            self.best = carried(self.best, self.mine, mine)
        self.mine, self._expansion, self._priced = mine, Expansion(mine), np.inf
        floors = self._floors = FloorLimits(self._expansion, not self.is_small, self._progress)
        self._relaxation = self._guide = self._expansion.relaxation(
            MOST_PARTS, self._progress.seconds_left, floors.first_bands
        )
        if last is not None:
            self._relaxation.split(
                self._expansion.nodes_of(last.schedule), seconds=self._progress.seconds_left
            )
        if last is not None and last.prices is not None:
            prices = last.prices.at(mine.worth(last.schedule))
            floors.recall(self._relaxation, prices.of_floors)
            self._expansion.try_first(self._relaxation, prices)

    @property
    def prices(self) -> np.ndarray:
        return self._expansion.prices(self._guide.prices)

    @property
    def hints(self) -> dict[str, Any]:
        """What a later solve can use, beside the best schedule."""
        assert self.best is not None
        relaxation = self._relaxation
        prices = relaxation.bound_prices if len(relaxation.bound_prices) else relaxation.prices
        kept = Prices(
            self._expansion.prices(prices),
            self._expansion.other_prices(prices),
            self.mine.worth(self.best),
            self._floors.prices(prices),
        )
        return {"prices": kept, "reclaimed": self.best.reclaimed}

    @property
    def is_small(self) -> bool:
        return len(self.mine.blocks) * self.mine.span <= (
            SMALL_WITH_STOCK if self.mine.stock else SMALL
        )

    @property
    def _last_will_do(self) -> bool:
        """A wide gap alone would pass a stale schedule that one round of annealing far outdoes."""
        progress = self._progress
        if progress.earlier is None or not progress.gap_is_closed:
            return False
        now, most_gap = progress.history[-1], (progress.earlier.gap or 0) * (1 + LAST_WIDENING)
        has_gained = now.objective - self._last_worth > LAST_GAIN * abs(now.objective)
        return not has_gained and (now.gap or 0) <= most_gap + LAST_GAIN

    @property
    def _merges(self) -> bool:
        return self.is_small and not self.mine.stock

    def offer(self, *found: Schedule | None) -> None:
        mine, before = self.mine, self.best
        kept = [own for own in found if own is not None and mine.keeps_limits(own)]
        if not (kept := kept if before is None else [before, *kept]):
            return
        self.best = best = max(kept, key=mine.worth)
        worth, rounding = mine.worth(best), 64 * np.spacing(np.abs(self._expansion.values).sum())
        # The bound is a difference of large sums, whose rounding shows beside a value near 0.
        bound = worth if abs(self.bound - worth) <= rounding else self.bound
        solution = (
            partial(self._solution, mine, best) if self._solution and best is not before else None
        )
        self._progress.report(worth, bound, solution)

    def relax(
        self,
        progress: Progress,
        start: Schedule | None = None,
        is_enough: Callable[[], bool] = lambda: False,
    ) -> None:
        """Finds the prices and the bound. `is_enough` is asked after each step."""
        self.offer(self.mine.nothing(), start and with_backfill(self.mine, start))
        # From a start without backfill, good prices are needed even when the gap is closed.
        may_end = start is None and self._progress.earlier is None
        while True:
            for _ in _steps(self._relaxation, progress):
                self._step(progress)
                self.offer()
                if is_enough() or self._last_will_do or (self._progress.gap_is_closed and may_end):
                    return
                if not progress.must_stop:
                    self._floors.check(self._relaxation)
            relaxation, blocks = self._relaxation, self.mine.blocks
            if self._parts_rivals(progress):
                continue
            if relaxation.excess.max(initial=0) > 1e-6 and relaxation.proves_infeasible():
                more = np.setdiff1d(self._scope.all_blocks(), blocks)
                if not len(more):
                    raise NoSolutionError(self.shortfall(is_proven=True))
            elif (
                progress.must_stop
                or self.bound - relaxation.bound <= progress.settings.gap / 5 * abs(self.bound)
            ):
                return
            else:
                more = self._beyond()[0]
            if not len(more):
                return
            self._take(self._scope.mine(np.union1d(blocks, more)))
            self._step(progress)

    def _parts_rivals(self, progress: Progress) -> bool:
        """Adds rows against pairs that cannot both be reached, and says whether there were any."""
        relaxation, expansion = self._relaxation, self._expansion
        is_due = self.is_small and len(relaxation.limits) < len(expansion.limits) + MOST_RIVALS
        if not is_due or self.mine.stock or progress.must_stop or relaxation.excess.any():
            return False
        if (rows := rival_rows(expansion, relaxation.shares)).shape[0]:
            relaxation.add_rows(rows, np.ones(rows.shape[0]))
            relaxation.split(seconds=progress.seconds_left)
        return bool(rows.shape[0])

    def _step(self, progress: Progress) -> None:
        self._relaxation.step(max(progress.seconds_left, self._progress.seconds_left))
        if self._relaxation.bound < self._priced:
            self._priced = self._relaxation.bound
            self.bound = min(self.bound, self._priced + self._beyond()[1])

    def _beyond(self) -> tuple[np.ndarray, float]:
        most, least = self._expansion.prices(self._relaxation.bound_prices)
        return self._scope.beyond(self.mine.blocks, most - least)

    def first(self) -> None:
        """A quick schedule from the first prices, or from the last result, to have one to show."""
        mine, progress = self.mine, self._progress
        plain, start = mine.without_backfill(), self._start or self._rounded(in_turn)
        moves = FIRST_MOVES_A_BLOCK * len(mine.blocks)
        self.offer(self._start and with_backfill(mine, self._start))
        if self.best is not None:
            self._last_worth = mine.worth(self.best)
        self.offer(with_backfill(mine, anneal(plain, start, self.prices, moves, 0.1, 0, progress)))
        if self.best is None:  # so short an annealing may leave a limit broken
            self.offer(with_backfill(mine, start))

    def _rounded(self, rounding: Callable[..., Schedule] = rounded) -> Schedule:
        expansion, guide = self._expansion, self._guide
        shares, reclaimed = expansion.shares(guide.shares), expansion.reclaimed(guide.amounts)
        return rounding(self.mine.without_backfill(), shares, reclaimed)

    def improve(
        self, in_pit: np.ndarray | None = None, most_rounds: float = np.inf, effort: float = 1.0
    ) -> Schedule:
        """`in_pit` marks the orebody's blocks that the same plan mines without backfill.

        `effort` shortens a large mine's rounds.
        """
        mine, progress, jobs = self.mine, self._progress, list[Callable[[], None]]()
        if (
            in_pit is not None
            and not self._last_will_do
            and mine.span > 1
            and len(self._expansion.values) <= MOST_FILLING_NODES
        ):
            in_pit = in_pit[mine.blocks]
            tighter = self._expansion.with_rows(
                *floor_rows(self._expansion, self._relaxation.shares)
            )
            self._guide = filling_relaxation(tighter, in_pit, self._relaxation, MOST_PARTS)
            self._guide.step(progress.seconds_left)
            for _ in _steps(
                self._guide, progress.aside(0.4, gap=min(2 * progress.settings.gap, GUIDE_GAP))
            ):
                self._guide.step(progress.seconds_left)
            self._clearing = Clearing(mine, in_pit, self._guide.shares, self.prices, progress)
            jobs += [partial(self._bound_by_solid_ground, tighter)] * self._scope.is_closed
        size = len(mine.blocks) * mine.span
        with ThreadPoolExecutor(max(2, core_count()), thread_name_prefix="schedule") as pool:
            # A long proof keeps one core, while annealing goes on in the other.
            start, proofs, whole = self._rounded(), [pool.submit(job) for job in jobs], None
            recent: list[Schedule] = []
            for rounds in count():
                # One round is cheap, and does far better than the first schedule.
                is_enough = progress.gap_is_closed and (
                    rounds or self._last_will_do or progress.status == "optimal"
                )
                if is_enough or (whole is not None and whole.done()):
                    break
                if self.is_small and rounds == 2:
                    whole = pool.submit(self._solve_whole)
                    wait([whole], min(progress.seconds_left, TINY_SECONDS) * (size <= TINY))
                    continue
                found = list(pool.map(partial(self._chain, start, rounds, effort), range(CHAINS)))
                self.offer(*found)
                recent += filter(mine.keeps_limits, found) if self._merges else ()
                if len(recent) >= MERGED:
                    self._merge(recent)
                    recent.clear()
                if progress.must_stop or rounds + 1 >= most_rounds:
                    break
            self._is_over.set()
            for proof in proofs:
                proof.result()
            exact, is_infeasible = whole.result() if whole else (None, False)
        self.offer(exact)
        progress.give_up()
        if self.best is None:
            raise NoSolutionError(self.shortfall(is_infeasible))
        return self.best

    def _chain(self, start: Schedule, rounds: int, effort: float, number: int) -> Schedule:
        """The first of a round starts afresh, and the second mostly from the best so far."""
        mine, best, progress, size = self.mine, self.best, self._progress, len(self.mine.blocks)
        seed = (progress.settings.seed * 1000 + rounds) * CHAINS + number
        moves = int(np.clip(AMPLE_MOVES, effort * MOVES_A_BLOCK * size, MOST_MOVES_A_BLOCK * size))
        if self._clearing:
            moves //= CLEARING_HASTE if size > SMALL else 2
            return self._clearing.chain(start, best, rounds, number, moves, seed)
        heat = HEATS[(rounds + number) % len(HEATS)] if rounds else HEATS[number]
        # Merging gains more from many short rounds than from long ones.
        moves <<= 0 if self._merges else min(rounds // (2 * len(HEATS)), 4)
        is_afresh = not number or not (rounds or self._start) or (self._merges and rounds % 3 == 2)
        if best is not None and not is_afresh:
            start = best
        elif self._merges and rounds > 1:
            heat = HEATS[1::2][(rounds + number) % 2]  # hot runs differ the most
        plain = mine.without_backfill()
        return with_backfill(mine, anneal(plain, start, self.prices, moves, heat, seed, progress))

    def _merge(self, schedules: list[Schedule]) -> None:
        """SCIP takes the best of each, which can move whole cones that annealing cannot."""
        better = sorted(schedules, key=self.mine.worth)[len(schedules) // 2 :]
        aside = self._progress.aside(MERGE_SHARE)
        self.offer(solve_whole(self._expansion, self.best, 0.0, aside, better)[0])

    def _bound_by_solid_ground(self, expansion: Expansion) -> None:
        for bound in solid_bounds(expansion, self._guide):
            self.bound = min(self.bound, bound)
            if self._progress.must_stop or self._is_over.is_set():
                return

    def _solve_whole(self) -> tuple[Schedule | None, bool]:
        """SCIP's best, and whether there is proven to be no schedule."""
        mine, best, progress = self.mine, self.best, self._progress
        slack = 0.0 if best is None else 0.9 * progress.settings.gap * abs(mine.worth(best))
        exact, bound = solve_whole(self._expansion, best, slack, progress.until(self._is_over))
        is_whole = self._scope.is_closed or len(mine.blocks) == len(self._scope.all_blocks())
        self.bound = min(self.bound, bound if is_whole and bound > -np.inf else np.inf)
        return exact, is_whole and bound == -np.inf

    def shortfall(self, is_proven: bool) -> str:
        """Names the limit that the best fractional schedule is furthest from keeping."""
        mine, expansion, relaxation = self.mine, self._expansion, self._relaxation
        used = expansion.rows @ relaxation.shares + expansion.columns @ relaxation.amounts
        excess = (used - expansion.limits)[: len(expansion.names)]
        row = int(np.argmax(excess + 1e-5 * np.array([sign < 0 for *_, sign in expansion.names])))
        resource, period, sign = expansion.names[row]
        limit, (name, kind) = (
            (mine.most if sign > 0 else mine.least)[resource, period],
            mine.resources[resource],
        )
        verdict = (
            "No schedule keeps" if is_proven else "No schedule was found in the time that keeps"
        )
        when = f" in period {period + 1}" * (resource < len(mine.uses))
        bars = " Some blocks are barred from a destination." * bool(mine.is_barred.any())
        if kind == "blend":
            return f"{verdict} {name}{when} beside min_processed. Loosen one of them.{bars}"
        name = f"{'max' if sign > 0 else 'min'}_{name}" if kind == "amount" else f"the {name}"
        short = f": it is missed by {excess[row] * expansion.scales[row]:,.0f}" * bool(
            excess[row] > 1e-6
        )
        blends = ", or the feed grades" * bool(mine.of_kind("blend").any())
        sinking = ", or allow more benches a period" * (sign < 0 and mine.overburden is not None)
        advice = f"Loosen it{blends}{sinking}, or use fewer periods.{bars}"
        return f"{verdict} {name}, {limit:,.0f},{when}{short}. {advice}"


def carried(schedule: Schedule, old: Mine, new: Mine) -> Schedule:
    """The same schedule, in a mine of more blocks."""
    places, own = np.searchsorted(new.blocks, old.blocks), [np.copy(a) for a in new.nothing()[:3]]
    for array, known in zip(own, schedule, strict=False):
        array[places] = known
    return Schedule(own[0], own[1], own[2], schedule.reclaimed)


def _steps(relaxation: Decomposition, progress: Progress) -> Iterator[None]:
    """Goes on until the relaxation is solved well within the gap."""
    while not (relaxation.is_converged or relaxation.is_stuck or progress.must_stop):
        if relaxation.bound - relaxation.value < progress.settings.gap / 5 * abs(relaxation.bound):
            return
        yield

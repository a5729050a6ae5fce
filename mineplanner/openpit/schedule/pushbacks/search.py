"""Finds good layouts of pushbacks on a sketch, and anneals the best of them ever longer."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import repeat

import numpy as np

from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.last import Last
from mineplanner.openpit.schedule.mine import Schedule
from mineplanner.openpit.schedule.pushbacks.layouts import Layouts
from mineplanner.openpit.schedule.pushbacks.planning import Plan, Planner
from mineplanner.openpit.schedule.pushbacks.shapes import Shapes
from mineplanner.openpit.schedule.pushbacks.site import Benches
from mineplanner.openpit.schedule.pushbacks.trials import Annealer, Trial

# Each round anneals two designs. Their moves start here, and grow to this.
FIRST_MOVES, MOST_MOVES = 30_000, 400_000
# Layouts are sought for this share of the time, or until so many rounds have found none better.
LAYOUTS_SHARE, IDLE_LAYOUTS = 0.55, 6
# A layout is worth annealing in full if its sketch is within this share of the best.
PROMISING = 0.006
# The search ends after this many rounds that each gain less than this share.
IDLE_ROUNDS, IDLE_GAIN = 3, 2e-4


class PushbackSearch:
    """`offer` hears each plan that keeps the rules."""

    def __init__(
        self,
        benches: Benches,
        known: Schedule | None,
        progress: Progress,
        offer: Callable[[Plan], None],
        last: Last | None = None,
    ) -> None:
        self._benches, self._known, self._progress, self._offer = benches, known, progress, offer
        self._annealer = Annealer(benches, known, progress)
        self._planner = Planner(self._annealer, progress)
        self._last, self._resumed = last, self._annealer.resumed(last) if last else None
        self._best: Trial | None = None
        self._rng, self._worth = np.random.default_rng(progress.settings.seed), -np.inf
        self._pace = 0.0  # moves a second

    @property
    def flaw(self) -> str:
        return self._planner.flaw

    def first(self, in_pit: np.ndarray, may_recall: bool) -> None:
        """One quick plan, to have something to show. If it `may_recall`, that is the last plan."""
        annealer = self._annealer
        if may_recall and self._last and (plan := self._planner.recalled(self._last)):
            self._offer(plan)
            return
        annealer.is_hasty = self._resumed is None
        trial = self._resumed or annealer.started(next(self._shapes(in_pit).usual()))
        annealer.learn(trial)
        trial = annealer.annealed(trial, FIRST_MOVES // 3, 0.0 if self._resumed else 0.6, 0)
        if plan := self._planner.plan(trial):
            self._offer(plan)

    def run(self, in_pit: np.ndarray) -> None:
        annealer, progress, shapes = self._annealer, self._progress, self._shapes(in_pit)
        annealer.is_hasty = False
        annealer.learn(self._resumed or annealer.started(next(shapes.usual())))
        end = progress.seconds + LAYOUTS_SHARE * (progress.settings.time_limit - progress.seconds)
        layouts = Layouts(annealer, shapes, progress, end)
        with ThreadPoolExecutor(core_count(), thread_name_prefix="pushbacks") as pool:
            self._explore(pool, layouts)
            self._renew_patience()
            idle, moves = 0, FIRST_MOVES
            while idle < IDLE_ROUNDS and not self._is_over and self._has_time_for_a_round:
                before, moves = self._worth, min(3 * moves, MOST_MOVES)
                self._anneal(pool, layouts.take(2 - (moves == MOST_MOVES), PROMISING), moves)
                idle = 0 if self._worth > before + IDLE_GAIN * abs(self._worth) else idle + 1

    def _explore(self, pool: Executor, layouts: Layouts) -> None:
        progress, resumed = self._progress, [self._resumed] if self._resumed else []
        layouts.explore(pool)
        self._renew_patience()
        self._anneal(pool, resumed + layouts.take(2 - len(resumed), np.inf), FIRST_MOVES)
        idle, least_left = 0, (1 - LAYOUTS_SHARE) * progress.seconds_left
        while idle < IDLE_LAYOUTS and not self._is_over:
            if layouts.is_late or progress.seconds_left < least_left:
                return
            idle = 0 if layouts.explore(pool) else idle + 1
            if not idle:
                self._renew_patience()

    def _renew_patience(self) -> None:
        """Sketches gain nothing that shows. Beside the last design they get no longer to beat it."""
        if self._resumed is None:
            self._progress.renew_patience()

    @property
    def _is_over(self) -> bool:
        return self._progress.must_stop or self._progress.gap_is_closed

    @property
    def _has_time_for_a_round(self) -> bool:
        progress = self._progress
        return self._pace * (progress.settings.time_limit - progress.seconds) >= FIRST_MOVES

    def _anneal(self, pool: Executor, new: list[Trial], moves: int) -> None:
        """Two designs: the `new` ones, and else the best."""
        annealer, progress, started = self._annealer, self._progress, self._progress.seconds
        trials, heats = [*new, *[self._best or new[0]] * 2][:2], [1.0] * len(new) + [0.5, 1.0]
        # A round that is cut short while it is hot is lost, so the last is made to fit.
        moves = int(min(moves, max(FIRST_MOVES, 0.9 * self._pace * progress.seconds_left)))
        seeds = self._rng.integers(1 << 20, size=2).tolist()
        found = list(pool.map(annealer.annealed, trials, repeat(moves), heats, seeds))
        for trial, plan in zip(found, pool.map(self._planner.plan, found), strict=True):
            if plan is not None:
                self._offer(plan)
                if (worth := self._benches.mine.worth(plan.schedule)) > self._worth:
                    self._best, self._worth = trial, worth
        if self._best is None or self._worth == -np.inf:
            self._best = max(found, key=lambda own: own.score)
        self._pace = moves / max(progress.seconds - started, 1e-9)
        if not self._is_over:
            annealer.learn(self._best)

    def _shapes(self, in_pit: np.ndarray) -> Shapes:
        period = self._known.period if self._known else None
        return Shapes(self._benches, self._annealer.values, in_pit, period)

"""Tries many layouts of pushbacks on a sketch, and keeps the best that differ.

Annealing moves a wall only so far: a pushback settles at a size that fills whole periods. So
the sizes and sides of the pushbacks must be found by starting again.
"""

from concurrent.futures import Executor

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.pushbacks.shapes import Shapes
from mineplanner.openpit.schedule.pushbacks.sketch import Sketch
from mineplanner.openpit.schedule.pushbacks.trials import Annealer, Trial

# A round tries this many layouts, and then anneals the best few so many times longer.
TRIED, KEPT, LONGER = 24, 6, 4
# This share of the layouts tried owe nothing to earlier ones.
FRESH = 0.2
# A round that gains less than this share is idle.
GAIN = 1e-3
MOVES_A_BLOCK, MOST_MOVES = 16, 60_000
# Two designs have one layout if less than this share of their blocks differ. Two first
# pushbacks are much the same within the second share.
ALIKE, KIN = 0.12, 0.3


class Layouts:
    """`best` holds designs on the sketch, the best first. No annealing starts after the `end`."""

    def __init__(self, annealer: Annealer, shapes: Shapes, progress: Progress, end: float) -> None:
        self._annealer, self._shapes, self._progress = annealer, shapes, progress
        self._sketch, self._rng = (
            Sketch(annealer.benches),
            np.random.default_rng(progress.settings.seed),
        )
        self._moves = min(MOVES_A_BLOCK * len(self._sketch.samples), MOST_MOVES)
        self.best: list[Trial] = []
        self._end = end
        self._taken: list[Trial] = []

    @property
    def is_late(self) -> bool:
        return self._progress.must_stop or self._progress.seconds > self._end

    def explore(self, pool: Executor) -> bool:
        """One round. Says whether it gained much."""
        annealer, sketch, shapes, rng = self._annealer, self._sketch, self._shapes, self._rng
        old, starts = [annealer.rescored(sketch, own) for own in self.best], []
        varied = (self._varied(old[int(len(old) * rng.random() ** 1.5)]) for _ in range(TRIED))
        for trial in varied if old else map(annealer.started, shapes.usual()):
            starts.append(trial._replace(pushback=trial.pushback[sketch.samples]))
            if self.is_late:
                break
        found = self._annealed(pool, starts, self._moves) or [annealer.rescored(sketch, starts[0])]
        # A new layout needs longer to show its worth, so it does not yet compete with the old.
        new = [a for a in found if not any(self._is_alike(a.pushback, b.pushback) for b in old)]
        chosen = (old[:2] + self._distinct(new))[:KEPT]
        found += self._annealed(pool, chosen, LONGER * self._moves)
        self.best = self._distinct(found + old)
        if not self._progress.must_stop:  # annealing seeks out rock that the prices overrate
            annealer.learn(self.best[0]._replace(pushback=sketch.filled_in(self.best[0].pushback)))
        return all(self.best[0].score > own.score + GAIN * abs(own.score) for own in old)

    def _varied(self, trial: Trial) -> Trial:
        """Now and then a new design. Else the pushbacks inside the new walls keep their levels."""
        annealer, shapes, rng = self._annealer, self._shapes, self._rng
        if rng.random() < FRESH:
            return annealer.started(shapes.drawn(rng), rng.uniform(1, 2))
        before = self._sketch.filled_in(trial.pushback)
        varied = annealer.started(shapes.redrawn(before, rng), rng.uniform(1, 2))
        changed = np.minimum(before, varied.pushback)[before != varied.pushback]
        first = changed.min(initial=len(trial.levels))
        varied.levels[:first] = trial.levels[:first]
        return varied

    def take(self, count: int, within: float) -> list[Trial]:
        """On the whole benches, the best layouts not yet taken, `within` a share of the very best."""
        least = self.best[0].score - within * abs(self.best[0].score)
        taken = [
            own
            for own in self.best
            if own.score >= least
            and not any(
                self._is_alike(own.pushback, other.pushback)
                and own.score < other.score + 2 * GAIN * abs(other.score)
                for other in self._taken
            )
        ][:count]
        self._taken += taken
        return [own._replace(pushback=self._sketch.filled_in(own.pushback)) for own in taken]

    def _annealed(self, pool: Executor, trials: list[Trial], moves: int) -> list[Trial]:
        def annealed(trial: Trial, draw: float) -> Trial | None:
            # Heat mends a poor start, but some layouts come apart in it.
            heat, seed = 4**-draw, int(draw * 2**20)
            if self.is_late:
                return None
            return self._annealer.sketched(self._sketch, moves, trial, heat, seed)

        return [own for own in pool.map(annealed, trials, self._rng.random(len(trials))) if own]

    def _distinct(self, trials: list[Trial]) -> list[Trial]:
        """The best that differ, of which at most half begin with much the same pushback."""
        kept: list[Trial] = []
        for trial in sorted(trials, key=lambda own: -own.score):
            is_first = trial.pushback == 0
            kin = sum(
                (is_first != (own.pushback == 0)).sum() < KIN * is_first.sum() for own in kept
            )
            if kin < KEPT // 2 and not any(
                self._is_alike(trial.pushback, own.pushback) for own in kept
            ):
                kept.append(trial)
        return kept[:KEPT]

    @staticmethod
    def _is_alike(one: np.ndarray, other: np.ndarray) -> bool:
        return bool((one != other).mean() < ALIKE)

"""Tries many layouts of pushbacks on a sketch, and keeps the best of different sizes.

Annealing moves a wall only so far: a pushback settles at a size that fills whole periods. So
the sizes and sides of the pushbacks must be found by starting again.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.pushbacks.shapes import Shapes
from mineplanner.openpit.schedule.pushbacks.sketch import Sketch
from mineplanner.openpit.schedule.pushbacks.trials import Annealer, Trial

# A round tries this many layouts, anneals a few so many times longer, and keeps the best.
TRIED, FAVOURED, LONGER, KEPT = 16, 8, 3, 6
# The share of new layouts that owe nothing to earlier ones. Of the rest, the share with a wall
# shifted and not drawn afresh.
FRESH, SHIFTED = 0.2, 0.5
# A round that gains less than this share is idle.
GAIN = 1e-3
MOVES_A_BLOCK, MOST_MOVES = 16, 60_000
# As shares of all the blocks: two designs are alike if fewer differ, and of the same sizes if no
# pit differs by more.
ALIKE, SAME_SIZE = 0.12, 0.04
# The share of its score that a design gives up once one of its sizes has been favoured.
TURN = 0.004

Start = Trial | Callable[[np.random.Generator], Trial]


class Layouts:
    """`best` holds designs on the sketch, the best first. No annealing starts after the `end`."""

    def __init__(self, annealer: Annealer, shapes: Shapes, progress: Progress, end: float) -> None:
        self._annealer, self._shapes, self._progress, self._end = annealer, shapes, progress, end
        self._sketch = Sketch(annealer.benches)
        self._rng = np.random.default_rng(progress.settings.seed)
        self._moves = min(MOVES_A_BLOCK * len(self._sketch.samples), MOST_MOVES)
        self.best: list[Trial] = []
        self._favoured: list[Trial] = []
        self._taken: list[Trial] = []

    @property
    def is_late(self) -> bool:
        return self._progress.must_stop or self._progress.seconds > self._end

    def explore(self, pool: Executor) -> bool:
        """One round. Says whether it gained much."""
        annealer, sketch = self._annealer, self._sketch
        if old := [annealer.rescored(sketch, own) for own in self.best]:
            found = self._annealed(pool, [partial(self._varied, old)] * TRIED, self._moves) + old
        else:
            usual = self._usual()
            found = self._annealed(pool, usual, self._moves) or [
                annealer.rescored(sketch, usual[0])
            ]
        found += self._annealed(pool, self._favour(found), LONGER * self._moves)
        self.best = self._distinct(found)
        if not self._progress.must_stop:  # annealing seeks out rock that the prices overrate
            annealer.learn(self._filled_in(self.best[0]))
        return all(self.best[0].score > own.score + GAIN * abs(own.score) for own in old)

    def take(self, count: int, within: float) -> list[Trial]:
        """On the whole benches, the best layouts not yet taken, `within` a share of the very best."""
        least = self.best[0].score - within * abs(self.best[0].score)
        taken = [
            own
            for own in self.best
            if own.score >= least
            and not any(
                (own.pushback != other.pushback).mean() < ALIKE
                and own.score < other.score + 2 * GAIN * abs(other.score)
                for other in self._taken
            )
        ][:count]
        self._taken += taken
        return [self._filled_in(own) for own in taken]

    def _usual(self) -> list[Trial]:
        starts = []
        for pushback in self._shapes.usual():
            starts.append(self._sampled(self._annealer.started(pushback)))
            if self.is_late:
                break
        return starts

    def _varied(self, old: list[Trial], rng: np.random.Generator) -> Trial:
        """Now and then a new design. Else the pushbacks inside the new walls keep their levels."""
        annealer, shapes = self._annealer, self._shapes
        if rng.random() < FRESH:
            return self._sampled(annealer.started(shapes.drawn(rng), rng.uniform(1, 2)))
        trial = self._filled_in(old[int(len(old) * rng.random() ** 1.5)])
        before = trial.pushback
        after = (shapes.shifted if rng.random() < SHIFTED else shapes.redrawn)(before, rng)
        varied = annealer.started(after, rng.uniform(1, 2))
        first = np.minimum(before, after)[before != after].min(initial=len(trial.levels))
        varied.levels[:first] = trial.levels[:first]
        return self._sampled(varied)

    def _favour(self, trials: list[Trial]) -> list[Trial]:
        """Those to anneal longer. A new layout starts behind, so sizes that had turns give way."""
        scores, chosen = np.array([own.score for own in trials]), list[Trial]()
        turns = np.array([self._of_same_sizes(own, self._favoured) for own in trials])
        cost = TURN * abs(scores.max())
        for _ in range(min(FAVOURED, len(trials))):
            best = int(np.argmax(scores - cost * np.sqrt(turns)))
            chosen.append(trials[best])
            turns += [self._of_same_sizes(own, chosen[-1:]) for own in trials]
            scores[best] = -np.inf
        self._favoured += chosen
        return chosen

    def _annealed(self, pool: Executor, starts: Sequence[Start], moves: int) -> list[Trial]:
        def annealed(start: Start, rng: np.random.Generator) -> Trial | None:
            if self.is_late:
                return None
            # Heat mends a poor start, but some layouts come apart in it.
            heat, seed = 2 ** rng.random(), int(rng.integers(1 << 20))
            trial = start(rng) if callable(start) else start
            return self._annealer.sketched(self._sketch, moves, trial, heat, seed)

        return [own for own in pool.map(annealed, starts, self._rng.spawn(len(starts))) if own]

    def _distinct(self, trials: list[Trial]) -> list[Trial]:
        kept: list[Trial] = []
        for trial in sorted(trials, key=lambda own: -own.score):
            if not self._of_same_sizes(trial, kept):
                kept.append(trial)
        return kept[:KEPT]

    def _of_same_sizes(self, trial: Trial, others: list[Trial]) -> int:
        """How many of the `others` have pits of its sizes. The final pit settles by itself."""
        count = self._sketch.count
        sizes = np.array([np.bincount(t.pushback, minlength=count + 1) for t in [trial, *others]])
        apart = np.abs((sizes[1:] - sizes[0]).cumsum(axis=1)[:, : max(1, count - 1)])
        return int((apart < SAME_SIZE * len(trial.pushback)).all(axis=1).sum())

    def _sampled(self, trial: Trial) -> Trial:
        return trial._replace(pushback=trial.pushback[self._sketch.samples])

    def _filled_in(self, trial: Trial) -> Trial:
        return trial._replace(pushback=self._sketch.filled_in(trial.pushback))

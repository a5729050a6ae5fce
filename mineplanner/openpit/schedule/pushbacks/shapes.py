"""First designs of pushbacks, for the annealing to start from."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import ndimage

from mineplanner.openpit.schedule.pushbacks.site import Benches

# In the usual designs, how much larger the last pushback is than the first.
GROWTHS = (1.5, 1.0, 2.5)
CUTS = 3


class Shapes:
    """Cuts a pit by cones about its best ore, or by each block's `period` if that is known."""

    def __init__(
        self,
        benches: Benches,
        values: np.ndarray,
        in_pit: np.ndarray,
        period: np.ndarray | None = None,
    ) -> None:
        self._benches, self._in_pit, self._period = benches, in_pit, period
        points, self._values = benches.points, values
        ore = values.clip(0) ** 2 * in_pit / (points[:, 0] + benches.block_size[2])
        self._middle = np.average(points[:, 1:], axis=0, weights=ore if ore.any() else None)
        self._radius = np.ptp(points[:, 1:], axis=0) / 2

    def usual(self) -> Iterator[np.ndarray]:
        """Rings of several sizes, and then cones to one side."""
        count, scores = self._benches.count, [central := self._cone(0)]
        scores += [self._by_period(central, weight) for weight in (0.5, 30.0)] * (
            self._period is not None
        )
        for growth, score in product(GROWTHS, scores):
            yield self._cut(self._in_pit, score, np.geomspace(1, growth, count))
        for turn in range(8):
            offset = (0.3, 0.6)[turn % 2] * np.exp(1j * np.pi / 4 * turn)
            yield self._cut(self._in_pit, self._cone(offset), np.geomspace(1, GROWTHS[0], count))

    def drawn(self, rng: np.random.Generator) -> np.ndarray:
        count = self._benches.count
        sizes = np.geomspace(1, rng.uniform(1, 4), count) * rng.uniform(0.65, 1.4, count)
        return self._picked(self._in_pit, sizes, rng)

    def redrawn(self, pushback: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """With new walls between two or three pushbacks in a row."""
        count = self._benches.count
        first = int(rng.integers(max(1, count - 1)))
        last = min(count - 1, first + 1 + (rng.random() < 0.3))
        is_redrawn, own = (pushback >= first) & (pushback <= last), np.arange(first, last + 1)
        sizes = np.sqrt(own + 1) * rng.uniform(0.5, 1.5, len(own))
        return np.where(is_redrawn, first + self._picked(is_redrawn, sizes, rng), pushback)

    def shifted(self, pushback: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """With a wall or two drawn in or pushed out on one side. The final wall is one of them."""
        benches, count = self._benches, self._benches.count
        z, x, y = benches.cells
        reach = rng.uniform(0.05, 0.4) * self._radius * _bearing(rng) / benches.block_size[:2]
        first, is_out = int(rng.integers(count)), rng.random() < 0.5
        for own in range(first, min(count, first + 1 + (rng.random() < 0.4))):
            depths = np.zeros(benches.is_air.shape[1:])
            np.maximum.at(depths, (x, y), (z + 1) * (pushback <= own))
            is_in = z < ndimage.shift(depths, reach, order=0)[x, y]
            if is_out := is_out and own < count - 1:
                pushback = benches.no_later(np.where(is_in, pushback.clip(max=own), pushback))
            else:
                is_left = benches.is_rock & ~is_in
                pushback = benches.no_sooner(np.where(is_left, pushback.clip(own + 1), pushback))
        return pushback

    def _picked(self, is_in: np.ndarray, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Of a few cuts at random, the one that puts the most value first."""
        cuts = [self._cut(is_in, self._drawn_score(rng), sizes) for _ in range(CUTS)]
        return min(cuts, key=lambda own: (own * is_in) @ self._values)

    def _drawn_score(self, rng: np.random.Generator) -> np.ndarray:
        cone = self._cone(0.8 * rng.random() * complex(*_bearing(rng)))
        return self._by_period(cone, 0.5 * 60 ** rng.random()) if rng.random() < 0.5 else cone

    def _cone(self, offset: complex) -> np.ndarray:
        benches, apex = self._benches, self._middle + self._radius * [offset.real, offset.imag]
        depths, places = benches.points[:, 0], benches.points[:, 1:]
        return benches.no_sooner(np.hypot(*(places - apex).T) + benches.run * depths)

    def _by_period(self, cone: np.ndarray, weight: float) -> np.ndarray:
        if self._period is None:
            return cone
        return self._period + weight * cone / (cone.max() or 1.0)

    def _cut(self, is_in: np.ndarray, score: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Pushbacks in the order of a score that keeps the slopes, in proportion to `sizes`."""
        order = np.argsort(np.where(is_in, score, np.inf), kind="stable")
        reached = (self._benches.tonnes * is_in)[order].cumsum()
        places = np.searchsorted(reached, reached[-1] * sizes.cumsum()[:-1] / sizes.sum())
        return np.where(is_in, np.searchsorted(score[order][places], score), len(sizes))


def _bearing(rng: np.random.Generator) -> np.ndarray:
    angle = 2 * np.pi * rng.random()
    return np.array([np.cos(angle), np.sin(angle)])

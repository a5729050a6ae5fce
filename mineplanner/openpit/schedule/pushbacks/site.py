"""A mine's blocks by bench, and designs of pushbacks on them."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mineplanner.openpit.ground.orebody import Orebody
from mineplanner.openpit.ground.sources import square_of
from mineplanner.openpit.ground.widths import narrow
from mineplanner.openpit.schedule.links import links_of
from mineplanner.openpit.schedule.mine import Mine
from mineplanner.openpit.schedule.parameters import ScheduleRules
from mineplanner.openpit.schedule.pushbacks.kernels import AIR, Design, Site
from mineplanner.openpit.schedule.pushbacks.prices import MARGIN, PriceSets

# In the first designs, how much larger the last pushback is than the first.
GROWTHS = (1.5, 1.0, 2.5)


class Benches:
    """The box around the mine's blocks, with room for a square beside them. Benches count down."""

    def __init__(self, orebody: Orebody, rules: ScheduleRules, mine: Mine) -> None:
        assert orebody.grid and rules.pushbacks
        self.mine, self.rules, self.count = mine, rules, rules.pushbacks
        self.square, self.links = square_of(rules, orebody.grid), links_of(mine.needs)
        self.block_size, self.tonnes = orebody.grid.block_size, mine.uses[0].max(axis=0)
        index = np.column_stack(np.unravel_index(mine.blocks, orebody.grid.shape))
        low = np.maximum(index.min(axis=0) - [*self.square, 0], 0)
        box = tuple(map(slice, low, index.max(axis=0) + [*self.square, 0] + 1))
        self.is_air = np.moveaxis(
            ~orebody.is_rock.reshape(orebody.grid.shape)[box][..., ::-1], 2, 0
        )
        self.place = np.column_stack([index[:, 2].max() - index[:, 2], (index - low)[:, :2]])
        self.cells = tuple(self.place.T)
        self.block_at = np.full(self.is_air.shape, -1, np.int32)
        self.block_at[self.cells] = np.arange(len(index))
        # A block needs only what is on higher benches, so one pass by bench settles all.
        self._by_bench = [
            (own, mine.needs[own].tocoo())
            for own in (np.flatnonzero(self.place[:, 0] == z) for z in range(len(self.is_air)))
        ]

    def site(self, prices: PriceSets) -> Site:
        mine = self.mine
        values = prices.values(prices.sets) * mine.is_rock
        # Whole blocks leave part of one unmined in each period.
        most = np.maximum(mine.most[0] - 0.5 * self.tonnes.max(), 0)
        return Site(
            self.place,
            self.block_at,
            np.ascontiguousarray(np.vstack([self.tonnes, values]).T),
            np.ascontiguousarray(np.pad(prices.room(prices.sets), [(1, 0), (0, 0)]).T),
            np.minimum(MARGIN * mine.least[0].clip(0), most),
            most,
            mine.discounts,
            *self.square,
            self.rules.max_benches_a_period or len(self.is_air),
        )

    def design(
        self, site: Site, pushback: np.ndarray, turns: np.ndarray, rates: np.ndarray
    ) -> Design:
        count, benches = self.count, len(self.is_air)
        lattice = np.full(self.is_air.shape, count, np.int8)
        lattice[self.cells], lattice[self.is_air] = pushback, AIR
        panel = (pushback * benches + self.place[:, 0])[self.mine.is_rock]

        def by_panel(amounts: np.ndarray) -> np.ndarray:
            sums = np.bincount(panel, amounts[self.mine.is_rock], (count + 1) * benches)
            return sums.reshape(-1, benches)[:count]

        fill = np.array([self._in_squares((lattice == own) | self.is_air) for own in range(count)])
        is_full = (fill == np.prod(self.square)).any(axis=0)
        cover = self._in_squares(np.pad(is_full, [(0, 0), *((n - 1, n - 1) for n in self.square)]))
        tallies = [((own := lattice == n).sum(), (own & (cover == 0)).sum()) for n in range(count)]
        return Design(
            pushback.copy(),
            lattice,
            turns.copy(),
            rates.copy(),
            np.stack([by_panel(own) for own in site.worth.T], axis=2),
            by_panel(np.ones(len(pushback))).astype(np.int64),
            fill,
            cover,
            np.array(tallies, np.int64),
        )

    def _in_squares(self, marks: np.ndarray) -> np.ndarray:
        for axis, width in enumerate(self.square, 1):
            marks = sliding_window_view(marks, width, axis=axis).sum(axis=-1, dtype=np.int32)
        return np.ascontiguousarray(marks)

    def narrow(self, is_own: np.ndarray) -> np.ndarray:
        """Those of some blocks that lie in no square of them and air."""
        marks = np.zeros(self.is_air.shape, bool)
        marks[self.cells] = is_own
        found = narrow(np.moveaxis(marks, 0, 2), np.moveaxis(self.is_air, 0, 2), self.square)
        return np.moveaxis(found, 2, 0)[self.cells]

    def no_sooner(self, times: np.ndarray) -> np.ndarray:
        """With each block put off until all that it needs."""
        times = times.copy()
        for own, needs in self._by_bench:
            np.maximum.at(times, own[needs.row], times[needs.col])
        return times

    def no_later(self, times: np.ndarray) -> np.ndarray:
        """With each block brought forward to all that need it."""
        times = times.copy()
        for own, needs in reversed(self._by_bench):
            np.minimum.at(times, needs.col, times[own[needs.row]])
        return times

    def trimmed(self, pushback: np.ndarray) -> np.ndarray:
        """With what makes any pushback's pit too narrow, and all beneath it, left for the next."""
        for number in range(1, self.count + 1):
            while (is_narrow := self.narrow(pushback < number)).any():
                pushback = self.no_sooner(np.where(is_narrow, number, pushback))
        return pushback

    def first_designs(
        self, values: np.ndarray, in_pit: np.ndarray, period: np.ndarray | None = None
    ) -> Iterator[np.ndarray]:
        """Cones about the best ore, each block's `period` if known, and cones to one side."""
        points = self.place * np.roll(self.block_size, 1)
        ore = values.clip(0) ** 2 * in_pit / (points[:, 0] + self.block_size[2])
        middle = np.average(points[:, 1:], axis=0, weights=ore if ore.any() else None)
        radius = np.ptp(points[:, 1:], axis=0) / 2
        # The walls' run for each unit of rise.
        needing, needed = self.mine.needs.nonzero()
        steps = (points[needing] - points[needed])[:: len(needing) // 5000 + 1]
        run = np.max(np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0], initial=0.1)

        def cone(offset: complex) -> np.ndarray:
            apex = middle + radius * [offset.real, offset.imag]
            return self.no_sooner(np.hypot(*(points[:, 1:] - apex).T) + run * points[:, 0])

        scores = [central := cone(0)]
        if period is not None:
            outward = central / (central.max() or 1.0)
            scores += [period + weight * outward for weight in (0.5, 2 * self.mine.span)]
        for growth, score in product(GROWTHS, scores):
            yield self._cut(np.where(in_pit, score, np.inf), growth)
        for turn in range(8):
            offset = (0.3, 1.0)[turn % 2] * np.exp(1j * np.pi / 4 * turn)
            yield self._cut(np.where(in_pit, cone(offset), np.inf), GROWTHS[0])

    def _cut(self, score: np.ndarray, growth: float) -> np.ndarray:
        """Pushbacks in the order of a score that keeps the slopes, ever larger by `growth` in all."""
        order, is_in = np.argsort(score, kind="stable"), np.isfinite(score)
        reached, sizes = (
            (self.tonnes * is_in)[order].cumsum(),
            np.geomspace(1, growth, self.count).cumsum(),
        )
        places = np.searchsorted(reached, reached[-1] * sizes[:-1] / sizes[-1])
        return np.where(is_in, np.searchsorted(score[order][places], score), self.count)

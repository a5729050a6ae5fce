"""Designs of pushbacks on trial: how they start, are annealed and are scored."""

from typing import NamedTuple

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.last import Last
from mineplanner.openpit.schedule.mine import Schedule
from mineplanner.openpit.schedule.parameters import LEAST_OF_EQUAL_SHARE, TAPER
from mineplanner.openpit.schedule.pushbacks.digging import periods_of
from mineplanner.openpit.schedule.pushbacks.kernels import (
    Charges,
    Design,
    Site,
    for_narrow,
    improve,
    worth_of,
)
from mineplanner.openpit.schedule.pushbacks.prices import PriceSets
from mineplanner.openpit.schedule.pushbacks.site import Benches
from mineplanner.openpit.schedule.pushbacks.sketch import Sketch
from mineplanner.openpit.schedule.pushbacks.sweeps import leads_of

# In typical blocks' values: the charges for a narrow block and for a face between pushbacks.
NARROW, FACE = 0.03, 0.005
# The first and last charge for a narrow block past the taper. A low one lets walls pass each other.
LOOSE, TIGHT = 0.01, 0.6
# The usual first heat of walls, in typical blocks' values, and of the levels, as a share of all of
# them. It falls evenly: little is gained in the cold, and at twice this a layout comes apart.
WALL_HEAT, LEVEL_HEAT = 0.54, 7.5e-5
# The stages of cooling, those at which the sweeps are worked out, and the walls' share of the moves.
STAGES, SWEPT_STAGES, SHAPING = 24, (8, 17), 0.85
# While a width is still broken, up to this many more stages charge ever more for it.
HARD_STAGES = 16
# The moves that fit the levels to walls that stand still.
LEVEL_MOVES = 4_000


class Trial(NamedTuple):
    """As in a `Design`, on the benches or on their sketch."""

    score: float
    pushback: np.ndarray
    levels: np.ndarray
    headings: np.ndarray


class Annealer:
    """`known` is a schedule of single blocks."""

    def __init__(self, benches: Benches, known: Schedule | None, progress: Progress) -> None:
        mine, self.benches, self.known, self._progress = benches.mine, benches, known, progress
        self.prices, self.values = PriceSets(mine, known), mine.profits.max(axis=0)
        self._stake = (np.abs(self.values[mine.is_rock]).mean() or 1.0) * mine.discounts.mean()
        self.site = benches.site(self.prices)
        # In haste, as when time is up, panels are taken to be even.
        self.is_hasty = False

    def learn(self, trial: Trial) -> None:
        """Prices the plant's limits for rock like this design's. Older scores no longer compare."""
        self.prices.learn(periods_of(self.benches, *trial[1:]))
        self.site = self.benches.site(self.prices)

    def started(self, pushback: np.ndarray, overlap: float = 1.5) -> Trial:
        """Each pushback goes at an even pace, and about `overlap` of them are worked at a time."""
        benches, mine, depth = self.benches, self.benches.mine, self.benches.depth
        sizes = self._by_panel(pushback, benches.tonnes)
        rates = np.minimum(self.site.most_mined, sizes.sum())
        if self.known is not None and np.isinf(mine.most[0]).any():
            rates = np.minimum(rates, mine.used(self.known)[0].clip(sizes.sum() / mine.span))
        turns = np.arange(benches.count)[:, None] + overlap * np.arange(depth) / depth
        before = np.array([sizes[turns < turn].sum() for turn in turns.ravel()])
        done = (rates.cumsum() - before[:, None]) / sizes.reshape(-1, 1).clip(1e-9)
        levels = done.clip(0, 1).reshape(benches.count, depth, -1).sum(axis=1)
        return Trial(-np.inf, pushback, levels, np.zeros(sizes.shape, np.int64))

    def resumed(self, last: Last) -> Trial | None:
        """The last design, if it has as many pushbacks, at its old levels."""
        benches, period, pushback = self.benches, last.schedule.period, last.pushback
        span = benches.mine.span
        if pushback is None or pushback[period < span].max(initial=-1) != benches.count - 1:
            return None
        trial = self.started(pushback := pushback.clip(max=benches.count))
        sizes = self._by_panel(pushback, benches.tonnes)
        for when in range(span):
            left = self._by_panel(pushback, benches.tonnes * (period > when))
            trial.levels[:, when] = np.where(
                left > 0, np.arange(benches.depth) + 1 - left / sizes.clip(1e-9), benches.depth
            ).min(axis=1)
        return trial

    def _by_panel(self, pushback: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        benches = self.benches
        panel, size = pushback * benches.depth + benches.place[:, 0], benches.count * benches.depth
        return np.bincount(panel, amounts, size)[:size].reshape(benches.count, -1)

    def sketched(self, sketch: Sketch, moves: int, trial: Trial, heat: float, seed: int) -> Trial:
        site = sketch.site(self.site)
        return self._cooled(sketch, site, sketch.stride, trial, moves, heat, seed)

    def rescored(self, sketch: Sketch, trial: Trial) -> Trial:
        site = sketch.site(self.site)
        return self._scored(site, sketch.design(site, *trial[1:]), self.charges(1, sketch.stride))

    def annealed(self, trial: Trial, moves: int, heat: float, seed: int) -> Trial:
        """Panels are valued as they are swept. That is worked out afresh as the walls settle."""
        return self._cooled(self.benches, self.site, 1, trial, moves, heat, seed, is_swept=True)

    def retimed(self, trial: Trial) -> Trial:
        """With the best levels and sweeps for its walls, as they come out in whole blocks."""
        benches, is_late, found = self.benches, self._is_hurried, []
        site = self.site if is_late else self._swept(trial.pushback)
        # A few blocks left over on a bench can cost a whole bench of the next period's sinking.
        for spare in [0] if is_late else [0, 2 * benches.tonnes.max()]:
            most = np.maximum(site.most_mined - spare, site.least_mined)
            own, charges = site._replace(most_mined=most), self.charges()
            design = benches.design(own, *trial[1:])
            for stage, heat in enumerate((0.8, 0.25, 0.07, 0.015, 0.0)):
                heat *= self._level_heat
                improve(
                    own,
                    design,
                    benches.links,
                    charges,
                    np.zeros(0, int),
                    LEVEL_MOVES,
                    0,
                    0,
                    heat,
                    stage,
                )
            found.append(self._scored(own, design, charges))
        return max(found, key=lambda own: self.prices.worth(periods_of(benches, *own[1:])))

    @property
    def _is_hurried(self) -> bool:
        return self.is_hasty or self._progress.must_stop

    @property
    def _level_heat(self) -> float:
        return LEVEL_HEAT * self._stake * len(self.values)

    def _swept(self, pushback: np.ndarray) -> Site:
        return self.site._replace(leads=leads_of(self.benches, pushback, self.site.worth))

    def _cooled(
        self,
        lattice: Benches | Sketch,
        site: Site,
        stride: int,
        trial: Trial,
        moves: int,
        heat: float,
        seed: int,
        is_swept: bool = False,
    ) -> Trial:
        design = lattice.design(site, *trial[1:])
        for stage in range(STAGES + 1 + HARD_STAGES):
            cooled, own = stage / STAGES, moves // STAGES if stage else LEVEL_MOVES
            charges = self.charges(max(cooled, 1 - heat), stride)
            if stage > STAGES:
                is_late = stage > STAGES + 2 and self._progress.must_stop
                if is_late or not (is_swept and for_narrow(design, charges)[1]):
                    break
                own = max(own, LEVEL_MOVES // 2)
            if self._progress.must_stop:
                own = min(own, LEVEL_MOVES // 4) * (stage > STAGES - 3)
            if is_swept and stage in SWEPT_STAGES and not self._is_hurried:
                site = self._swept(design.pushback)
            left = heat * max(0, 1 - cooled) + 0.015
            improve(
                site,
                design,
                lattice.links,
                charges,
                lattice.to_widen(design),
                own,
                SHAPING * (stage > 0),
                left * WALL_HEAT * self._stake * stride,
                left * self._level_heat * stride,
                seed * 100 + stage,
            )
        return self._scored(site, design, self.charges(stride=stride))

    def _scored(self, site: Site, design: Design, charges: Charges) -> Trial:
        score = worth_of(site, design, charges) - for_narrow(design, charges)[0]
        return Trial(score, design.pushback, design.levels, design.headings)

    def charges(self, cooled: float = 1.0, stride: int = 1) -> Charges:
        """A block of a sketch stands for the square of its `stride`."""
        benches, stake = self.benches, self._stake * stride**2
        smallest, largest = benches.rules.pushback_tonnes or (0.0, np.inf)
        share = 0.0 if benches.rules.pushback_tonnes else LEAST_OF_EQUAL_SHARE / benches.count
        # Each rule is aimed a little inside, since the final pit is trimmed afterwards.
        spare = min(0.01 * smallest, (largest - smallest) / 4)
        return Charges(
            NARROW * stake * (0.5 + 2 * min(cooled, 1) ** 4),
            FACE * stake / stride,
            LOOSE * stake * (TIGHT / LOOSE) ** cooled * 1.5 ** max(0, STAGES * (cooled - 1)),
            2 * stake * 10**cooled,
            (float(benches.tonnes[benches.mine.is_rock].mean()) or 1.0) * stride**2,
            0.95 * TAPER,
            1.03 * share,
            max(smallest + spare, float(benches.tonnes.max())),
            largest,
        )

"""What is known so far of each tube's value, and the work that adds to it."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from itertools import compress

import numpy as np

from mineplanner.engine.carrying import Carry
from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.underground.dipping.choice import OpenTubes
from mineplanner.underground.dipping.sections import Sections


class Knowledge:
    """By tier and section, a tube's best value lies between `worth` and `ceilings`.

    A ceiling is at first all the paying rock in the tube. Screening brings it close, and valuing
    makes it exact and gives the tube's best turn. After an earlier solve, the ceilings start as low
    as can be carried over, and `guesses` holds the likely values.
    """

    def __init__(
        self, sections: Sections, tubes: OpenTubes, carry: Carry, pool: Executor, progress: Progress
    ) -> None:
        self._sections, self._pool, self._progress = sections, pool, progress
        self._tiers, self._spans = tubes.tiers, sections.lattice.sections
        rough = [sections.ceilings(span, tubes.tiers) for span in self._spans]
        self.ceilings = tubes.is_free * np.transpose(rough)
        self.worth, self.turns = np.zeros(self.ceilings.shape), np.zeros(self.ceilings.shape, int)
        self._is_screened = np.zeros(len(self._spans), bool)
        # Sections that tile the strike come first, so that there is soon a whole design. Then the
        # richest, so that the bound falls as fast as it can.
        starts, lengths = np.reshape(self._spans, (-1, 2)).T
        tiles = (lengths == lengths.max()) & (starts % lengths.max() == 0)
        self._turn = np.lexsort((-self.ceilings.sum(axis=0) / lengths, ~tiles)).argsort()
        self.guesses = self._carry_over(carry) if carry.proof else None

    def _carry_over(self, carry: Carry) -> np.ndarray:
        assert carry.proof
        guesses, tiers = self.ceilings.copy(), self._tiers
        for number, span in enumerate(self._spans):
            known = carry.proof.parts["ceilings"].get(span, {})
            old = np.array([known.get(tier, np.inf) for tier in tiers])
            excess = 0.0 if carry.is_unchanged else self._sections.sums(carry.excess, span, tiers)
            own = self.ceilings[:, number]
            own[:] = np.minimum(own, carry.carried(old, excess))
            guesses[:, number] = np.minimum(own, carry.scale * old)
            self._is_screened[number] = carry.is_unchanged and span in carry.proof.parts["screened"]
        return guesses

    @property
    def proven(self) -> dict[str, object]:
        """What a later solve carries over."""
        columns = zip(self._spans, self.ceilings.T.tolist(), strict=True)
        return {
            "ceilings": {span: dict(zip(self._tiers, own, strict=True)) for span, own in columns},
            "screened": set(compress(self._spans, self._is_screened)),
        }

    @property
    def is_open(self) -> np.ndarray:
        """The tubes that have still to be valued."""
        return self.ceilings > self.worth

    @property
    def unscreened(self) -> int:
        """How many sections have still to be screened."""
        return int((~self._is_screened).sum())

    @property
    def estimates(self) -> np.ndarray:
        """The close ceilings. Where there are none yet, the exact values or the guesses."""
        others = self.worth if self.guesses is None else np.minimum(self.guesses, self.ceilings)
        return np.where(self._is_screened, self.ceilings, others)

    @property
    def must_stop(self) -> bool:
        """However short the time limit, work goes on until there is something to show."""
        has_design = bool(self._sections.lattice.locks) or self.worth.any()
        return self._progress.must_stop if has_design else self._progress.cancelled

    def screen(self, seconds: float) -> None:
        """Goes on for about so long."""

        def screen(number: int) -> None:
            if (rows := self.ceilings[:, number] > self.worth[:, number]).any():
                tiers = list(compress(self._tiers, rows))
                close = self._sections.close_ceilings(self._spans[number], tiers)
                self.ceilings[rows, number] = np.minimum(self.ceilings[rows, number], close)
            self._is_screened[number] = True

        self._work(screen, np.flatnonzero(~self._is_screened), seconds)

    def value(self, is_wanted: np.ndarray, seconds: float = np.inf) -> None:
        is_wanted = is_wanted & self.is_open

        def value(number: int) -> None:
            rows = is_wanted[:, number]
            found = self._sections.best(self._spans[number], list(compress(self._tiers, rows)))
            self.worth[rows, number], self.turns[rows, number] = found
            self.ceilings[rows, number] = self.worth[rows, number]

        self._work(value, np.flatnonzero(is_wanted.any(axis=0)), seconds)

    def _work(self, work: Callable[[int], None], numbers: Iterable[int], seconds: float) -> None:
        end = self._progress.seconds + seconds
        waiting = deque(sorted(numbers, key=self._turn.__getitem__))

        def work_on(_: int) -> None:
            while not self.must_stop:
                number = None
                with suppress(IndexError):
                    number = waiting.popleft()
                if number is None:
                    return
                work(number)
                if self._progress.seconds >= end:
                    return

        list(self._pool.map(work_on, range(core_count())))

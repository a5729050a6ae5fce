"""Which levels, sections and leaning walls are worth the most?

  /  /     /  /     Three dynamic programmes nest: the best stopes in a tube,
 /  /     /  /      the best sections on a level, and the best levels.
/  /     /  /       They are exact on the lattice, and the bound is for that lattice.

Every tube gets a quick, close ceiling. Only those that may then be in the best design are valued.
"""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from mineplanner.engine.carrying import Carry
from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.errors import NoSolutionError
from mineplanner.underground.dipping.choice import OpenTubes
from mineplanner.underground.dipping.knowledge import Knowledge
from mineplanner.underground.dipping.lattice import Shape, Span, at_least, at_most
from mineplanner.underground.dipping.sections import Sections
from mineplanner.underground.stopes.section_choice import Chosen

# Long stages pause to report the best design after this many seconds, if that costs little.
REPORT_SECONDS = 2.0
# The first design takes this share of the richest tube off each, so that it has few to value.
FIRST_TOLL = 0.01


def search(
    sections: Sections,
    worth_of: Callable[[list[Shape]], float],
    result_of: Callable[[list[Shape], list[Span]], Result],
    why_none: Callable[[float], str],
    progress: Progress,
) -> Result:
    """`worth_of` values locked stopes as drawn, and `result_of` lists stopes on their levels.

    `why_none` is told the best tube's value if nothing pays.
    """
    lattice, kept, locked = sections.lattice, [], {}
    for tube in sorted({(lock.level, lock.section) for lock in lattice.locks}):
        shapes = _with_neighbours(sections, tube)
        locked[tube] = worth_of(shapes)
        kept += shapes

    with ThreadPoolExecutor(core_count(), thread_name_prefix="dipping") as pool:
        carry = Carry(progress.earlier, sections.basis, sections.value)
        own = _Search(sections, OpenTubes(lattice, locked), carry, kept, result_of, pool, progress)
        own.screen()
        if lattice.rules.stacked:
            own.stack()
        elif not own.known.unscreened:
            own.close_in()
        if own.solution:
            # Ceilings that edits have lowered may not hold next time.
            bound, is_steered = own.bound / lattice.rules.mining_recovery, lattice.rules.is_steered
            hints = carry.passed_on if is_steered else carry.hints(bound, own.known.proven)
            return replace(own.solution(), hints=hints)
        if own.bound > 0:
            raise NoSolutionError("The solve ended before any design was found. Allow more time.")
        own.known.value(own.known.is_open)
    best = float(own.known.worth.max(initial=0))
    raise NoSolutionError(why_none(lattice.rules.mining_recovery * best))


class _Search:
    """`solution` builds the best design so far, which has the `kept` stopes."""

    def __init__(
        self,
        sections: Sections,
        tubes: OpenTubes,
        carry: Carry,
        kept: list[Shape],
        result_of: Callable[[list[Shape], list[Span]], Result],
        pool: Executor,
        progress: Progress,
    ) -> None:
        self._sections, self._tubes, self._kept, self._result_of = sections, tubes, kept, result_of
        self._pool, self._progress, self._rules = pool, progress, sections.lattice.rules
        self.known = Knowledge(sections, tubes, carry, pool, progress)
        self.solution: Callable[[], Result] | None = None
        self.bound, self._total, self._pause = np.inf, -np.inf, REPORT_SECONDS
        self._shapes: dict[tuple[int, int], list[Shape]] = {}

    def screen(self) -> None:
        """Finds a first design, and then every tube's close ceiling, unless carried ones suffice."""
        known, progress = self.known, self._progress
        if self._sections.remembered:  # then the first design may as well be the best
            known.screen(min(REPORT_SECONDS, progress.seconds_left) / 4)
            if not known.unscreened:
                self._try(known.ceilings)
                return
        started, toll = progress.seconds, FIRST_TOLL * known.ceilings.max(initial=0)
        self._try((known.ceilings - toll).clip(min=0) if known.guesses is None else known.guesses)
        trial = progress.seconds - started
        self._pause = max(REPORT_SECONDS, 8 * trial)
        while known.unscreened and not (known.must_stop or self._is_carried_enough):
            # If time will run out, enough is kept to make a design of what has been screened.
            started, before = progress.seconds, known.unscreened
            spare = progress.seconds_left - trial
            known.screen(min(self._pause, spare) if spare > 0 else progress.seconds_left)
            pace = (progress.seconds - started) / max(1, before - known.unscreened)
            is_soon_done = pace * known.unscreened < min(self._pause, progress.seconds_left - trial)
            if known.unscreened and not is_soon_done:
                self._try(known.estimates)
        self._report()

    @property
    def _is_carried_enough(self) -> bool:
        return self.known.guesses is not None and self._progress.gap_is_closed

    def close_in(self) -> None:
        """Values the design of the best ceilings, until its ceilings are its values."""
        known, count = self.known, 0
        while not known.must_stop:
            is_wanted = self._tubes_in(known.ceilings) & known.is_open
            if not is_wanted.any():
                return
            # Limits can leave ceilings far out, so each round takes more of the likeliest tubes.
            if count:
                prospects = self._tubes.prospects(self._rules.mining_recovery * known.ceilings)
                likely = np.flatnonzero(known.is_open & (prospects > self._total))
                is_wanted.flat[likely[np.argsort(-prospects.flat[likely])[:count]]] = True
            known.value(is_wanted, self._pause)
            self._report()
            count = min(4 * count or int(is_wanted.sum()), is_wanted.size)

    def stack(self) -> None:
        """Stacks the ceilings while they are close enough to prove the gap, and then the values."""
        known, progress = self.known, self._progress
        rounds = self._tubes.choice.stacked(self._table(known.ceilings), progress)
        while not (progress.gap_is_closed or known.must_stop):
            hoped = next(rounds)
            is_wanted = np.zeros(known.worth.shape, bool)
            is_wanted[:, [section for _, section in hoped.tubes]] = True
            known.value(is_wanted)
            self.bound = min(self.bound, hoped.bound)
            self._report()
            if hoped.total - self._total >= progress.settings.gap / 2 * abs(hoped.total):
                break
        while known.is_open.any() and not (progress.gap_is_closed or known.must_stop):
            known.value(known.is_open, self._pause)
            self._report()
        rounds = self._tubes.choice.stacked(self._table(known.worth), progress)
        while not (progress.gap_is_closed or progress.must_stop):
            chosen = next(rounds)
            self.bound = min(self.bound, chosen.bound)
            self._report(chosen)

    def _table(self, worth: np.ndarray) -> np.ndarray:
        return self._rules.mining_recovery * self._tubes.by_level(worth)

    def _design(self, worth: np.ndarray) -> Chosen:
        choice, table = self._tubes.choice, self._table(worth)
        if self._rules.stacked:
            return next(choice.stacked(table, self._progress))
        return choice.free(table)

    def _tubes_in(self, worth: np.ndarray) -> np.ndarray:
        """The tiers and sections of the best design, if tubes were worth so much."""
        is_chosen = np.zeros(worth.shape, bool)
        for level, section in self._design(worth).tubes:
            is_chosen[self._tubes.best_tier(worth, level, section), section] = True
        return is_chosen

    def _try(self, estimates: np.ndarray) -> None:
        self.known.value(self._tubes_in(estimates))
        self._report()

    def _report(self, chosen: Chosen | None = None) -> None:
        known, tubes = self.known, self._tubes
        self.bound = min(self.bound, tubes.choice.free(self._table(known.ceilings)).total)
        chosen = chosen or self._design(known.worth)
        is_better = chosen.total > self._total
        if chosen.total >= self._total:
            own = [(tubes.best_tier(known.worth, *tube), tube[1]) for tube in chosen.tubes]
            self.solution = partial(self._listed, chosen, own) if own or self._kept else None
            self._total = chosen.total
        self._progress.report(self._total, self.bound, self.solution if is_better else None)

    def _listed(self, chosen: Chosen, own: list[tuple[int, int]]) -> Result:
        def traced(tube: tuple[int, int]) -> list[Shape]:
            if tube not in self._shapes:
                section, tier = self._sections.lattice.sections[tube[1]], self._tubes.tiers[tube[0]]
                self._shapes[tube] = self._sections.shapes(
                    section, tier, int(self.known.turns[tube])
                )
            return self._shapes[tube]

        shapes = [*self._kept, *(shape for tube in self._pool.map(traced, own) for shape in tube)]
        return self._result_of(shapes, [self._tubes.levels[level] for level in chosen.levels])


def _with_neighbours(sections: Sections, tube: tuple[Span, Span]) -> list[Shape]:
    """The locked stopes of a tube, and the best beside them if the tube's size is in range."""
    lattice, (level, section) = sections.lattice, tube
    locks = [lock for lock in lattice.locks if (lock.level, lock.section) == tube]
    cells, rules = lattice.frame.block_size, lattice.rules
    for count, cell, sizes in (
        (level[1], cells[2], rules.height),
        (section[1], cells[1], rules.length),
    ):
        if not at_least(sizes[0], cell) <= count <= at_most(sizes[1], cell):
            return locks
    turn = min(lattice.turns(section[1]), key=lambda own: abs(own - locks[0].turn))
    return locks + sections.shapes(section, level, turn, locks)

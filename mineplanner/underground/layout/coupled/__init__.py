"""Which design is best when zones, a shaft, drifts and capacities tie the levels together?

Each shaft option is a programme of its own, and prices on its rows bound it. The shafts that
could still win are refined: SCIP finds a design among the few stopes that the relaxation uses
and, if a gap is left, proves it on all that could still be part of a better one.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np

from mineplanner.engine.kernels import core_count
from mineplanner.engine.program import solve_program
from mineplanner.engine.progress import Progress
from mineplanner.engine.relaxation import ProgramRelaxation
from mineplanner.engine.result import ROUNDING
from mineplanner.errors import NoSolutionError
from mineplanner.underground.layout.coupled.formulation import Design, Formulation
from mineplanner.underground.layout.coupled.pool import pool_of
from mineplanner.underground.layout.site import Layout, Site

PRICE_WEIGHT = 5.0
FIRST_STEPS = 1200
PROOF_ROUND = 3
# However short the time limit, SCIP gets this long to find a first design.
GRACE_SECONDS = 5.0


class _Option:
    """One shaft: its relaxation, its proven `bound`, and the best solution `x` found for it."""

    def __init__(self, design: Design) -> None:
        self.design, self.relaxation = design, ProgramRelaxation(design.program, PRICE_WEIGHT)
        self.bound = self.relaxation.bound
        self.x: np.ndarray | None = None

    def price(self, rounds: int, enough: float, progress: Progress) -> None:
        relaxation = self.relaxation
        while (
            relaxation.steps < FIRST_STEPS << min(rounds, PROOF_ROUND + 1) and self.bound > enough
        ):
            relaxation.improve(
                int(np.clip(relaxation.steps // 2, 40, 150)),
                0.3 / np.sqrt(1 + relaxation.steps / 200),
            )
            self.bound = min(self.bound, relaxation.bound)
            if progress.must_stop and relaxation.steps > 200:
                break

    def recall(self, is_old: np.ndarray, progress: Progress) -> np.ndarray | None:
        """The best solution of some of the pool's stopes."""
        design = self.design
        kept = ~design.program.whole
        kept[: len(is_old)], kept[design.level_variables] = is_old, False
        kept[design.level_variables[design.level_of[: len(is_old)][is_old]]] = True
        kept &= np.append(kept[design.level_variables], True)[design.level_of]
        self.x = solve_program(design.program, progress, kept, None, 0.0, 30, is_quick=True)[0]
        return self.x

    def search(
        self, rounds: int, best: float, slack: float, progress: Progress
    ) -> np.ndarray | None:
        relaxation, program = self.relaxation, self.design.program
        is_proof = rounds >= PROOF_ROUND
        if is_proof:
            kept = relaxation.priced_bound + relaxation.reduced > best
        else:
            kept = relaxation.shares > 1e-3
            kept[np.argsort(-relaxation.reduced, kind="stable")[: 800 << rounds]] = True
        kept |= ~program.whole | (False if self.x is None else self.x > 0)
        if not is_proof and rounds % 2:  # try the capacities with huge penalties as hard limits
            kept[self.design.capped_excesses] = False
        kept &= np.append(kept[self.design.level_variables], True)[self.design.level_of]
        nodes = 50 * 8 ** min(rounds - PROOF_ROUND + 1, 8) if is_proof else 30 << rounds
        start = None if self.x is None or self.x[~kept].any() else self.x
        x, bound = solve_program(
            program, progress, kept, start, slack, nodes, is_quick=not is_proof
        )
        if x is not None and (self.x is None or program.values @ x > program.values @ self.x):
            self.x = x
        if is_proof:
            self.bound = min(self.bound, max(bound, best))
        return x


def search_design(
    site: Site, progress: Progress, last: Layout
) -> Iterator[tuple[Layout, float, float]]:
    """After each round, yields the best layout, its objective and the bound.

    It starts from the best that can be made of the `last` layout's stopes and the locked ones.
    """
    pool = pool_of(site)
    if not len(pool.values):
        yield [], 0.0, 0.0
        return
    formulation, gap = Formulation(site, pool), max(progress.settings.gap, ROUNDING)
    options = [_Option(formulation.design(shaft)) for shaft in site.tariff.shafts]
    layout: Layout = []
    paying = float(site.tariff.objective.clip(min=0).sum())
    best = -np.inf if site.rules.locked else 0.0
    if (is_old := pool.holds(last)).any():
        shaft = site.appraise(pool.layout(is_old))[1]
        x = options[site.tariff.shafts.index(shaft)].recall(is_old | (pool.lock >= 0), progress)
        found = [] if x is None else pool.layout(x > 0.5)
        if found and (objective := site.appraise(found)[0]) > best:
            layout, best = found, objective
            yield layout, best, max(best, min(paying, max(option.bound for option in options)))
    with ThreadPoolExecutor(core_count(), thread_name_prefix="shaft") as threads:
        for rounds in count():
            enough = best + gap * abs(best) if layout else best
            hopeful = [option for option in options if option.bound > enough]
            for work in [
                threads.submit(option.price, rounds, enough, progress) for option in hopeful
            ]:
                work.result()
            # Until the proof, only the shaft with the highest bound is worth SCIP's time.
            hopeful = sorted(
                (o for o in hopeful if o.bound > enough), key=lambda option: -option.bound
            )
            for option in hopeful[: 1 + rounds]:
                if option.bound <= enough:
                    continue
                own = (
                    progress
                    if layout
                    else progress.aside(time_limit=max(progress.seconds_left, GRACE_SECONDS))
                )
                slack = gap * abs(best if layout else option.bound) / 3
                x = option.search(rounds, best, slack, own)
                found = [] if x is None else pool.layout(x > 0.5)
                if found and (objective := site.appraise(found)[0]) > best:
                    layout, best, enough = found, objective, objective + gap * abs(objective)
            bound = max(best, min(paying, max(option.bound for option in options)))
            if not layout and progress.must_stop:
                raise NoSolutionError(
                    "The solve ended before any design was found. Allow more time."
                )
            if best > -np.inf:
                yield layout, best, bound
                if progress.gap_is_closed or progress.must_stop:
                    return

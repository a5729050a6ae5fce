"""In which period is each stope mined, for the greatest value at a chosen reliability?

A period holds no two stopes that share a wall or stand above one another, bares each earlier fill
on one side at most, and keeps its production and fill limits. A search over priorities and periods
finds the sequence. SCIP solves the whole programme when it is small; otherwise the bound comes
from what each horizon can hold, and from the order.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from mineplanner.engine.carrying import Carry
from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import ROUNDING, Result
from mineplanner.errors import NoSolutionError
from mineplanner.underground.sequence.advice import why_no_sequence
from mineplanner.underground.sequence.horizons import Horizons
from mineplanner.underground.sequence.network import NEVER, network_of
from mineplanner.underground.sequence.ordering import Ordering
from mineplanner.underground.sequence.parameters import SequenceRules
from mineplanner.underground.sequence.result import sequence_result
from mineplanner.underground.sequence.search import Search
from mineplanner.underground.sequence.sources import Source
from mineplanner.underground.sequence.stock import Stock, stock_of
from mineplanner.underground.sequence.whole import WholeProgram
from mineplanner.underground.stopes.stopelist import EXTENTS

# Searches that run side by side in each round. A fixed number gives the same result on any machine.
CHAINS = 2
# Each round works twice as long as the one before, for this many rounds.
DOUBLINGS = 8
# SCIP takes the whole programme up to so many stopes times periods; more if the search finds none.
SMALL, LARGE = 1_500, 60_000
# In a first round's worth of work: the horizons that SCIP solves, and the order bound's restarts.
HORIZONS_A_ROUND, RESTARTS_A_ROUND = 10, 6


class Found(NamedTuple):
    """`periods` is None if no sequence was found, and `bound` is -inf if there is none."""

    periods: np.ndarray | None
    bound: float


def solve(source: Source, rules: SequenceRules, progress: Progress) -> Result:
    stock = stock_of(source, rules)
    network = network_of(stock, rules)
    searches = {
        level: Search(network, stock.worth(rules.changed(reliability=level)))
        for level in sorted({rules.reliability, *rules.reliabilities})
    }
    # Each sequence is tried at every reliability, so the objective cannot rise with reliability.
    known: list[np.ndarray] = []
    bounds: dict[float, float] = {}
    last = _last_periods(progress.earlier, stock)
    # Prices change what a sequence is worth, but not whether it keeps the rules.
    basis = (
        rules.changed(discount_rate=0, reliability=0.5, reliabilities=()),
        stock.stopes.select("stope", *EXTENTS, "level", "volume", "tonnes").rows(),
    )
    if last is not None and progress.earlier and progress.earlier.hints.get("basis") == basis:
        known.append(last)
    elif last is not None:
        search = searches[rules.reliability]
        mended = search.improved(None, search.priorities_of(last), 1, 0, progress.aside(0.1))
        known += [] if mended is None else [mended]
    others = [level for level in reversed(searches) if level != rules.reliability]
    for number, level in enumerate(others):
        own = progress.aside(1 / (len(others) + 1 - number))
        periods, bounds[level] = _best_sequence(searches[level], known, own, None)
        known += [] if periods is None else [periods]

    search = searches[rules.reliability]
    result_of = partial(sequence_result, source, stock, rules, search, progress)
    pins = frozenset(own for own in enumerate(network.pins.tolist()) if own[1] != NEVER)
    carry = Carry(progress.earlier, network.basis, search.worth, pins)
    proven = carry.carried(carry.proof.bound, carry.excess.sum()) if carry.proof else np.inf
    periods, bounds[rules.reliability] = _best_sequence(search, known, progress, result_of, proven)
    if periods is None or (periods == NEVER).all():
        is_late = bounds[rules.reliability] > (-np.inf if periods is None else 0)
        is_late = is_late and progress.must_stop
        raise NoSolutionError(
            "No sequence was found in the time. " * is_late + why_no_sequence(stock, search)
        )
    frontier = {}
    for level, other in searches.items():
        best = max([periods, *known], key=other.value_of)
        frontier[level] = best, max(bounds[level], other.value_of(best))  # but for rounding
    result = result_of(periods, frontier if rules.reliabilities else None)
    return replace(result, hints={"basis": basis, **carry.hints(bounds[rules.reliability], {})})


def _last_periods(last: Result | None, stock: Stock) -> np.ndarray | None:
    if last is None:
        return None
    table = last.tables["sequence"]
    periods = stock.stopes["stope"].replace_strict(
        table["stope"], table["period"] - 1, default=NEVER
    )
    return periods.to_numpy().astype(np.int64)


def _best_sequence(
    search: Search,
    known: list[np.ndarray],
    progress: Progress,
    result_of: Callable[[np.ndarray], Result] | None,
    proven: float = np.inf,
) -> Found:
    """Reports the best sequence and the bound after each round."""
    network, worth = search.network, search.worth
    horizons, size = Horizons(network, worth), worth.size * len(network.discounts)
    best, bound = None, min(horizons.bound, proven)

    def report(*found: np.ndarray | None) -> None:
        nonlocal best
        better = search.best_of([best, *found])
        if better is not None:
            is_news = better is not best and (better != NEVER).any()
            solution = partial(result_of, better) if result_of and is_news else None
            progress.report(search.value_of(better), bound, solution)
        best = better

    # The greedy sequence comes before any look at the clock, so that no result is worse.
    report(search.greedy(), *map(search.completed, known))
    if progress.gap_is_closed or progress.must_stop:
        return Found(best, bound)

    ordering = Ordering.of(network, worth) if size > SMALL else None
    if ordering:
        ordering.advance(RESTARTS_A_ROUND, horizons.most, progress.aside(1 / 3))
    with ThreadPoolExecutor(core_count(), thread_name_prefix="sequence") as pool:
        for number in count():
            effort = 2 ** min(number, DOUBLINGS)
            if number > 0 and size <= (LARGE if best is None and number > 1 else SMALL):
                exact, proven = _by_scip(search, best, progress)
                found, bound = [exact], min(bound, proven)
            else:
                # One chain looks afresh at the priorities, and the other polishes the best.
                own = None if best is None else search.priorities_of(best)
                relaxed = ordering.priorities() if ordering else own
                hints = [relaxed, own if number % 2 == 0 else None]
                first_seed = (progress.settings.seed * 1000 + number) * CHAINS
                jobs = [
                    pool.submit(search.improved, best, hint, effort, first_seed + chain, progress)
                    for chain, hint in enumerate(hints)
                ]
                if number == 0:
                    horizons.relax(progress)
                elif best is not None:
                    horizons.tighten(best, HORIZONS_A_ROUND * effort, progress)
                if ordering:
                    ordering.advance(RESTARTS_A_ROUND * effort, horizons.most, progress)
                found = [job.result() for job in jobs]
                bound = min(bound, horizons.bound, ordering.bound if ordering else np.inf)
            report(*found)
            if progress.gap_is_closed or progress.must_stop or bound == -np.inf:
                break
    return Found(best, bound)


def _by_scip(search: Search, best: np.ndarray | None, progress: Progress) -> Found:
    value = 0.0 if best is None else search.value_of(best)
    slack = 0.9 * progress.settings.gap * abs(value)
    exact, bound = WholeProgram(search.network, search.worth, best).solve(slack, progress)
    if best is not None and bound < value - ROUNDING * abs(value):
        bound = np.inf  # a solve that rules out a sequence in hand has failed
    return Found(search.completed(exact), bound)

"""In which period is each stope mined, for the greatest value at a chosen reliability?

A period holds no two stopes that share a wall or stand above one another, bares each earlier fill
on one side at most, and keeps its production and fill limits. Annealing finds the sequence. SCIP
solves the whole programme when it is small, and otherwise bounds what each horizon can hold.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

import numpy as np

from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.errors import NoSolutionError
from mineplanner.underground.sequence.advice import clash_of_pins, why_no_sequence
from mineplanner.underground.sequence.annealing import anneal
from mineplanner.underground.sequence.bounds import Horizons, WholeProgram
from mineplanner.underground.sequence.network import Network, network_of
from mineplanner.underground.sequence.parameters import SequenceRules
from mineplanner.underground.sequence.result import sequence_result
from mineplanner.underground.sequence.stock import Stock

CHAINS = 2
MOVES_A_STOPE = 4_000
# SCIP takes the whole programme up to so many stopes times periods; more if annealing finds none.
SMALL, LARGE = 1_500, 60_000


def solve(stock: Stock, rules: SequenceRules, progress: Progress) -> Result:
    network = network_of(stock, rules)
    if clash := clash_of_pins(network, stock):
        raise NoSolutionError(clash)

    def worth_at(reliability: float) -> np.ndarray:
        return stock["value"] - rules.changed(reliability=reliability).caution * stock["value_std"]

    # Each sequence is tried at every reliability, so the objective cannot rise with reliability.
    found: list[np.ndarray] = []
    bounds: dict[float, float] = {}
    others = sorted(set(rules.reliabilities) - {rules.reliability}, reverse=True)
    for number, reliability in enumerate(others):
        own = progress.aside(1 / (len(others) + 1 - number))
        *_, (periods, bounds[reliability]) = _search(
            network, worth_at(reliability), found, own, lambda _: None
        )
        found += [] if periods is None else [periods]

    worth = worth_at(rules.reliability)
    result_of = partial(sequence_result, stock, rules, network, progress)
    *_, (periods, bounds[rules.reliability]) = _search(
        network, worth, found, progress, lambda own: partial(result_of, own, {})
    )
    if periods is None or (periods < 0).all():
        late = "No sequence was found in the time. " * (
            not progress.gap_is_closed and progress.must_stop
        )
        raise NoSolutionError(late + why_no_sequence(network, stock, worth))
    best = {
        r: (max([periods, *found], key=partial(network.worth_of, worth_at(r))), bounds[r])
        for r in sorted(bounds)
    }
    return result_of(periods, best if rules.reliabilities else {})


def _search(
    network: Network,
    worth: np.ndarray,
    known: list[np.ndarray],
    progress: Progress,
    solution: Callable[[np.ndarray], Callable[[], Result] | None],
) -> Iterator[tuple[np.ndarray | None, float]]:
    """Reports, and yields, the best sequence and the bound after each round."""
    value_of = partial(network.worth_of, worth)
    empty = [network.pins] if (network.pins < 0).all() else []
    best, horizons, proven = (
        max(known + empty, key=value_of, default=None),
        Horizons(network, worth),
        np.inf,
    )
    with ThreadPoolExecutor(core_count(), thread_name_prefix="sequence") as pool:
        for rounds in count():
            seeds = (progress.settings.seed * 1000 + rounds) * CHAINS + np.arange(CHAINS)
            moves = min(MOVES_A_STOPE * len(worth) << min(rounds, 8), 10**8)
            if rounds < 2 or worth.size * len(network.discounts) > (
                LARGE if best is None else SMALL
            ):
                jobs = [
                    pool.submit(anneal, network, worth, best, moves, int(seed), progress)
                    for seed in seeds
                ]
                if rounds == 0:
                    horizons.relax(progress)
                elif best is not None:
                    horizons.tighten(best, 10 << min(rounds, 10), progress)
                found = [job.result() for job in jobs]
            else:
                slack = 0.0 if best is None else 0.9 * progress.settings.gap * abs(value_of(best))
                exact, bound = WholeProgram(network, worth).solve(best, slack, progress)
                found, proven = [exact], min(proven, bound)
            better = max(
                (own for own in (best, *found) if own is not None), key=value_of, default=None
            )
            bound = min(proven, horizons.bound)
            if better is not None:
                progress.report(
                    value_of(better), bound, solution(better) if better is not best else None
                )
            best = better
            yield best, bound
            if progress.gap_is_closed or progress.must_stop or proven == -np.inf:
                return

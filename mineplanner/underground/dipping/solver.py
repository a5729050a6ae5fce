"""Which levels, sections and leaning walls are worth the most?

  /  /     /  /     Three dynamic programmes nest: the best stopes in a tube,
 /  /     /  /      the best sections on a level, and the best levels.
/  /     /  /       They are exact on the lattice, and the bound is for that lattice.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError, NoSolutionError
from mineplanner.underground.dipping.lattice import Lattice, Shape, lattice_of
from mineplanner.underground.dipping.parameters import DippingRules
from mineplanner.underground.dipping.result import dipping_result
from mineplanner.underground.dipping.sections import Sections
from mineplanner.underground.stacking import best_stack

REPORTS = 6

# A level and a section, by their numbers.
Tube = tuple[int, int]


def solve(inputs: Inputs, rules: DippingRules, progress: Progress) -> Result:
    lattice = lattice_of(inputs, rules)
    sections, spans = Sections(lattice), lattice.sections
    ceilings = sections.ceilings()
    worth, turns = np.zeros(ceilings.shape), np.zeros(ceilings.shape, int)
    kept = _locked_tubes(sections)
    takes = {tube: sections.takes(shapes, True) for tube, shapes in kept.items()}
    locked = {tube: own.total(own.of(lattice.values.value)).sum() for tube, own in takes.items()}

    def result_of(tubes: list[Tube]) -> Result:
        free = [tube for tube in tubes if tube not in locked]
        found = pool.map(
            lambda tube: sections.shapes(spans[tube[1]], tube[0], int(turns[tube])), free
        )
        return dipping_result(
            sections, [shape for own in (*kept.values(), *found) for shape in own], progress
        )

    def value(number: int) -> None:
        if ceilings[:, number].any() and (not progress.must_stop or not worth.any()):
            worth[:, number], turns[:, number] = sections.best(spans[number])
            ceilings[:, number] = worth[:, number]

    # Sections that tile the strike come first, so that there is soon a whole design.
    longest = max(length for _, length in spans)
    order = sorted(range(len(spans)), key=lambda n: (-spans[n][1], spans[n][0] % longest))
    with ThreadPoolExecutor(core_count(), thread_name_prefix="dipping") as pool:
        for batch in np.array_split(order, REPORTS):
            list(pool.map(value, batch))
            (total, tubes), (bound, _) = (
                _best_design(lattice, own, locked) for own in (worth, ceilings)
            )
            progress.report(total, bound, partial(result_of, tubes) if tubes else None)
            if progress.must_stop:
                break
        if not tubes:
            raise NoSolutionError(
                "No stope pays within these rules. Check the strike, the widths and the limits."
            )
        return result_of(tubes)


def _locked_tubes(sections: Sections) -> dict[Tube, list[Shape]]:
    """The locked stopes of each tube that has any, and the best beside them."""
    lattice, tubes = sections.lattice, dict[Tube, list[Shape]]()
    for lock in lattice.locks:
        tubes.setdefault(
            (lattice.levels.index(lock.level), lattice.sections.index(lock.section)), []
        ).append(lock)
    return {tube: locks + sections.beside(locks) for tube, locks in tubes.items()}


def _best_design(
    lattice: Lattice, worth: np.ndarray, locked: dict[Tube, float]
) -> tuple[float, list[Tube]]:
    """A locked tube gets a bonus that outweighs all else."""
    rules, size = lattice.rules, lattice.frame.block_size
    pillar, sill = (
        math.ceil(gap / cell - 1e-6)
        for gap, cell in ((rules.pillar_along, size[1]), (rules.sill, size[2]))
    )
    worth = rules.mining_recovery * worth
    for tube, own in locked.items():
        worth[tube] = rules.mining_recovery * own
    steered, bonus = worth.copy(), np.abs(worth).sum() + rules.level_cost * len(worth) + 1
    for tube in locked:
        steered[tube] += bonus
    on_levels = [best_stack(lattice.sections, pillar, own.tolist()) for own in steered]
    gains = [max(0, own.total - rules.level_cost) for own in on_levels]
    levels = [n for n in best_stack(lattice.levels, sill, gains).chosen if gains[n]]
    tubes = [(level, section) for level in levels for section in on_levels[level].chosen]
    if not set(locked) <= set(tubes):
        raise InputError(
            "The locked stopes overlap, or break a pillar or a sill. Unlock some.",
            ("dipping_stopes", "locked"),
        )
    return sum(worth[tube] for tube in tubes) - rules.level_cost * len(levels), tubes

"""Which levels, and which stopes on each, are worth the most?

    roof  +---+-----+   +---+      A level is a floor and a height, and levels keep a sill apart.
          |   |     |   |   |      A stope is a box of whole blocks on a level's floor, and
    floor +---+-----+---+---+      stopes on a level keep a pillar apart along x or along y.

Every possible level has an upper and a lower value. The best stack of upper values is a proven
bound, and the best stack of lower values is a layout. Only the levels that could still be part
of a better layout are refined, until the two stacks agree within the gap.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import ROUNDING, Result
from mineplanner.errors import NoSolutionError
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.layout.advice import why_nothing_pays
from mineplanner.underground.layout.candidates import Ground
from mineplanner.underground.layout.geometry import Geometry, fit_to_model
from mineplanner.underground.layout.level import SUPPORT_ROUND, Level
from mineplanner.underground.layout.limits import limit_fields
from mineplanner.underground.layout.parameters import StopeRules
from mineplanner.underground.layout.result import layout_result
from mineplanner.underground.layout.stacking import Stack, best_stack

# The same on every machine, so that the result does not depend on the number of cores.
BATCH = 32


def solve(values: BlockValues, rules: StopeRules, progress: Progress) -> Result:
    """The best layout found within the gap and the time limit, with a proven bound."""
    geometry = fit_to_model(values.model, values.economics, rules)
    ground = Ground([values.value, *limit_fields(values, rules)], geometry)
    with ThreadPoolExecutor(core_count(), thread_name_prefix="level") as pool:
        levels = list(pool.map(lambda span: Level(ground, *span), geometry.levels))
        best = 0.0
        while True:
            upper = _stack(geometry, [level.upper for level in levels], rules)
            lower = _stack(geometry, [level.lower for level in levels], rules)
            layout = [(geometry.levels[n], levels[n].stopes) for n in lower.chosen]
            solution = partial(layout_result, values, geometry, rules, layout, progress)
            progress.report(lower.total, upper.total, solution if lower.total > best else None)
            best = lower.total
            # However short the time limit, one round is run so that there is a layout to show.
            if progress.gap_is_closed or (progress.must_stop and len(progress.history) > 1):
                break
            _refine(levels, upper, lower.total, pool, progress)
    if upper.total == 0:
        best_level = max(level.upper for level in levels)
        raise NoSolutionError(why_nothing_pays(values, rules, best_level))
    return solution()


def _stack(geometry: Geometry, worth: list[float], rules: StopeRules) -> Stack:
    return best_stack(geometry.levels, geometry.sill, [w - rules.level_cost for w in worth])


def _refine(
    levels: list[Level], upper: Stack, best: float, pool: ThreadPoolExecutor, progress: Progress
) -> None:
    """Works for one round on the levels that stand between the bound and the best layout."""
    gap = max(progress.settings.gap, ROUNDING)
    enough = best * (1 + gap)
    # If each level of the bound's stack closes to its own part of the gap, the whole gap closes.
    part = 0.9 * gap / (1 + gap) * upper.total / sum(levels[n].upper for n in upper.chosen)
    is_open = [level.upper - level.lower > part * level.upper for level in levels]
    leading = [n for n in upper.chosen if is_open[n]]
    # Cheap rounds come first, since they may yet show that a dear one is not needed.
    cheapest = max(min((levels[n].rounds for n in leading), default=0), SUPPORT_ROUND - 1)
    batch = [n for n in leading if levels[n].rounds <= cheapest]
    rivals = [
        n
        for n in np.argsort(-upper.through, kind="stable").tolist()
        if upper.through[n] > enough and is_open[n] and n not in leading
        if levels[n].rounds < SUPPORT_ROUND
    ]
    if best > 0:
        batch += rivals[: max(0, BATCH - len(batch))]

    def work(n: int) -> None:
        level = levels[n]
        if best == 0 or not progress.must_stop:
            level.refine(part * level.upper, level.upper - (upper.through[n] - enough), progress)

    list(pool.map(work, batch))

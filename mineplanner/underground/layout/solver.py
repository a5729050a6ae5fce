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
from mineplanner.underground.layout.geometry import fit_to_model
from mineplanner.underground.layout.level import SUPPORT_ROUND, Level
from mineplanner.underground.layout.parameters import StopeRules
from mineplanner.underground.layout.result import layout_result
from mineplanner.underground.layout.stacking import Stack, best_stack
from mineplanner.underground.limits import barred_blocks, limit_fields
from mineplanner.underground.stopelist import box_contents

# The same on every machine, so that the result does not depend on the number of cores.
BATCH = 32


def solve(values: BlockValues, rules: StopeRules, progress: Progress) -> Result:
    """The best layout found within the gap and the time limit, with a proven bound."""
    geometry = fit_to_model(values.model, values.economics, rules)
    barred = barred_blocks(values.model, rules) | geometry.around_locked(values.value.shape)
    ground = Ground([values.value, *limit_fields(values, rules, barred)], geometry)
    locked = [geometry.locked[geometry.locked[:, 2] == floor] for floor, _ in geometry.levels]
    fixed = [
        box_contents(values, s[:, :3], s[:, 3:]).value.sum() if len(s) else 0.0 for s in locked
    ]
    required = set(geometry.locked[:, 2].tolist())

    def stack(worth: list[float]) -> Stack:
        net = np.add(worth, fixed) - rules.level_cost
        return best_stack(geometry.levels, geometry.sill, net.tolist(), required)

    with ThreadPoolExecutor(core_count(), thread_name_prefix="level") as pool:
        levels = list(pool.map(lambda span: Level(ground, *span), geometry.levels))
        best = 0.0
        while True:
            upper = stack([level.upper for level in levels])
            lower = stack([level.lower for level in levels])
            layout = [
                (geometry.levels[n], np.vstack([locked[n], levels[n].stopes])) for n in lower.chosen
            ]
            solution = partial(layout_result, values, geometry, rules, layout, progress)
            progress.report(lower.total, upper.total, solution if lower.total != best else None)
            best = lower.total
            # However short the time limit, one round is run so that there is a layout to show.
            if progress.gap_is_closed or (progress.must_stop and len(progress.history) > 1):
                break
            _refine(levels, upper, lower.total, pool, progress)
    if not upper.chosen:
        best_level = max(level.upper for level in levels)
        raise NoSolutionError(why_nothing_pays(values, rules, best_level))
    return solution()


def _refine(
    levels: list[Level], upper: Stack, best: float, pool: ThreadPoolExecutor, progress: Progress
) -> None:
    """Works for one round on the levels that stand between the bound and the best layout."""
    gap = max(progress.settings.gap, ROUNDING)
    enough, is_first = best + gap * abs(best), len(progress.history) == 1
    # If each level of the bound's stack closes to its own part of the gap, the whole gap closes.
    whole = sum(levels[n].upper for n in upper.chosen)
    part = 0.9 * gap / (1 + gap) * abs(upper.total) / max(whole, ROUNDING)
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
    if not is_first:
        batch += rivals[: max(0, BATCH - len(batch))]

    def work(n: int) -> None:
        level = levels[n]
        if is_first or not progress.must_stop:
            level.refine(part * level.upper, level.upper - (upper.through[n] - enough), progress)

    list(pool.map(work, batch))

"""Which levels, and which stopes on each, are worth the most?

    roof  +---+-----+   +---+      A level is a floor and a height, and levels keep a sill apart.
          |   |     |   |   |      A stope is a box of whole blocks on a level's floor, and
    floor +---+-----+---+---+      stopes on a level keep a pillar apart along x or along y.

Every possible level has an upper and a lower value. The best stack of upper values is a proven
bound, and the best stack of lower values is a layout. Only the levels that could still be part
of a better layout are refined, until the two stacks agree within the gap.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np

from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import ROUNDING
from mineplanner.underground.layout.candidates import Ground
from mineplanner.underground.layout.level import SUPPORT_ROUND, Level
from mineplanner.underground.layout.memory import Memory
from mineplanner.underground.layout.site import Floor, Layout
from mineplanner.underground.stopes.level_choice import Stack, best_stack

# The same on every machine, so that the result does not depend on the number of cores.
BATCH = 32


def search_levels(
    ground: Ground,
    level_cost: float,
    worth: Callable[[Floor], float],
    progress: Progress,
    memory: Memory | None = None,
) -> Iterator[tuple[Layout, float, float]]:
    """After each round, yields the best layout, its value and the bound. `worth` values locks."""
    lasts, uppers = (memory.levels, memory.uppers) if memory else ({}, {})
    geometry = ground.geometry
    locked = [
        Floor(0, f, h, geometry.locked[geometry.locked[:, 2] == f]) for f, h in geometry.levels
    ]
    fixed = np.array([worth(level) if len(level.stopes) else 0.0 for level in locked]) - level_cost
    required = set(geometry.locked[:, 2].tolist())

    def stack(values: list[float]) -> Stack:
        return best_stack(geometry.levels, geometry.sill, (fixed + values).tolist(), required)

    with ThreadPoolExecutor(core_count(), thread_name_prefix="level") as pool:
        levels = list(
            pool.map(
                lambda span: Level(ground, span[0], span[1], lasts.get(span), uppers.get(span)),
                geometry.levels,
            )
        )
        for rounds in count():
            upper = stack([level.upper for level in levels])
            lower = stack([level.lower for level in levels])
            layout = [
                locked[n]._replace(stopes=np.vstack([locked[n].stopes, levels[n].stopes]))
                for n in lower.chosen
            ]
            yield layout, lower.total, upper.total
            # However short the time limit, one round is run so that there is a layout to show.
            if progress.gap_is_closed or (progress.must_stop and rounds):
                lasts |= {(own.floor, own.height): kept for own in levels if (kept := own.memory)}
                uppers |= {(own.floor, own.height): max(own.upper, own.lower) for own in levels}
                return
            _refine(levels, upper, lower.total, pool, progress)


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

"""Sublevels that are fixed before any stope is placed, and working on them in parallel."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mineplanner.engine.kernels import core_count
from mineplanner.underground.layout.candidates import Candidates, Ground
from mineplanner.underground.layout.geometry import Geometry
from mineplanner.underground.layout.site import Floor, Layout

Span = tuple[int, int]
EVERY_STOPE = (np.inf, np.inf)


def on_floors(geometry: Geometry, floors: Iterable[int]) -> list[Span]:
    """On each floor, the highest level that leaves a sill under the next one."""
    spans, ceiling = [], np.inf
    for floor in sorted(set(floors), reverse=True):
        heights = [
            h for f, h in geometry.levels if f == floor and floor + h + geometry.sill <= ceiling
        ]
        if heights:
            spans.append((floor, max(heights)))
            ceiling = floor
    return spans[::-1]


def across_the_ore(geometry: Geometry, value: np.ndarray) -> list[Span]:
    """Section 7.4.1 of Sari (2018): as few levels as span the paying layers.

    If the highest levels leave a remainder, they give up one block each in turn until another fits.
    """
    paying = np.flatnonzero((value > 0).any(axis=(0, 1)))
    if not len(paying):
        return []
    heights = [height for _, height in geometry.levels]
    least, most = min(heights) + geometry.sill, max(heights) + geometry.sill
    whole, rest = divmod(int(np.ptp(paying)) + 1 + geometry.sill, most)
    steps = [most] * whole
    if rest and whole * (most - least) + rest >= least:
        for turn in range(max(0, least - rest)):
            steps[-1 - turn % whole] -= 1
        steps.append(max(rest, least))
    start = min(int(paying[0]), value.shape[2] + geometry.sill - sum(steps or [least]))
    return on_floors(geometry, (start + np.cumsum([0, *steps[:-1]])).tolist())


def pack_each(
    ground: Ground,
    spans: list[Span],
    pack: Callable[[Candidates, Span], np.ndarray],
    margins: tuple[float, float] = EVERY_STOPE,
) -> Layout:
    """`pack` chooses among a level's candidates."""

    def level(span: Span) -> Floor:
        candidates = ground.candidates(*span, margins)
        chosen = pack(candidates, span) if len(candidates.values) else np.zeros(0, np.int64)
        return Floor(0, *span, candidates.stopes(chosen, span[0], ground.geometry.pillars))

    with ThreadPoolExecutor(core_count(), thread_name_prefix="level") as pool:
        return list(pool.map(level, spans))

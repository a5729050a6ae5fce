"""The slice method of commercial optimisers, as in table 9 of Furtado e Faria et al. (2021).

Levels and sections lie on a fixed grid. Each tube across the strike gets its best runs of slices.
"""

import numpy as np

from mineplanner.engine.kernels import kernel
from mineplanner.engine.progress import Progress
from mineplanner.model.grid import AXES
from mineplanner.underground.layout.candidates import Candidates, Ground
from mineplanner.underground.layout.published.sublevels import Span, on_floors, pack_each
from mineplanner.underground.layout.site import Layout, Site


def slice_layout(site: Site, ground: Ground, _: Progress) -> Layout:
    geometry, own = ground.geometry, site.rules.slice
    strike = AXES.index(own.strike) if own.strike else site.tariff.strike
    floors = sorted({floor for floor, _ in geometry.levels})
    if site.rules.levels is None:
        floors = floors[:: max(height for _, height in geometry.levels) + geometry.sill]
    spacing = int(np.argwhere(geometry.shapes)[:, strike].max()) + geometry.pillars[strike]
    first = round(own.offset / site.grid.block_size[strike])

    def pack(candidates: Candidates, _: Span) -> np.ndarray:
        boxes = candidates.boxes.astype(np.int64)
        section, rest = np.divmod(boxes[:, strike] + candidates.corner[strike] - first, spacing)
        on_grid = np.flatnonzero(
            (section >= 0) & (rest == 0) & (boxes[:, strike + 2] - boxes[:, strike] == spacing)
        )
        # Laid end to end, the tubes make one line of intervals.
        starts, ends = (
            section[on_grid] * candidates.shape[1 - strike] + boxes[on_grid, side - strike]
            for side in (1, 3)
        )
        order = np.argsort(ends, kind="stable")
        earlier = np.searchsorted(ends[order], starts[order], side="right")
        return on_grid[order[_best_intervals(earlier, candidates.values[on_grid][order])]]

    return pack_each(ground, on_floors(geometry, floors), pack)


@kernel("b1[::1](i8[::1], f8[::1])")
def _best_intervals(earlier: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Intervals are in order of their ends, and the first `earlier[n]` end before `n` starts."""
    best = np.zeros(len(values) + 1)
    for n in range(len(values)):
        best[n + 1] = max(best[n], best[earlier[n]] + values[n])
    chosen, n = np.zeros(len(values), np.bool_), len(values)
    while n > 0:
        chosen[n - 1] = best[n] > best[n - 1]
        n = earlier[n - 1] if chosen[n - 1] else n - 1
    return chosen

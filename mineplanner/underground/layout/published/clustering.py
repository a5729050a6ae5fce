"""The clustering heuristic (Sari 2018, section 5.5).

A block's score adds the equivalent grades of the layers of blocks around it. Sublevels go where
the scores are highest; then each block in turn, from the best, gets the best stope that holds it.
"""

import numpy as np
from scipy.ndimage import uniform_filter

from mineplanner.engine.kernels import helper, kernel
from mineplanner.engine.progress import Progress
from mineplanner.underground.layout.candidates import Candidates, Ground
from mineplanner.underground.layout.geometry import Geometry
from mineplanner.underground.layout.parameters import Clustering
from mineplanner.underground.layout.published.sublevels import Span, on_floors, pack_each
from mineplanner.underground.layout.site import Layout, Site

PATIENCE = 10


def clustering_layout(site: Site, ground: Ground, progress: Progress) -> Layout:
    own, values = site.rules.clustering, site.values
    grades = np.maximum(values.value, 0) if values.head_grade is None else values.head_grade
    scores = block_scores(grades, own)
    floors = sorted({floor for floor, _ in ground.geometry.levels})
    if site.rules.levels is None:
        floors = _best_floors(ground.geometry, scores.sum(axis=(0, 1)), floors, own.alpha)

    def pack(candidates: Candidates, span: Span) -> np.ndarray:
        (x, y), (width, depth) = candidates.corner, candidates.shape
        plan = scores[x : x + width, y : y + depth, span[0] : sum(span)].sum(axis=2)
        ranked = np.argsort(-plan, axis=None, kind="stable")
        order = np.ravel_multi_index(np.unravel_index(ranked, plan.shape), candidates.shape)
        rng = np.random.default_rng([progress.settings.seed, *span])
        return _search(candidates, ground.geometry, order, own.beta, rng, progress)

    return pack_each(ground, on_floors(ground.geometry, floors), pack)


def block_scores(grades: np.ndarray, own: Clustering) -> np.ndarray:
    """Equation 5.7, with each layer discounted."""
    scores, inner = grades.copy(), grades
    for layer in range(1, own.layers + 1):
        cube = uniform_filter(grades, 2 * layer + 1, mode="constant") * (2 * layer + 1) ** 3
        scores += own.discount**layer * (cube - inner)
        inner = cube
    return scores


def _best_floors(
    geometry: Geometry, scores: np.ndarray, floors: list[int], alpha: int
) -> list[int]:
    """Fills a set from the ranked floors, `alpha` times, each time without the first of the list."""
    ranked = sorted(floors, key=lambda floor: -scores[floor])
    spacing = min(height for _, height in geometry.levels) + geometry.sill
    sets = []
    for dropped in range(min(alpha, len(ranked))):
        chosen: list[int] = []
        for floor in ranked[dropped:]:
            chosen += [floor] * all(abs(floor - other) >= spacing for other in chosen)
        sets.append(chosen)
    return max(
        sets, key=lambda own: scores[own].mean() * sum(h for _, h in on_floors(geometry, own))
    )


def _search(
    candidates: Candidates,
    geometry: Geometry,
    order: np.ndarray,
    beta: int,
    rng: np.random.Generator,
    progress: Progress,
) -> np.ndarray:
    """Shuffles the order a little until that stops helping; a worse order is kept ever less often."""
    by_value = np.argsort(-candidates.values, kind="stable")
    ends, holders = _holders(candidates.boxes, by_value, *geometry.pillars, *candidates.shape)
    order = order[np.diff(ends)[order] > 0]
    best, best_value, last, stalled, tries, trial = by_value[:0], 0.0, 0.0, 0, 0, order
    while stalled < PATIENCE and not (tries and progress.must_stop):
        sets = [
            _place(candidates.boxes, ends, holders, trial[n:], *candidates.shape)
            for n in range(min(beta, len(order)))
        ]
        chosen = max(sets, key=lambda own: candidates.values[own].sum())
        value, tries = float(candidates.values[chosen].sum()), tries + 1
        if value > last or rng.random() < 1 / (1 + tries):
            order, last = trial, value
        best, stalled = (chosen, 0) if value > best_value else (best, stalled + 1)
        best_value = max(best_value, value)
        trial = order[
            np.argsort(np.arange(len(order)) + rng.normal(0, 0.02 * len(order), len(order)))
        ]
    return best


@kernel("Tuple((i8[::1], i4[::1]))(u4[:, ::1], i8[::1], i8, i8, i8, i8)")
def _holders(
    boxes: np.ndarray, order: np.ndarray, pillar_x: int, pillar_y: int, nx: int, ny: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, from `ends[cell]` on, the stopes that hold it, in the given order."""
    ends = np.zeros(nx * ny + 2, np.int64)
    for n in order:
        for x in range(boxes[n, 0], boxes[n, 2] - pillar_x):
            for y in range(boxes[n, 1], boxes[n, 3] - pillar_y):
                ends[x * ny + y + 2] += 1
    ends = np.cumsum(ends)
    holders = np.empty(ends[-1], np.int32)
    for n in order:
        for x in range(boxes[n, 0], boxes[n, 2] - pillar_x):
            for y in range(boxes[n, 1], boxes[n, 3] - pillar_y):
                holders[ends[x * ny + y + 1]] = n
                ends[x * ny + y + 1] += 1
    return ends[:-1], holders


@helper
def _fits(boxes: np.ndarray, n: int, taken: np.ndarray) -> bool:
    x, y, x_end, y_end = boxes[n, 0], boxes[n, 1], boxes[n, 2], boxes[n, 3]
    if taken[x, y] or taken[x_end - 1, y] or taken[x, y_end - 1] or taken[x_end - 1, y_end - 1]:
        return False
    return not taken[x:x_end, y:y_end].any()


@kernel("i8[::1](u4[:, ::1], i8[::1], i4[::1], i8[::1], i8, i8)")
def _place(
    boxes: np.ndarray, ends: np.ndarray, holders: np.ndarray, order: np.ndarray, nx: int, ny: int
) -> np.ndarray:
    taken, is_blocked = np.zeros((nx, ny), np.bool_), np.zeros(len(boxes), np.bool_)
    chosen, count = np.empty(len(order), np.int64), 0
    for cell in order:
        if taken[cell // ny, cell % ny]:
            continue
        for n in holders[ends[cell] : ends[cell + 1]]:
            if not is_blocked[n] and _fits(boxes, n, taken):
                taken[boxes[n, 0] : boxes[n, 2], boxes[n, 1] : boxes[n, 3]] = True
                chosen[count] = n
                count += 1
                break
            is_blocked[n] = True
    return chosen[:count]

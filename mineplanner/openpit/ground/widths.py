"""The most valuable pit in which every block lies in an open square on its bench.

A block that is too narrow is tied to its cheapest square, and the closure then takes both or
neither. Ties are added until none is narrow. SCIP then chooses the squares afresh, among the
blocks that are in doubt.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from mineplanner.engine.closure import Closure
from mineplanner.engine.precedence import of_kinds
from mineplanner.engine.progress import Progress
from mineplanner.openpit.ground.slopes import Needs

# SCIP takes on up to this many blocks, times the blocks of a square.
MOST_DOUBT = 60_000
Square = tuple[int, int]


def narrow(is_mined: np.ndarray, is_air: np.ndarray, square: Square) -> np.ndarray:
    """The mined rock that lies in no square of mined blocks and air."""
    is_open = (is_mined | is_air).view(np.uint8)
    return is_mined & ~is_air & (ndimage.grey_opening(is_open, (*square, 1), mode="constant") == 0)


def tied_pit(needs: Needs, values: np.ndarray, is_air: np.ndarray, square: Square) -> np.ndarray:
    """All arrays have the grid's shape."""
    corners = np.indices((*square, 1)).reshape(3, -1).T
    room = (square[0] - 1, square[1] - 1, 0)
    precedence, nodes = of_kinds(*needs, room)
    closure, weights = Closure(precedence), np.zeros(len(precedence.kind))
    kinds, patterns, numbers = needs.kinds.copy(), list(needs.patterns), dict[tuple, int]()
    weights[nodes] = values
    while (is_narrow := narrow(pit := closure.solve(weights)[0][nodes], is_air, square)).any():
        # Narrow waste is often only the cone of narrow ore, and goes or widens with it.
        is_ore = is_narrow & (values > 0)
        for x, y, z, corner in _cheapest(
            needs, values, pit, is_air, is_ore if is_ore.any() else is_narrow, square
        ):
            if corner < 0:
                weights[nodes[x, y, z]] = -np.inf
                continue
            key = needs.kinds[x, y, z], corner
            if key not in numbers:
                numbers[key], steps = len(patterns), np.delete(corners - corners[corner], corner, 0)
                patterns.append(np.vstack([needs.patterns[key[0]], steps]))
            kinds[x, y, z] = numbers[key]
        # Air that cannot be reached is absent, and is no bar to a square.
        closure.tighten(of_kinds(kinds, patterns, room)[0])
    return pit


def _cheapest(
    needs: Needs,
    values: np.ndarray,
    pit: np.ndarray,
    is_air: np.ndarray,
    is_chosen: np.ndarray,
    square: Square,
) -> list[list[int]]:
    """Each chosen cell, and its place in the square that costs least to open; -1 if none can be."""
    left = np.where((needs.kinds < 0) & ~is_air, -np.inf, np.where(pit | is_air, 0.0, values))
    # A column stands for the cone. The small charge prefers a square that is nearly open.
    left -= 1e-9 * np.abs(values[pit]).max() * ~(pit | is_air)
    columns = np.minimum(left[:, :, ::-1].cumsum(axis=2)[:, :, ::-1], left.clip(max=0))
    rows = sliding_window_view(columns, square[0], axis=0).sum(axis=-1)
    squares = sliding_window_view(rows, square[1], axis=1).sum(axis=-1)
    padded = np.pad(squares, [(n - 1, n - 1) for n in square] + [(0, 0)], constant_values=-np.inf)
    x, y, z = np.nonzero(is_chosen)
    around = sliding_window_view(padded, square, axis=(0, 1))[x, y, z, ::-1, ::-1].reshape(
        len(x), -1
    )
    best = np.where(np.isfinite(around.max(axis=1)), around.argmax(axis=1), -1)
    return np.column_stack([x, y, z, best]).tolist()


def wide_pit(
    needs: Needs,
    values: np.ndarray,
    is_air: np.ndarray,
    square: Square,
    free: np.ndarray,
    progress: Progress,
) -> tuple[np.ndarray, float]:
    """The pit and a bound. `free` is the best pit of any width."""
    pit, bound = tied_pit(needs, values, is_air, square), float(values[free].sum())
    if progress.must_stop or bound - values[pit].sum() <= progress.settings.gap * values[pit].sum():
        return pit, bound
    core = _core(needs, values, is_air, square, free)
    pit = pit | core
    whole = (needs.kinds >= 0) & ~core
    for doubt in (whole, whole & (free | pit), whole & pit):
        if (doubt & ~is_air).sum() * square[0] * square[1] <= MOST_DOUBT:
            found, most = _exact(needs, values, is_air, square, core, doubt, pit, progress)
            return max(pit, found, key=lambda own: values[own].sum()), (
                min(bound, most) if doubt is whole else bound
            )
    return pit, bound


def _core(
    needs: Needs, values: np.ndarray, is_air: np.ndarray, square: Square, pit: np.ndarray
) -> np.ndarray:
    """A wide pit of which no part is worth more. Some best wide pit holds all of it."""
    precedence, nodes = of_kinds(*needs)
    closure, weights = Closure(precedence), np.zeros(len(precedence.kind))
    while (is_narrow := narrow(pit, is_air, square)).any():
        weights[nodes] = np.where((pit & ~is_narrow) | is_air, values, -np.inf)
        pit = closure.solve(weights)[0][nodes]
    return pit


def _exact(
    needs: Needs,
    values: np.ndarray,
    is_air: np.ndarray,
    square: Square,
    core: np.ndarray,
    doubt: np.ndarray,
    start: np.ndarray,
    progress: Progress,
) -> tuple[np.ndarray, float]:
    """The best pit of the core and some of the blocks in doubt, and a bound on such pits."""
    from mineplanner.engine.program import ProgramBuilder, solve_program  # SCIP is slow to import

    builder, number = ProgramBuilder(), np.full(values.shape, -1)
    number[doubt] = builder.variables(values[doubt])
    precedence, nodes = of_kinds(*needs)
    builder.at_most(*precedence.among(nodes[doubt]).nonzero())

    def by_square(cells: np.ndarray) -> np.ndarray:
        return sliding_window_view(cells, square, axis=(0, 1))

    is_rock = doubt & ~is_air
    is_of_use = by_square(doubt | core | is_air).all(axis=(3, 4)) & by_square(is_rock).any(
        axis=(3, 4)
    )
    members = by_square(np.where(is_rock, number, -1))[is_of_use].reshape(-1, square[0] * square[1])
    opened = builder.variables(np.zeros(len(members)))
    own, place = np.nonzero(members >= 0)
    builder.at_most(opened[own], members[own, place])
    row = np.zeros(builder.variable_count, int)
    row[number[is_rock]] = builder.rows(np.zeros(is_rock.sum()))
    builder.put(row[number[is_rock]], number[is_rock])
    builder.put(row[members[own, place]], opened[own], -1.0)
    known = np.append(start[doubt], by_square(start | is_air)[is_of_use].all(axis=(1, 2))) * 1.0
    slack = 0.5 * progress.settings.gap * float(values[start].sum())
    x, bound = solve_program(builder.build(), progress, start=known, slack=slack)
    pit = start.copy()
    if x is not None:
        pit[doubt] = x[number[doubt]] > 0.5
    return pit, bound + float(values[core].sum())

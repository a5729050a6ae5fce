"""The best stopes side by side in a tube: one section of one level.

A wall's integral is that of the running sum across the strike, over Gauss points on the wall. A
stope is worth its far wall's integral less its near wall's. Running sums are laid out by layer,
phase and step, so that all the walls of one lean are summed together.
"""

import numpy as np

from mineplanner.engine.kernels import helper, kernel

# The columns of `tubes`, in wall steps after the first two. LOW and HIGH bound a wall with its skin.
# AFTER and BEFORE each start a pair, which bounds its foot and its top beside a locked stope.
FLOOR, HEIGHT, LOW, HIGH, NARROWEST, WIDEST, PILLAR = range(7)
AFTER, BEFORE, COLUMNS = 7, 9, 11


@helper
def _add(out: np.ndarray, sums: np.ndarray, first: int, shift: int, weight: float) -> None:
    own = sums[shift % len(sums), first + shift // len(sums) :]
    for n in range(len(out)):
        out[n] += weight * own[n]


@kernel("f8[:, :, ::1](f8[:, :, :, ::1], f8[:, ::1], i8)")
def along_section(sums: np.ndarray, gauss: np.ndarray, turn: int) -> np.ndarray:
    """Sums the cells along a section, following a turn. `gauss` holds places and weights."""
    length, layers, phases, steps = sums.shape
    out, first = np.zeros((layers, phases, steps)), max(0, -turn)
    for layer in range(layers):
        for cell in range(length):
            for place, weight in gauss:
                shift = int(np.rint(turn * phases * (cell + place) / length))
                for phase in range(phases):
                    _add(
                        out[layer, phase, first : steps - 1 - max(0, turn)],
                        sums[cell, layer],
                        first,
                        shift + phase,
                        weight,
                    )
    return out


@helper
def _walls(
    sums: np.ndarray, gauss: np.ndarray, tube: np.ndarray, skins: np.ndarray, walls: np.ndarray
) -> None:
    """By side, lean and foot, what a wall adds to a stope. A skin below 0 forbids its lean."""
    phases, count = sums.shape[1], tube[HIGH] + 1 - tube[LOW]
    for side in range(2):
        for index in range(skins.shape[1]):
            lean, skin, own = (
                index - skins.shape[1] // 2,
                skins[side, index],
                walls[side, index, :count],
            )
            own[:] = -np.inf
            margin = (skin + phases - 1) // phases
            first, beyond = (
                max(0, -lean) + margin * (1 - side),
                count - max(0, lean) - margin * side,
            )
            first = max(first, max(tube[AFTER], tube[AFTER + 1] - lean) - tube[LOW])
            beyond = min(beyond, min(tube[BEFORE], tube[BEFORE + 1] - lean) + 1 - tube[LOW])
            if skin < 0 or first >= beyond:
                continue
            if side == 1 and skin == 0 and skins[0, index] == 0:
                for foot in range(first, beyond):
                    own[foot] = -walls[0, index, foot]
                continue
            own[first:beyond], sign = 0, 2 * side - 1
            for layer in range(tube[HEIGHT]):
                for place, weight in gauss:
                    shift = (
                        int(np.rint(lean * phases * (layer + place) / tube[HEIGHT])) + sign * skin
                    )
                    _add(
                        own[first:beyond],
                        sums[tube[FLOOR] + layer],
                        tube[LOW] + first,
                        shift,
                        sign * weight,
                    )


@helper
def _raise_to(out: np.ndarray, other: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] = other[n] if other[n] > out[n] else out[n]


@helper
def _best_near_wall(
    walls: np.ndarray,
    screen: np.ndarray,
    tube: np.ndarray,
    starts: np.ndarray,
    foot: int,
    index: int,
    least: float,
) -> int:
    """Of those that start above `least` and keep the limits, its place in `starts`; or -1."""
    best, leans = -1, starts.shape[1]
    for width in range(tube[NARROWEST], min(tube[WIDEST], foot) + 1):
        for other in range(
            max(0, index + width - tube[WIDEST]), min(leans, index + width - tube[NARROWEST] + 1)
        ):
            if starts[foot - width, other] > least:
                losses = 0
                for field in range(1, len(walls)):
                    if walls[field, 0, other, foot - width] + walls[field, 1, index, foot] < -1e-6:
                        losses += 1 if field > screen[0] else len(walls)
                if losses <= screen[1]:
                    best, least = (foot - width) * leans + other, starts[foot - width, other]
    return best


@kernel(
    "f8[::1](f8[:, :, :, ::1], f8[:, ::1], i8[:, ::1], i8[:, :, ::1], i8[::1], f8[:, ::1], "
    "i8[:, ::1], b1)"
)
def best_in_tubes(
    sums: np.ndarray,
    gauss: np.ndarray,
    tubes: np.ndarray,
    skins: np.ndarray,
    screen: np.ndarray,
    ends: np.ndarray,
    partners: np.ndarray,
    is_traced: bool,
) -> np.ndarray:
    """Each tube's best total. `screen` has the count of limits among the fields, and the most losses.

    By the foot and lean of a last far wall, `ends` is left with the last tube's totals and, if
    `is_traced`, `partners` with the near walls.
    """
    steps, leans = ends.shape
    walls, totals = np.empty((len(sums), 2, leans, steps)), np.zeros(len(tubes))
    starts, before = np.empty((steps, leans)), np.zeros((steps + 1, leans + 1))
    reach = np.empty((steps, leans + 2 * tubes[:, WIDEST].max()))
    for number, tube in enumerate(tubes):
        spread = tube[WIDEST] - tube[NARROWEST]
        if spread < 0 or tube[HIGH] <= tube[LOW]:
            continue
        for field in range(len(sums)):
            _walls(sums[field], gauss, tube, skins[number], walls[field])
        for foot in range(tube[HIGH] + 1 - tube[LOW]):
            own, best = ends[foot], 0.0
            own[:] = -np.inf
            for width in range(tube[NARROWEST], min(tube[WIDEST], foot) + 1):
                _raise_to(own, reach[foot - width, width - tube[NARROWEST] :])
            # before[foot + 1] is the best total of the stopes that lie wholly short of a wall.
            for index in range(leans):
                far, best = walls[0, 1, index, foot], max(best, before[foot, index + 1])
                own[index] += far
                if own[index] > best and (is_traced or len(sums) > 1):
                    near = partners[foot, index] = _best_near_wall(
                        walls, screen, tube, starts, foot, index, best - far
                    )
                    own[index] = -np.inf if near < 0 else starts[near // leans, near % leans] + far
                if own[index] > best:
                    best = own[index]
                else:
                    own[index] = -np.inf
                before[foot + 1, index] = best
            before[foot + 1, leans] = totals[number] = best
            # reach[foot] is the best start among the near walls that leave the roof a fit width.
            earlier, row = before[max(0, foot + 1 - tube[PILLAR])], reach[foot]
            row[:] = -np.inf
            for index in range(leans):
                row[spread + index] = starts[foot, index] = (
                    walls[0, 0, index, foot] + earlier[index]
                )
            span = 1
            while span <= spread:
                stride = min(span, spread + 1 - span)
                _raise_to(row[: leans + spread], row[stride:])
                span += stride
    return totals

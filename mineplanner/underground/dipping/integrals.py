"""Tables from which the exact amount of a field behind any wall is a few look-ups.

Going across the strike, a field changes only at the upright faces of blocks. The amount in a layer
behind an upright wall is therefore a sum of ramps, one for each face, and is piecewise quadratic.
A leaning wall takes the mean of that over the distance that it moves in the layer, which is a
difference of its integral. Both are tabulated at every place that the lattice can ask for.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from mineplanner.engine.kernels import helper, kernel

_BEND, _SLOPE, _AMOUNT = range(3)
_NO_ROOM = np.zeros(0, np.int32)
# Adding this to a number below 2**51 leaves the nearest whole one in the lowest bits of the sum.
# Unlike a cast, that vectorises.
_SHIFT = 1.5 * 2.0**52


class Faces(NamedTuple):
    """The upright faces of blocks in one section.

    `across` and `along` hold each face's two ends, in wall steps and as a share of the section.
    `weights` turns a block's amount into an amount for each wall step behind the face. `columns`
    holds the column of blocks behind the face and the one ahead of it.
    """

    across: Annotated[np.ndarray, "f8[:, ::1]"]
    along: Annotated[np.ndarray, "f8[:, ::1]"]
    weights: Annotated[np.ndarray, "f8[::1]"]
    columns: Annotated[np.ndarray, "i8[:, ::1]"]


@helper
def _ramp(place: float, span: float, is_integrated: bool) -> float:
    """How far `place` lies past a face from 0 to `span`, on average; or the integral of that."""
    if place <= 0:
        return 0.0
    if place < span:
        return place**3 / (6 * span) if is_integrated else place**2 / (2 * span)
    middle = place - span / 2
    return (middle**2 + span**2 / 12) / 2 if is_integrated else middle


@kernel("void(Faces, f8[:, ::1], i8[::1], i8[::1], f8, i8, b1, f8[:, ::1], f8[:, ::1])")
def _add_faces(
    faces: Faces,
    field: np.ndarray,
    layers: np.ndarray,
    turns: np.ndarray,
    start: float,
    phases: int,
    is_integrated: bool,
    bends: np.ndarray,
    running: np.ndarray,
) -> None:
    """Adds each face's second differences to `bends`, and its start to the `running` sums."""
    places, lanes = len(bends), len(turns)
    jumps, columns = np.empty(len(layers)), np.empty(len(layers), np.int64)
    for face in range(len(faces.weights)):
        behind, ahead, count = faces.columns[face, 0], faces.columns[face, 1], 0
        for n in range(len(layers)):
            jump = field[ahead, layers[n]] - field[behind, layers[n]]
            jumps[count], columns[count] = jump * faces.weights[face] / phases, n * lanes
            count += jump != 0
        for lane in range(lanes if count else 0):
            turn = turns[lane]
            one = faces.across[face, 0] - turn * faces.along[face, 0] + turn // 2 - start
            other = faces.across[face, 1] - turn * faces.along[face, 1] + turn // 2 - start
            low, span = min(one, other) * phases + 1, abs(one - other) * phases

            # A ramp's second differences are 0 away from its face. An integrated ramp's settle
            # at 1, so their changes are added instead.
            first, last = max(0, math.floor(low) - 1), max(0, math.ceil(low + span) + 1)
            here = _ramp(first - low, span, is_integrated)
            rise = here - _ramp(first - 1 - low, span, is_integrated)
            if low + span < -1:  # the same, without taking one large number from another
                rise = -0.5 - low - span / 2 if is_integrated else 1.0
            for n in range(count if low < 0 else 0):  # what it has built up before the table
                running[_SLOPE, columns[n] + lane] += rise * jumps[n]
                running[_AMOUNT, columns[n] + lane] += 0.0 if is_integrated else here * jumps[n]
            before = 0.0
            for place in range(first, min(last + 1, places)):
                following = _ramp(place + 1 - low, span, is_integrated)
                own = following - here - rise if place < last else 1.0 * is_integrated
                change, before = own - before if is_integrated else own, own
                here, rise = following, following - here
                for n in range(count):
                    bends[place, columns[n] + lane] += change * jumps[n]


@kernel("void(f8[:, ::1], f8[:, ::1], b1, f8, i4[::1])")
def _add_up(
    table: np.ndarray, running: np.ndarray, is_integrated: bool, scale: float, whole: np.ndarray
) -> None:
    """Turns bends into amounts, in place or, if it has room, scaled in `whole`."""
    bend, slope, amount = running[_BEND], running[_SLOPE], running[_AMOUNT]
    row, kept = np.uint64(table.shape[1]), 1.0 * is_integrated
    for place in range(len(table)):
        for n in range(row):
            own = table[place, n] + kept * bend[n]
            rise = slope[n] + own
            bend[n], slope[n] = own, rise
            amount[n] += rise
        if len(whole):
            for n in range(row):
                whole[np.uint64(place) * row + n] = np.float64(scale * amount[n] + _SHIFT).view(
                    np.int64
                )
        else:
            for n in range(row):
                table[place, n] = amount[n]


def tabulate(
    faces: Faces,
    field: np.ndarray,
    layers: np.ndarray,
    turns: np.ndarray,
    start: float,
    steps: int,
    phases: int | None,
    scale: float = 1.0,
    whole: np.ndarray = _NO_ROOM,
) -> np.ndarray:
    """By step with phase, and layer with turn, for walls at `start + step + phase / phases`.

    A wall's place is that of its foot plus half its turn, rounded down. The integral is counted in
    phases, from the table's start. Without `phases` the table holds the amounts themselves.
    Given `whole`, it goes there instead, as scaled whole numbers that wrap round.
    """
    row, is_integrated = len(layers) * len(turns), bool(phases)
    table, running = np.zeros((steps * (phases or 1), row)), np.zeros((3, row))
    _add_faces(faces, field, layers, turns, start, phases or 1, is_integrated, table, running)
    _add_up(table, running, is_integrated, scale, whole)
    return table


def overbreak_tables(skins: np.ndarray) -> tuple[list[float], list[float], np.ndarray]:
    """The overbreaks that need a leaning table and an upright one, and each side and lean's."""
    middle, sides = skins.shape[1] // 2, skins.tolist()
    leaning = sorted({skin for own in sides for skin in own[:middle] + own[middle + 1 :]})
    upright = [own[middle] for own in sides[: 1 + bool(skins.any())]]
    which = np.searchsorted(leaning, skins).astype(np.int64)
    which[:, middle] = 0, len(upright) - 1
    return leaning, upright, which

"""Where levels, sections and walls may lie, on a grid whose y axis runs along the strike."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError, Key
from mineplanner.model.faces import CORNERS
from mineplanner.model.grid import Grid, as_shape, as_triple, turned
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.dipping.attitude import proposed_strike
from mineplanner.underground.dipping.parameters import DippingRules
from mineplanner.underground.limits import check_limits

# A ray meets a wall at the nearest of this many phases of a wall step.
PHASES = 16
# An oblique strike has this many cells to a wall step across it, and to a block along it.
OBLIQUE_CELLS = 8, 10
# Each such cell is the mean of a Fibonacci lattice of points.
OBLIQUE_SAMPLES, SAMPLE_STRIDE = 5, 3
MOST_TURNS, MAX_WALLS = 3, 30_000_000_000

Span = tuple[int, int]


class Shape(NamedTuple):
    """`level` and `section` are a first cell and a count. In wall steps, each wall starts at its
    `foot`, and moves by its `lean` up to the roof and by `turn` along the section."""

    level: Span
    section: Span
    turn: float
    feet: tuple[float, float]
    leans: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Lattice:
    """`frame` is the model's grid turned to the strike, and `step` the wall step."""

    values: BlockValues
    rules: DippingRules
    frame: Grid
    step: float
    levels: list[Span]
    sections: list[Span]
    pinned: set[int]
    locks: list[Shape]

    @property
    def is_oblique(self) -> bool:
        return _is_oblique(self.frame.azimuth - self.values.model.grid.azimuth)

    @property
    def phases_a_cell(self) -> int:
        return round(self.frame.block_size[0] / self.step * PHASES)

    @property
    def slopes(self) -> np.ndarray:
        """How far a footwall, and a hangingwall, may lean for each unit of height."""
        dips = [
            self.rules.min_footwall_dip or self.rules.min_dip,
            self.rules.min_hangingwall_dip or self.rules.min_dip,
        ]
        return np.tan(np.radians(90 - np.array(dips)))

    @property
    def overbreak(self) -> np.ndarray:
        """Of a footwall and a hangingwall, to the nearest phase."""
        phase = self.step / PHASES
        return (
            np.rint(
                np.array([self.rules.footwall_overbreak, self.rules.hangingwall_overbreak]) / phase
            )
            * phase
        )

    def columns(self, section: Span) -> np.ndarray:
        """By sample and by cell along and across a section, the model's column of blocks, or -1."""
        count, grid = OBLIQUE_SAMPLES if self.is_oblique else 1, self.values.model.grid
        sample, along, across = np.indices((count, section[1], self.frame.shape[0]))
        within = [(sample + 0.5) / count, (sample * SAMPLE_STRIDE % count + 0.5) / count]
        cells = np.stack(
            [across + within[0], section[0] + along + within[1], 0 * along + 0.5], axis=-1
        )
        return (
            grid.cells_at(self.frame.to_world(cells.reshape(-1, 3) * self.frame.block_size))
            // grid.shape[2]
        ).reshape(sample.shape)

    def turns(self, length: int) -> list[int]:
        most = int(
            length
            * self.frame.block_size[1]
            * math.tan(math.radians(self.rules.max_strike_turn))
            / self.step
            + 1e-9
        )
        own = np.unique(np.linspace(0, most, MOST_TURNS + 1).astype(int))[1:].tolist()
        return [0, *(sign * turn for turn in own for sign in (1, -1))]

    def skins(self, leans: np.ndarray) -> np.ndarray:
        """The overbreak in phases, given the leans of near walls and then of far walls."""
        return np.rint(self.overbreak / self.step * PHASES).astype(np.int64)[overhangs(leans)]

    def offsets(self, shape: Shape) -> np.ndarray:
        """Its eight corners in the frame."""
        side, end, top = CORNERS.T
        across = np.take(shape.feet, side) + np.take(shape.leans, side) * top + shape.turn * end
        cells = [shape.section[0] + end * shape.section[1], shape.level[0] + top * shape.level[1]]
        return np.column_stack([across, *cells]) * [self.step, *self.frame.block_size[1:]]


def overhangs(leans: np.ndarray) -> np.ndarray:
    """1 for a hangingwall. Of two upright walls, the near one counts as that."""
    return np.array([leans[0] >= 0, leans[1] < 0], int)


def lattice_of(inputs: Inputs, rules: DippingRules) -> Lattice:
    check_limits(inputs.model, inputs.economics, rules)
    if rules.strike and rules.strike_azimuth is not None:
        raise InputError("Give a strike or its azimuth, not both.", ("strike_azimuth",))
    grid, is_given = inputs.model.grid, rules.strike or rules.strike_azimuth is not None
    own = rules if is_given else rules.model_copy(update=proposed_strike(inputs.values))
    frame, step = _frame(
        grid,
        90.0 * (own.strike == "x")
        if own.strike_azimuth is None
        else own.strike_azimuth - grid.azimuth,
        rules,
    )
    if math.ceil(rules.width[0] / step - 1e-6) * step > min(rules.width[1], frame.extent[0]) + 1e-6:
        raise InputError(
            f"No width in this range fits the model in wall steps of {step:g}. Widen it, or "
            "change the step.",
            ("width",),
        )

    locks = [
        _locked(frame, step, np.reshape(lock.corners, (8, 3)), ("locked", n))
        for n, lock in enumerate(rules.locked)
    ]
    pinned = {_cell(z - grid.origin[2], frame, 2, ("pinned_levels",)) for z in rules.pinned_levels}
    floors = rules.levels and {
        _cell(z - grid.origin[2], frame, 2, ("levels",)) for z in rules.levels
    }
    starts = rules.sections and {_cell(place, frame, 1, ("sections",)) for place in rules.sections}
    sill = math.ceil(rules.sill / frame.block_size[2] - 1e-6)
    levels = {
        (floor, height)
        for floor, height in _spans(
            frame, 2, rules.height, rules.level_step, floors or None, pinned, "height"
        )
        if not any(floor < own < floor + height + sill for own in pinned)
    }
    sections = _spans(frame, 1, rules.length, rules.section_step, starts or None, set(), "length")
    if not levels:
        raise InputError("No level fits between these floors. Pin fewer.", ("pinned_levels",))
    lattice = Lattice(
        inputs.values,
        rules,
        frame,
        step,
        sorted(levels | {lock.level for lock in locks}),
        sorted(sections | {lock.section for lock in locks}),
        pinned,
        locks,
    )
    if (walls := wall_count(lattice)) > MAX_WALLS:
        raise InputError(
            f"That makes {walls:,} walls; the limit is {MAX_WALLS:,}. Use larger steps.",
            ("wall_step",),
        )
    return lattice


def wall_count(lattice: Lattice) -> int:
    """About how many walls there are to choose among."""
    heights = np.array([height for _, height in lattice.levels]) * lattice.frame.block_size[2]
    leans = (1 + heights * lattice.slopes.sum() / lattice.step).sum()
    return int(
        leans
        * len(lattice.sections)
        * len(lattice.turns(lattice.sections[0][1]))
        * lattice.frame.extent[0]
        / lattice.step
    )


def _is_oblique(turn: float) -> bool:
    return abs((turn + 45) % 90 - 45) > 1e-6


def _frame(grid: Grid, turn: float, rules: DippingRules) -> tuple[Grid, float]:
    """The grid turned to the strike, and the wall step, which divides a block."""
    corners, size = (
        turned(CORNERS * grid.extent, -turn),
        np.abs(turned(grid.block_size, -turn)).round(9),
    )
    block = min(grid.block_size[:2]) if _is_oblique(turn) else float(size[0])
    usual = min(max(math.ceil(2 * block / rules.width[0]), 2), 8)
    step = block / (max(1, round(block / rules.wall_step)) if rules.wall_step else usual)
    if _is_oblique(turn):
        size[:2] = np.divide((step, block), OBLIQUE_CELLS)
    shape = as_shape(np.ceil(np.ptp(corners, axis=0) / size - 1e-6))
    origin = grid.to_world(turned(corners.min(axis=0), turn))
    return Grid(shape, as_triple(size), as_triple(origin), grid.azimuth + turn), step


def _cell(offset: float, frame: Grid, axis: int, key: Key) -> int:
    size = frame.block_size[axis]
    if (
        abs(offset / size - round(offset / size)) > 1e-3
        or not 0 <= round(offset / size) <= frame.shape[axis]
    ):
        start = frame.origin[2] if axis == 2 else 0
        raise InputError(
            f"{offset + start:g} must lie between {start:g} and {start + frame.extent[axis]:g}, "
            f"in steps of {size:g}.",
            key,
        )
    return round(offset / size)


def _spans(
    frame: Grid,
    axis: int,
    sizes: tuple[float, float],
    step: float | None,
    starts: set[int] | None,
    also: set[int],
    key: str,
) -> set[Span]:
    cell, count = frame.block_size[axis], frame.shape[axis]
    least, most = math.ceil(sizes[0] / cell - 1e-6), min(int(sizes[1] / cell + 1e-6), count)
    stride = max(1, int((step or sizes[0] / 4) / cell + 0.5))
    lengths = {least, most, *range(least + -least % stride, most, stride)}
    spans = {
        (start, n)
        for start in also.union(starts or range(0, count, stride))
        for n in lengths
        if least <= n <= min(most, count - start)
    }
    if not spans:
        raise InputError(
            f"Nothing in this range fits. The model has {count} steps of {cell:g} this way.", (key,)
        )
    return spans


def _locked(frame: Grid, step: float, corners: np.ndarray, key: Key) -> Shape:
    offsets = frame.to_offsets(corners)
    (start, end), (floor, roof) = (
        [_cell(offsets[n, axis], frame, axis, key) for n in (0, 7)] for axis in (1, 2)
    )
    across = offsets[:, 0] / step
    (near, near_top, near_end, _), (far, far_top, _, _) = across.reshape(2, 4).tolist()
    flat = np.column_stack(
        [
            np.array([near, far]).repeat(4)
            + np.array([near_top - near, far_top - far]).repeat(4) * CORNERS[:, 2]
            + (near_end - near) * CORNERS[:, 1],
            np.array([start, end])[CORNERS[:, 1]],
            np.array([floor, roof])[CORNERS[:, 2]],
        ]
    )
    if (
        np.abs(flat - offsets / [step, *frame.block_size[1:]]).max() > 0.01
        or min(far - near, end - start, roof - floor) <= 0
    ):
        raise InputError(
            "This stope does not lie along the strike. Unlock it, or restore the strike.", key
        )
    return Shape(
        (floor, roof - floor),
        (start, end - start),
        near_end - near,
        (near, far),
        (near_top - near, far_top - far),
    )

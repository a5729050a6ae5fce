"""A layout's rules in whole blocks, and the checks that they suit the model."""

import math
from dataclasses import dataclass

import numpy as np

from mineplanner.errors import InputError
from mineplanner.model.blocks import BlockModel
from mineplanner.model.economics import Economics
from mineplanner.underground.layout.parameters import StopeRules

# Lengths such as 3.333 for a third of 10 are meant to be whole blocks.
SLACK = 1e-6
MAX_FOOTPRINTS = 100_000_000


@dataclass(frozen=True, eq=False)
class Geometry:
    """`shapes[width, depth, height]` says whether a stope may have that size in blocks.

    `levels` lists the floor and height of every level that could be used.
    """

    shapes: np.ndarray
    pillars: tuple[int, int]
    sill: int
    levels: list[tuple[int, int]]
    stopes_fill_level: bool

    def stope_heights(self, level_height: int) -> np.ndarray:
        """The heights that a stope may have on a level."""
        heights = np.flatnonzero(self.shapes.any(axis=(0, 1)))
        return heights[
            heights == level_height if self.stopes_fill_level else heights <= level_height
        ]


def fit_to_model(model: BlockModel, economics: Economics, rules: StopeRules) -> Geometry:
    """Counts the rules in blocks, or raises an `InputError` that says what would fit."""
    if rules.exclude_column is not None:
        model.find(rules.exclude_column, ("stopes", "exclude_column"))
    if rules.min_head_grade is not None and not economics.metals:
        problem = "A head grade needs a metal. Add one to the economics, or leave this out."
        raise InputError(problem, ("stopes", "min_head_grade"))
    sizes = [
        _whole_blocks(model, axis, getattr(rules, name), name)
        for axis, name in enumerate(("size_x", "size_y", "height"))
    ]
    _check_footprints(model, sizes[0], sizes[1])
    level_heights = sizes[2]
    if rules.level_height is not None:
        level_heights = _whole_blocks(model, 2, rules.level_height, "level_height")
        if level_heights[-1] < sizes[2][0]:
            problem = f"No level is as high as the lowest stope. Allow {rules.height[0]:g} or more."
            raise InputError(problem, ("stopes", "level_height"))
        level_heights = range(max(level_heights[0], sizes[2][0]), level_heights[-1] + 1)
    # A pillar as wide as the model already parts everything, so a wider one costs no memory.
    pillar_x, pillar_y, sill = (
        min(math.ceil(length / size - SLACK), count)
        for length, size, count in zip(
            (rules.pillar_x, rules.pillar_y, rules.sill),
            model.grid.block_size,
            model.grid.shape,
            strict=True,
        )
    )
    levels = [
        (floor, height)
        for floor in _floors(model, rules, level_heights[0])
        for height in level_heights
        if floor + height <= model.grid.shape[2]
    ]
    shapes = _stable_shapes(model, rules, sizes)
    return Geometry(shapes, (pillar_x, pillar_y), sill, levels, rules.level_height is None)


def _whole_blocks(model: BlockModel, axis: int, limits: tuple[float, float], name: str) -> range:
    size, count, unit = model.grid.block_size[axis], model.grid.shape[axis], model.units.length
    least = max(1, math.ceil(limits[0] / size - SLACK))
    most = math.floor(limits[1] / size + SLACK)
    if least > count:
        problem = f"{limits[0]:g} {unit} is more than the model's {count * size:g} {unit}."
        raise InputError(f"{problem} Lower the minimum to that or less.", ("stopes", name))
    if least > most:
        nearest = " or ".join(f"{n * size:.10g}" for n in (most, least) if n)
        problem = (
            f"No whole number of {size:g} {unit} blocks lies between {limits[0]:g} and "
            f"{limits[1]:g} {unit}. Widen the range to take in {nearest}."
        )
        raise InputError(problem, ("stopes", name))
    return range(least, min(most, count) + 1)


def _check_footprints(model: BlockModel, widths: range, depths: range) -> None:
    columns, rows, _ = model.grid.shape
    count = sum(columns - w + 1 for w in widths) * sum(rows - d + 1 for d in depths)
    if count > MAX_FOOTPRINTS:
        problem = (
            f"These sizes give {count:,} possible stopes on each level; the limit is "
            f"{MAX_FOOTPRINTS:,}. Narrow the ranges along x and y, or use larger blocks."
        )
        raise InputError(problem, ("stopes", "size_x"))


def _floors(model: BlockModel, rules: StopeRules, least_height: int) -> list[int]:
    if rules.levels is None:
        return list(range(model.grid.shape[2] - least_height + 1))
    if not rules.levels:
        raise InputError("Give at least one elevation, or leave this out.", ("stopes", "levels"))
    return sorted({_floor(model, z, least_height, "levels") for z in rules.levels})


def _floor(model: BlockModel, elevation: float, least_height: int, name: str) -> int:
    bottom, size = model.grid.origin[2], model.grid.block_size[2]
    highest = model.grid.shape[2] - least_height
    position = (elevation - bottom) / size
    if not -1e-3 <= position <= highest + 1e-3:
        problem = f"A level with its floor at {elevation:g} does not fit in the model."
        advice = f"Floors run from {bottom:g} to {bottom + highest * size:g}."
        raise InputError(f"{problem} {advice}", ("stopes", name))
    if abs(position - round(position)) > 1e-3:
        below = bottom + math.floor(position) * size
        problem = f"{elevation:g} cuts through a block. Use {below:.10g} or {below + size:.10g}."
        raise InputError(problem, ("stopes", name))
    return round(position)


def _stable_shapes(model: BlockModel, rules: StopeRules, sizes: list[range]) -> np.ndarray:
    """The sizes in range whose walls and back keep their hydraulic radius."""
    x, y, z = np.ix_(*(np.array(s) * b for s, b in zip(sizes, model.grid.block_size, strict=True)))
    longer = np.maximum(x, y)
    stable = np.ones([len(s) for s in sizes], bool)
    for name, (one, other) in {"max_wall_radius": (longer, z), "max_back_radius": (x, y)}.items():
        if (limit := getattr(rules, name)) is None:
            continue
        radius = one * other / (2 * (one + other))
        stable &= radius <= limit * (1 + 1e-9)
        if not stable.any():
            least = math.ceil(radius.min() * 100) / 100
            problem = f"The smallest stope has a hydraulic radius of {least:g}."
            raise InputError(f"{problem} Raise this or allow smaller stopes.", ("stopes", name))
    return np.pad(stable, [(s[0], 0) for s in sizes])

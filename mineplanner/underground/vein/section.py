"""A vein as a long section: columns along the strike, and rows up the dip."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError
from mineplanner.formats.sbo import read_sbo
from mineplanner.model.economics import Economics
from mineplanner.model.grid import Grid
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.vein.parameters import VeinRules

MAX_STATES = 100_000_000
MAX_LISTED = 2_000_000


class Sizes(NamedTuple):
    """The rules in whole blocks."""

    length: int
    height: int
    floor_step: int
    roof_step: int


@dataclass(frozen=True, eq=False)
class Section:
    """`axes` are the grid's along the strike, up the dip and across the vein.

    `in_vein[column, row, across]` marks the blocks whose sum is `worth[column, row]`.
    """

    values: BlockValues
    axes: tuple[int, int, int]
    in_vein: np.ndarray
    worth: np.ndarray


def own_inputs(inputs: Inputs, rules: VeinRules) -> Inputs:
    if rules.file is None:
        return inputs
    return Inputs(
        read_sbo(Path(rules.file), (rules.strike_interval, rules.dip_interval)),
        Economics(value="value"),
    )


def axes_of(inputs: Inputs, strike: str | None) -> tuple[int, int, int]:
    """A model of one layer is a section already, with y up the dip."""
    shape = inputs.model.grid.shape
    if shape[2] == 1:
        return (1, 0, 2) if strike == "y" else (0, 1, 2)
    if strike is None:
        pays = inputs.values.value > 0
        strike = (
            "y"
            if shape[0] == 1
            or (
                shape[1] > 1
                and pays.any(axis=0).mean() * shape[1] * inputs.model.grid.block_size[1]
                > pays.any(axis=1).mean() * shape[0] * inputs.model.grid.block_size[0]
            )
            else "x"
        )
    return (1, 2, 0) if strike == "y" else (0, 2, 1)


def sizes_of(grid: Grid, axes: tuple[int, int, int], rules: VeinRules) -> Sizes:
    """Least sizes are rounded up to whole blocks, and variations down."""
    along, up, _ = (grid.block_size[axis] for axis in axes)
    sizes = Sizes(
        max(1, math.ceil(rules.min_length / along - 1e-6)),
        max(1, math.ceil(rules.min_height / up - 1e-6)),
        int(rules.floor_step / up + 1e-6),
        int(rules.roof_step / up + 1e-6),
    )
    for key, axis in zip(("min_length", "min_height", "min_width"), axes, strict=True):
        if getattr(rules, key) > grid.extent[axis] * (1 + 1e-9):
            raise InputError(f"The model allows at most {grid.extent[axis]:g}.", (key,))
    for key in ("floor_step", "roof_step"):
        if getattr(sizes, key) >= sizes.height:
            raise InputError(
                f"This may be at most {(sizes.height - 1) * up:g}, or neighbouring columns would "
                "not meet.",
                (key,),
            )
    states = grid.shape[axes[0]] * grid.shape[axes[1]] ** 2
    if states > (limit := MAX_LISTED if rules.probable_stopes else MAX_STATES):
        problem = (
            f"Columns times rows squared is {states:,}; the limit is {limit:,}. Use larger blocks"
        )
        raise InputError(
            f"{problem}, or leave this off." if rules.probable_stopes else f"{problem}.",
            ("probable_stopes" if rules.probable_stopes else "min_height",),
        )
    return sizes


def check_vein(inputs: Inputs, rules: VeinRules) -> Sizes:
    own = own_inputs(inputs, rules)
    return sizes_of(own.model.grid, axes_of(own, rules.strike), rules)


def suggest_rules(inputs: Inputs) -> dict[str, Any]:
    if not inputs.has_model:
        return {}
    grid = inputs.model.grid
    up = grid.block_size[1 if grid.shape[2] == 1 else 2]
    return {
        "min_length": 3 * grid.block_size[0],
        "min_height": 3 * up,
        "floor_step": 0,
        "roof_step": up,
    }


def section_of(inputs: Inputs, rules: VeinRules) -> Section:
    own = own_inputs(inputs, rules)
    axes = axes_of(own, rules.strike)
    value = own.values.value.transpose(axes)
    in_vein = _composite(
        value, max(1, math.ceil(rules.min_width / own.model.grid.block_size[axes[2]] - 1e-6))
    )
    return Section(own.values, axes, in_vein, (value * in_vein).sum(axis=2))


def _composite(value: np.ndarray, width: int) -> np.ndarray:
    """The best run across the vein.

    Where none pays, the narrowest in line with the nearest that does.
    """
    from scipy.ndimage import distance_transform_edt  # slow to import

    sums = np.pad(value.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])
    gains = sums[..., width:] - np.minimum.accumulate(sums[..., :-width], axis=2)
    across, end = np.arange(value.shape[2]), gains.argmax(axis=2) + width
    start = np.where(across <= (end - width)[..., None], sums[..., :-1], np.inf).argmin(axis=2)
    if (is_barren := gains.max(axis=2) <= 0).any() and not is_barren.all():
        nearest = tuple(
            distance_transform_edt(is_barren, return_distances=False, return_indices=True)
        )
        start = np.where(is_barren, ((start + end - width) // 2)[nearest], start)
        end = np.where(is_barren, start + width, end)
    return (across >= start[..., None]) & (across < end[..., None])

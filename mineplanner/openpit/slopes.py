"""Pit walls: the rules that the pit and its schedule share, and the blocks that a block needs."""

from itertools import product
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from mineplanner.errors import InputError
from mineplanner.model.grid import Grid
from mineplanner.model.parameters import Parameters, setting

MAX_REACH = 80
_PATTERNS = {
    "1:5": [(0, 0, 1), (1, 0, 1), (-1, 0, 1), (0, 1, 1), (0, -1, 1)],
    "1:9": [(x, y, 1) for x, y in product((0, -1, 1), repeat=2)],
}


class Wall(Parameters):
    """The slope in one direction. Between directions it changes evenly."""

    azimuth: float = setting(
        "Azimuth", "The direction from the pit's floor to the wall.", unit="°", ge=0, le=360
    )
    slope: float = setting(
        "Slope", "The wall's overall angle from the horizontal.", unit="°", gt=0, le=90
    )


class SlopeRules(Parameters):
    """Give one of `slope`, `slopes`, `pattern` and `minelib`."""

    slope: float | None = setting(
        "Slope",
        "The overall angle of every wall, from the horizontal.",
        unit="°",
        default=None,
        gt=0,
        le=90,
    )
    slopes: tuple[Wall, ...] = setting(
        "Slopes by azimuth", "In place of one slope.", entry="tables", default=()
    )
    benches: int = setting(
        "Benches",
        "How far up the slope's cone is followed exactly. More is truer, and slower.",
        default=8,
        ge=1,
        le=50,
    )
    pattern: Literal["1:5", "1:9"] | None = setting(
        "Or pattern",
        "A block needs the five or nine blocks above it.",
        entry="choice",
        default=None,
    )
    minelib: str | None = setting(
        "Or MineLib file",
        "A .upit, .cpit or .pcpsp file with its .prec, in place of the model and all other keys.",
        entry="file",
        default=None,
    )
    edges: Literal["open", "closed"] = setting(
        "Model's sides",
        "Open sides impose nothing. With closed ones, a block that needs rock beyond them stays.",
        entry="choice",
        default="open",
    )

    @model_validator(mode="after")
    def _has_one_definition(self) -> Self:
        if sum(map(bool, (self.slope, self.slopes, self.pattern, self.minelib))) != 1:
            raise InputError(
                "Give one of a slope, slopes by azimuth, a pattern or a MineLib file.", ("slope",)
            )
        return self

    def cone(self, grid: Grid) -> np.ndarray:
        """The steps, in blocks, to every block whose centre lies in the cone above a block."""
        if self.pattern:
            return np.array(_PATTERNS[self.pattern])
        walls = self.slopes or (Wall(azimuth=0, slope=self.slope or 45),)
        benches = min(self.benches, max(1, grid.shape[2] - 1))
        run = benches * grid.block_size[2] / np.tan(np.radians(min(wall.slope for wall in walls)))
        reach = np.minimum(run / np.array(grid.block_size[:2]) + 1e-6, grid.shape[:2]).astype(int)
        if reach.max() > MAX_REACH:
            problem = f"The cone reaches {reach.max()} blocks sideways; the limit is {MAX_REACH}."
            raise InputError(f"{problem} Use fewer benches, or wider blocks.", ("benches",))
        steps = np.indices((*(2 * reach + 1), benches)).reshape(3, -1).T - [*reach, -1]
        x, y, z = (steps * grid.block_size).T
        azimuths = np.degrees(np.arctan2(x, y)) + grid.azimuth
        angles = np.interp(
            azimuths, [w.azimuth for w in walls], [w.slope for w in walls], period=360
        )
        return steps[np.degrees(np.arctan2(z, np.hypot(x, y))) >= angles - 1e-9]


def minimal_pattern(cone: np.ndarray) -> np.ndarray:
    """The steps of a cone that are no sum of two others, nearest first.

    Only sums that never turn back count, since their middle lies in the model if both ends do.
    """
    is_implied = np.zeros(len(cone), bool)
    for signs in product((1, -1), repeat=2):
        own = np.flatnonzero((cone[:, :2] * signs >= 0).all(axis=1))
        steps = np.abs(cone[own])
        inside = np.zeros(steps.max(axis=0) + 1, bool)
        inside[tuple(steps.T)] = True
        sums = np.zeros(inside.shape, bool)
        for x, y, z in steps[np.argsort(steps[:, 2], kind="stable")]:
            if not sums[x, y, z]:
                sums[x:, y:, z:] |= inside[
                    : len(inside) - x, : inside.shape[1] - y, : inside.shape[2] - z
                ]
        is_implied[own] |= sums[tuple(steps.T)]
    kept = cone[~is_implied]
    return kept[np.lexsort((np.abs(kept[:, :2]).sum(axis=1), kept[:, 2]))]

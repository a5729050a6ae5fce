"""The `[stopes]` table of a plan."""

import math

from mineplanner.model.blocks import BlockModel
from mineplanner.model.parameters import SizeRange, setting
from mineplanner.model.units import METRES
from mineplanner.underground.rules import DesignRules


class StopeRules(DesignRules):
    """The sizes, pillars and limits of a stope layout."""

    size_x: SizeRange = setting(
        "Size along x", "A stope's least and greatest size along x.", unit="{length}", entry="range"
    )
    size_y: SizeRange = setting(
        "Size along y", "A stope's least and greatest size along y.", unit="{length}", entry="range"
    )
    height: SizeRange = setting(
        "Height", "A stope's least and greatest height.", unit="{length}", entry="range"
    )
    level_height: SizeRange | None = setting(
        "Level height",
        "A level's least and greatest height, when stopes may be lower than their level. "
        "Without it, each stope is as high as its level.",
        unit="{length}",
        entry="range",
        default=None,
    )
    pillar_x: float = setting(
        "Pillar along x",
        "Two stopes on a level are this far apart along x, or the pillar along y apart along y.",
        unit="{length}",
        default=0.0,
        ge=0,
    )
    pillar_y: float = setting(
        "Pillar along y",
        "Two stopes on a level are this far apart along y, or the pillar along x apart along x.",
        unit="{length}",
        default=0.0,
        ge=0,
    )


def suggest_rules(model: BlockModel) -> StopeRules:
    """Usual sublevel stope sizes, in whole blocks that fit the model."""

    def blocks(axis: int, least: float, most: float) -> tuple[float, float]:
        size, count = model.grid.block_size[axis], model.grid.shape[axis]
        metres = size * METRES[model.units.length]
        low = min(count, max(1, math.ceil(least / metres - 1e-9)))
        high = min(count, max(low + 1, min(int(most / metres + 1e-9), low + 8)))
        return round(low * size, 6), round(high * size, 6)

    return StopeRules(size_x=blocks(0, 15, 30), size_y=blocks(1, 15, 30), height=blocks(2, 20, 30))

"""The `[stopes]` table of a plan."""

import math

from mineplanner.model.blocks import BlockModel
from mineplanner.model.parameters import Parameters, Share, SizeRange, setting
from mineplanner.model.units import METRES


class StopeRules(Parameters):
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
    sill: float = setting(
        "Sill pillar",
        "The least rock between one level's roof and the next one's floor.",
        unit="{length}",
        default=0.0,
        ge=0,
    )
    level_cost: float = setting(
        "Level cost", "The cost of each level in use.", unit="$", default=0.0, ge=0
    )
    levels: tuple[float, ...] | None = setting(
        "Fixed floors",
        "The only elevations at which a level may have its floor. Without them, the optimiser "
        "chooses.",
        unit="{length}",
        entry="numbers",
        default=None,
    )
    min_head_grade: float | None = setting(
        "Minimum head grade",
        "The least mean grade of a stope, as an equivalent grade of the first metal.",
        unit="{grade}",
        default=None,
        ge=0,
    )
    max_waste_share: Share | None = setting(
        "Maximum waste share",
        "The greatest share of a stope's tonnes in blocks below the cut-off or, with no cut-off, "
        "in blocks that do not pay.",
        unit="0 to 1",
        default=None,
    )
    exclude_column: str | None = setting(
        "Exclusion column",
        "No stope takes a block that is marked in this column, by anything but a blank, 0, no "
        "or false.",
        entry="any_column",
        default=None,
    )
    max_wall_radius: float | None = setting(
        "Hydraulic radius, walls",
        "The greatest area over perimeter of each of a stope's four walls.",
        unit="{length}",
        default=None,
        gt=0,
    )
    max_back_radius: float | None = setting(
        "Hydraulic radius, back",
        "The greatest area over perimeter of a stope's back.",
        unit="{length}",
        default=None,
        gt=0,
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

"""The candidates of every zone and level, when access, capacities or zones tie levels together."""

from dataclasses import dataclass

import numpy as np

from mineplanner.errors import InputError
from mineplanner.underground.layout.site import Floor, Layout, Site

MAX_CELLS = 40_000_000


@dataclass(frozen=True, eq=False)
class Pool:
    """The candidates of `levels[n]` are the `stopes` from `ends[n]` to `ends[n + 1]`.

    `lock` holds the number of the locked stope that a candidate is, or -1.
    """

    levels: Layout
    ends: np.ndarray
    stopes: np.ndarray
    values: np.ndarray
    lock: np.ndarray

    @property
    def level_of(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.levels)), np.diff(self.ends))

    def holds(self, layout: Layout) -> np.ndarray:
        """Marks the candidates that are stopes of a layout."""
        known = {level[:3]: set(map(tuple, level.stopes.tolist())) for level in layout}
        is_held = np.zeros(len(self.stopes), bool)
        for level, first, beyond in zip(self.levels, self.ends, self.ends[1:], strict=False):
            if own := known.get(level[:3]):
                is_held[first:beyond] = [tuple(stope) in own for stope in level.stopes.tolist()]
        return is_held

    def layout(self, is_taken: np.ndarray) -> Layout:
        levels = (
            own._replace(stopes=own.stopes[is_taken[a:b]])
            for own, a, b in zip(self.levels, self.ends, self.ends[1:], strict=False)
        )
        return [level for level in levels if len(level.stopes)]


def pool_of(site: Site) -> Pool:
    levels, values, locks, cells, first_lock = [], [], [], 0, 0
    for zone, ground in enumerate(site.grounds):
        geometry = ground.geometry
        for floor, height in geometry.levels:
            stopes, worth = _candidates(site, zone, floor, height)
            own = np.flatnonzero(geometry.locked[:, 2] == floor)
            if len(own):
                takes = site.takes([Floor(zone, floor, height, geometry.locked[own])])
                worth = np.append(worth, takes.total(takes.of(site.tariff.objective)))
            if len(worth):
                levels.append(Floor(zone, floor, height, np.vstack([stopes, geometry.locked[own]])))
                values.append(worth)
                locks.append(np.append(np.full(len(stopes), -1), first_lock + own))
            cells += int((stopes[:, 3:5] + geometry.pillars - stopes[:, :2]).prod(axis=1).sum())
            if cells > MAX_CELLS:
                problem = (
                    "With zones, access or capacities, the stopes that pay may cover "
                    f"{MAX_CELLS:,} cells in all, and "
                    "these cover more. Narrow the size ranges, fix the floors, or use larger "
                    "blocks."
                )
                raise InputError(problem, ("stopes", "size_x"))
        first_lock += len(geometry.locked)
    stopes = np.vstack([np.zeros((0, 6), int), *(level.stopes for level in levels)])
    ends = np.cumsum([0, *map(len, values)])
    return Pool(
        levels,
        ends,
        stopes,
        np.concatenate([[], *values]),
        np.concatenate([np.zeros(0, int), *locks]),
    )


def _candidates(site: Site, zone: int, floor: int, height: int) -> tuple[np.ndarray, np.ndarray]:
    """A lower stope is lighter and keeps clearer of other zones, so every height is a candidate.

    A higher one is left out only if it is worth no more. Along the strike a smaller stope moves
    the end of a drift, so it must pay for that too before it replaces a larger one.
    """
    ground, tariff, margins = site.grounds[zone], site.tariff, [0.0, 0.0]
    longest = ground.geometry.shapes.shape[tariff.strike] * site.grid.block_size[tariff.strike]
    margins[tariff.strike] = longest * (tariff.drift_rate(floor) + tariff.development_rate)
    stopes, values = np.zeros((0, 6), np.int64), np.zeros(0)
    for own in ground.geometry.stope_heights(height):
        found = ground.candidates(floor, height, (margins[0], margins[1]), np.array([own]))
        stopes = np.vstack([stopes, found.stopes(slice(None), floor, ground.geometry.pillars)])
        values = np.append(values, found.values)
    if site.rules.leave_waste or not len(values):  # a higher stope may then be the lighter one
        return stopes, values
    footprint = np.unique(stopes[:, [0, 1, 3, 4]], axis=0, return_inverse=True)[1]
    best_lower, is_kept = np.zeros(footprint.max() + 1), np.zeros(len(values), bool)
    for roof in np.unique(stopes[:, 5]):
        here = np.flatnonzero(stopes[:, 5] == roof)
        is_kept[here] = values[here] > best_lower[footprint[here]]
        np.maximum.at(best_lower, footprint[here], values[here])
    return stopes[is_kept], values[is_kept]

"""A pit's blocks against its slopes and its minimum width."""

from itertools import product

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.engine.task import Inputs
from mineplanner.formats.minelib import Instance
from mineplanner.model.grid import Grid, turned
from mineplanner.openpit.ground.audit.terrain import rock_shares
from mineplanner.openpit.ground.parameters import SlopeRules
from mineplanner.openpit.ground.sources import Walls, benches_of, square_of, zones_of


def listed_blocks(checks: Checklist, source: Inputs | Instance, table: pl.DataFrame) -> np.ndarray:
    """The number of the block in each row of a result's table."""
    if isinstance(source, Instance):
        blocks, count = table["block"].to_numpy(), source.needs.shape[0]
    else:
        grid = source.model.grid
        blocks, count = grid.cells_at(table.select("x", "y", "z").to_numpy()), grid.cell_count
    rule = "Each listed block is in the model, and is listed once"
    checks.require(rule, (blocks >= 0) & (blocks < count))
    checks.require(rule, np.bincount(blocks) <= 1)
    return blocks


def check_walls(
    checks: Checklist,
    source: Inputs | Instance,
    rules: SlopeRules,
    blocks: np.ndarray,
    periods: np.ndarray,
) -> None:
    """Checks each block against the underside of its cone, where the solvers use a pattern.

    That is enough, since the block straight above is checked too.
    """
    if isinstance(source, Instance):
        when = np.full(source.needs.shape[0], np.inf)
        when[blocks] = periods
        needing, needed = source.needs.nonzero()
        checks.require("No block is mined before one that it needs", when[needed] <= when[needing])
        return
    grid, zones = source.model.grid, zones_of(source.model, rules)
    is_rock = rock_shares(source, rules) > 0
    checks.require("Each listed block is rock", is_rock.ravel()[blocks])
    when = np.where(is_rock, np.float32(np.inf), np.float32(0))
    when.ravel()[blocks] = periods
    zone_of = zones.number.ravel()[blocks]
    for zone in np.unique(zone_of):
        steps, own = _underside(rules, grid, zones.walls[zone]), zone_of == zone
        latest = _latest(when, steps, blocks[own], np.inf if rules.edges == "closed" else 0.0)
        checks.require("No block is mined before one in the cone above it", latest <= periods[own])


def _latest(when: np.ndarray, steps: np.ndarray, blocks: np.ndarray, beyond: float) -> np.ndarray:
    """The last time among the cells at some steps from each block."""
    reach, (x, y, z) = np.abs(steps).max(axis=0), np.unravel_index(blocks, when.shape)
    when = np.pad(when, [(reach[0],) * 2, (reach[1],) * 2, (0, 0)], constant_values=beyond)
    when = np.pad(when, [(0, 0), (0, 0), (0, reach[2])])
    own, flat = np.ravel_multi_index((x + reach[0], y + reach[1], z), when.shape), when.ravel()
    start = own.min()
    latest = np.zeros(own.max() + 1 - start, np.float32)
    for offset in steps @ [when.shape[1] * when.shape[2], when.shape[2], 1]:
        np.maximum(latest, flat[start + offset : start + offset + len(latest)], out=latest)
    return latest[own - start]


def benches_sunk(
    inputs: Inputs, rules: SlopeRules, blocks: np.ndarray, periods: np.ndarray
) -> np.ndarray:
    """For each block, the benches from its own up to the highest rock that it needs in its period."""
    grid, zones = inputs.model.grid, zones_of(inputs.model, rules)
    zone_of, cells = zones.number.ravel()[blocks], np.array(np.unravel_index(blocks, grid.shape))
    steps = {zone: _underside(rules, grid, zones.walls[zone]) for zone in np.unique(zone_of)}
    reach, count = np.abs(np.vstack(list(steps.values()))).max(axis=0), grid.shape[2]
    # Each cell holds its period and then that highest bench, as one number.
    tops = np.zeros(grid.shape + 2 * reach, np.int32)
    places, strides = np.ravel_multi_index(cells + reach[:, None], tops.shape), tops.strides
    tops = tops.ravel()
    tops[places] = periods * count + cells[2]
    for bench, zone in product(np.unique(cells[2])[::-1], steps):
        own = places[(cells[2] == bench) & (zone_of == zone)]
        for offset in steps[zone] @ strides // tops.itemsize:
            tops[own] = np.maximum(tops[own], tops[own + offset])
    return tops[places] % count - cells[2] + 1


def in_a_square(inputs: Inputs, rules: SlopeRules, blocks: np.ndarray) -> np.ndarray:
    """Whether each lies in a square of `min_width` on its bench that holds only them and air."""
    is_open = rock_shares(inputs, rules) == 0
    is_open.ravel()[blocks] = True
    (nx, ny, _), (wx, wy) = is_open.shape, square_of(rules, inputs.model.grid)
    places = [np.s_[x : x + nx - wx + 1, y : y + ny - wy + 1] for x, y in np.ndindex(wx, wy)]
    is_whole, is_covered = is_open[places[0]].copy(), np.zeros_like(is_open)
    for place in places:
        is_whole &= is_open[place]
    for place in places:
        is_covered[place] |= is_whole
    return is_covered.ravel()[blocks]


def _underside(rules: SlopeRules, grid: Grid, walls: Walls) -> np.ndarray:
    """The step to the lowest block of the cone in each column that it reaches."""
    if rules.pattern:
        x, y = np.mgrid[-1:2, -1:2].reshape(2, -1)
        steps = np.column_stack([x, y, np.ones(9, int)])
        return steps if rules.pattern == "1:9" else steps[x * y == 0]
    nx, ny, nz = grid.shape
    x, y = np.mgrid[-nx : nx + 1, -ny : ny + 1].reshape(2, -1)
    east, north, _ = turned(np.column_stack([x, y, 0 * x]) * grid.block_size, grid.azimuth).T
    run = np.hypot(x * grid.block_size[0], y * grid.block_size[1])
    ordered = sorted((azimuth % 360, slope) for azimuth, slope in walls)
    around = [(azimuth + turn, own) for turn in (-360, 0, 360) for azimuth, own in ordered]
    slope = np.interp(np.degrees(np.arctan2(east, north)), *np.transpose(around))
    # A centre that lies on the cone, to rounding, is in it.
    rise = np.maximum(np.ceil(run * np.tan(np.radians(slope - 1e-9)) / grid.block_size[2]), 1)
    is_followed = rise <= min(benches_of(rules, grid, walls), nz)
    return np.column_stack([x, y, rise])[is_followed].astype(int)

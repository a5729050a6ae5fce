"""The blocks that a pit is cut from, whether they come from a block model or from MineLib."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from mineplanner.engine.precedence import Precedence, of_kinds
from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError
from mineplanner.formats.ground import check_ground, check_placed
from mineplanner.formats.minelib import Instance, read_minelib
from mineplanner.model.grid import AXES, Grid, as_shape, as_triple
from mineplanner.model.valuation import BlockValues
from mineplanner.openpit.ground.destinations import check_dump_value, open_pit_values
from mineplanner.openpit.ground.parameters import SlopeRules
from mineplanner.openpit.ground.processes import Outlets, check_processes, outlets_of
from mineplanner.openpit.ground.slopes import Needs, cone_of, needs_of
from mineplanner.openpit.ground.sources import surfaces_of, zones_of
from mineplanner.openpit.ground.terrain import Terrain, terrain_of

MOST_ABOVE = 1_000


@dataclass(frozen=True, eq=False)
class Orebody:
    """Blocks are numbered as the grid's cells, or as in MineLib. `is_rock` is false for air.

    It has an `instance`, or else the last three. `grid` is what the blocks can be shown on, if
    anything. `source` is what the planner gave, from which the audit starts afresh.
    """

    source: Inputs | Instance
    is_rock: np.ndarray
    grid: Grid | None
    values: BlockValues | None = None
    terrain: Terrain | None = None
    outlets: Outlets | None = None

    @property
    def instance(self) -> Instance | None:
        return self.source if isinstance(self.source, Instance) else None

    def needs(self, rules: SlopeRules) -> Needs:
        assert self.values and self.grid and self.terrain
        zones = zones_of(self.values.model, rules)
        if len(zones.walls) > 1:  # air carries on the cone of the rock beneath it
            is_rock = self.is_rock.reshape(self.grid.shape)
            top = np.maximum(is_rock.sum(axis=2, keepdims=True) - 1, 0)
            beneath = np.take_along_axis(zones.number, top, axis=2)
            zones = zones._replace(number=np.where(is_rock, zones.number, beneath))
        return needs_of(rules, self.grid, zones, self.terrain.is_barred)

    def graph(self, rules: SlopeRules) -> tuple[Precedence, np.ndarray]:
        """The precedences, and each block's node. A block that can never be mined is absent."""
        if self.instance is not None:
            return Precedence.from_matrix(self.instance.needs), np.arange(len(self.is_rock))
        precedence, nodes = of_kinds(*self.needs(rules))
        return precedence, nodes.ravel()

    def realisations(self, rules: SlopeRules) -> Iterator["Orebody"]:
        """Each in turn, if there are several."""
        count = self.values.realisation_count if self.values else 0
        for number in range(count if count > 1 else 0):
            assert self.values and self.terrain
            own = self.values.realisation(number)
            yield replace(self, values=own, outlets=outlets_of(own, rules, self.terrain.share))

    def places(self, blocks: np.ndarray) -> pl.DataFrame:
        """The first columns of a table of blocks."""
        if self.instance is None:
            assert self.grid
            return pl.DataFrame(dict(zip(AXES, self.grid.centres(blocks).T, strict=True)))
        places = (
            {}
            if self.instance.places is None
            else dict(zip(AXES, self.instance.places[blocks].T, strict=True))
        )
        return pl.DataFrame({"block": blocks, **places})

    def contents(self, blocks: np.ndarray) -> dict[str, np.ndarray]:
        """Their tonnes and grades, where those are known."""
        if self.values is None or self.terrain is None:
            return {}
        grades = {name: own.ravel()[blocks] for name, own in self.values.grades.items()}
        if self.values.tonnes is None:
            return grades
        tonnes = self.values.tonnes.ravel()[blocks] * self.terrain.share.ravel()[blocks]
        return {"tonnes": tonnes} | grades

    @property
    def units(self) -> dict[str, str]:
        """Those of the grades."""
        if self.values is None:
            return {}
        pairs = zip(self.values.grades, self.values.economics.metals, strict=True)
        return {name: str(metal.unit) for name, metal in pairs}

    def notes(self, rules: SlopeRules, blocks: np.ndarray) -> tuple[str, ...]:
        """What the planner should know of a pit of these blocks."""
        if self.terrain is None or self.grid is None:
            return ()
        notes = list(self.terrain.notes)
        index = np.unravel_index(blocks, self.grid.shape)
        sides = (
            np.isin(own, (0, count - 1)).any()
            for own, count in zip(index, self.grid.shape[:2], strict=False)
            if count > 1
        )
        if rules.edges == "open" and any(sides):
            notes.append(
                "The pit touches a side of the model, where its wall is too steep. Pad the "
                'model, or use edges = "closed".'
            )
        if self.grid.shape[2] > 1 and (index[2] == 0).any():
            notes.append(
                "The pit reaches the bottom of the model. With a deeper model it may go on."
            )
        return tuple(notes)


def check_slopes(inputs: Inputs, rules: SlopeRules) -> None:
    if rules.minelib is not None:
        if not Path(rules.minelib).is_file():
            raise InputError(f"There is no file {rules.minelib}.", ("minelib",))
        return
    grid = inputs.model.grid
    for walls in zones_of(inputs.model, rules).walls:
        cone_of(rules, grid, walls)
    check_dump_value(inputs.model, inputs.economics)
    check_processes(inputs, rules)
    check_ground(grid, rules)
    if (mined := surfaces_of(rules)[1]) is not None:
        check_placed(grid, "mined_surface", rules.mined_surface, [mined])
    if rules.min_width and rules.min_width > (longest := grid.extent[:2].max()) * (1 + 1e-9):
        raise InputError(f"The model is only {longest:,g} across. Give less.", ("min_width",))


def check_reach(inputs: Inputs, rules: SlopeRules) -> None:
    """A schedule stores every arc, so it cannot take walls that are all but flat."""
    for walls in zones_of(inputs.model, rules).walls:
        if (count := int((cone_of(rules, inputs.model.grid, walls)[:, 2] == 1).sum())) > MOST_ABOVE:
            raise InputError(
                f"Each block needs {count:,} on the bench above; a schedule allows {MOST_ABOVE:,}. "
                "Check that the slope is in degrees, or use wider blocks.",
                ("slope",),
            )


def orebody_of(inputs: Inputs, rules: SlopeRules) -> Orebody:
    if rules.minelib is None:
        values = open_pit_values(inputs)
        terrain = terrain_of(values, rules)
        outlets = outlets_of(values, rules, terrain.share)
        return Orebody(
            inputs, terrain.share.ravel() > 0, inputs.model.grid, values, terrain, outlets
        )
    instance, grid = read_minelib(Path(rules.minelib)), None
    if instance.places is not None:
        low = instance.places.min(axis=0)
        grid = Grid(
            as_shape(instance.places.max(axis=0) + 1 - low), (1.0, 1.0, 1.0), as_triple(low - 0.5)
        )
        grid.check_size()
    return Orebody(instance, np.ones(instance.needs.shape[0], bool), grid)

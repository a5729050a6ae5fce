"""The blocks that a pit is cut from, whether they come from a block model or from MineLib."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from mineplanner.engine.precedence import Precedence, on_lattice
from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError
from mineplanner.formats.minelib import Instance, read_minelib
from mineplanner.model.grid import AXES, Grid, as_shape, as_triple
from mineplanner.model.valuation import BlockValues, mean_cost, value_blocks
from mineplanner.openpit.slopes import SlopeRules, minimal_pattern


@dataclass(frozen=True, eq=False)
class Orebody:
    """Blocks are numbered as the grid's cells, or as in MineLib. `is_rock` is false for air.

    It has `values` or an `instance`. `grid` is what the blocks can be shown on, if anything.
    """

    is_rock: np.ndarray
    grid: Grid | None
    values: BlockValues | None = None
    instance: Instance | None = None

    def graph(self, rules: SlopeRules) -> tuple[Precedence, np.ndarray]:
        """The precedences, and each block's node. A block that can never be mined is absent."""
        if self.instance is not None:
            return Precedence.from_matrix(self.instance.needs), np.arange(len(self.is_rock))
        assert self.grid
        pattern = minimal_pattern(rules.cone(self.grid))
        is_free = (
            np.ones(self.grid.shape, bool)
            if rules.edges == "open"
            else _clear_of_sides(self.grid.shape, pattern)
        )
        precedence, nodes = on_lattice(is_free, pattern)
        return precedence, nodes.ravel()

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

    def blocks_of(self, table: pl.DataFrame) -> np.ndarray:
        if self.instance is not None or self.grid is None:
            return table["block"].to_numpy()
        return self.grid.cells_at(table.select(*AXES).to_numpy())

    def mill_and_waste(self, dump_cost: float) -> tuple[np.ndarray, np.ndarray]:
        """Each block's value if it is processed, and if it is waste, before any haulage.

        A ready value of 0 or less is a waste block's own, and milling it saves no dump cost.
        """
        values = self.values
        assert values and values.tonnes is not None
        value, tonnes = values.value.ravel(), values.tonnes.ravel()
        if values.mining is not None:
            uncut = (
                values
                if values.economics.cutoff is None
                else value_blocks(values.model, values.economics.changed(cutoff=None))
            )
            return uncut.value.ravel(), -values.mining.ravel()
        mining = mean_cost(values.model, values.economics.mining_cost) * tonnes
        return np.where(value > 0, value, value - dump_cost * tonnes), np.where(
            value > 0, -mining, value
        )

    def contents(self, blocks: np.ndarray) -> dict[str, np.ndarray]:
        """Their tonnes and grades, where those are known."""
        if self.values is None:
            return {}
        tonnes = {} if self.values.tonnes is None else {"tonnes": self.values.tonnes}
        return {
            name: own.ravel()[blocks] for name, own in (tonnes | dict(self.values.grades)).items()
        }

    @property
    def units(self) -> dict[str, str]:
        if self.values is None:
            return {}
        own, metals = self.values.model.units, self.values.economics.metals
        grades = {
            name: str(metal.unit) for name, metal in zip(self.values.grades, metals, strict=True)
        }
        return {**dict.fromkeys(AXES, own.length), "tonnes": own.mass, **grades}

    def notes(self, rules: SlopeRules, blocks: np.ndarray) -> tuple[str, ...]:
        """What the planner should know of a pit of these blocks."""
        if self.values is None or self.grid is None:
            return ()
        air, notes = int((~self.is_rock).sum()), []
        if air:
            notes.append(
                f"{air:,} cells above the highest listed block of their column are air, and cost "
                "nothing."
            )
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
        return tuple(notes)


def check_slopes(inputs: Inputs, rules: SlopeRules) -> None:
    if rules.minelib is None:
        rules.cone(inputs.model.grid)
        _ = inputs.economics
    elif not Path(rules.minelib).is_file():
        raise InputError(f"There is no file {rules.minelib}.", ("minelib",))


def orebody_of(inputs: Inputs, rules: SlopeRules) -> Orebody:
    if rules.minelib is None:
        is_listed = inputs.model.on_grid(1.0, 0.0) > 0
        is_rock = np.logical_or.accumulate(is_listed[:, :, ::-1], axis=2)[:, :, ::-1]
        return Orebody(is_rock.ravel(), inputs.model.grid, inputs.values)
    instance, grid = read_minelib(Path(rules.minelib)), None
    if instance.places is not None:
        low = instance.places.min(axis=0)
        grid = Grid(
            as_shape(instance.places.max(axis=0) + 1 - low), (1.0, 1.0, 1.0), as_triple(low - 0.5)
        )
        grid.check_size()
    return Orebody(np.ones(instance.needs.shape[0], bool), grid, instance=instance)


def _clear_of_sides(shape: tuple[int, int, int], pattern: np.ndarray) -> np.ndarray:
    """The blocks whose needs, and theirs in turn, all lie within the model's sides."""
    reach = np.abs(pattern).max(axis=0)
    is_clear = np.pad(np.ones(shape, bool), [(reach[0],) * 2, (reach[1],) * 2, (0, 0)])
    own = is_clear[reach[0] : reach[0] + shape[0], reach[1] : reach[1] + shape[1]]
    for layer in reversed(range(shape[2])):
        for x, y, z in pattern[layer + pattern[:, 2] < shape[2]] + [*reach[:2], layer]:
            own[:, :, layer] &= is_clear[x : x + shape[0], y : y + shape[1], z]
    return own

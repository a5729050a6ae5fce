"""A block model: the blocks that a file lists, on their grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np

from mineplanner.errors import InputError, Key, did_you_mean
from mineplanner.model.grid import Grid
from mineplanner.model.units import Units

_NO = {"0", "n", "no", "f", "false"}


@dataclass(frozen=True, eq=False)
class Column:
    """One number for each listed block, NaN where it is missing.

    A category, such as a rock type, holds positions in `labels`. `flaw` says where a column of
    numbers met the text that made it a category.
    """

    values: np.ndarray
    labels: tuple[str, ...] | None = None
    flaw: str = ""

    @property
    def is_numeric(self) -> bool:
        return self.labels is None


@dataclass(frozen=True, eq=False)
class BlockModel:
    """Blocks on a regular grid. A cell that is not in `cells` is waste.

    `density` is a number or a column's name, in t/m³; `default_density` stands in where it is
    missing. `notes` holds everything that was guessed while reading.
    """

    grid: Grid
    cells: np.ndarray
    columns: Mapping[str, Column]
    name: str = "model"
    density: float | str | None = None
    default_density: float | None = None
    units: Units = field(default_factory=Units)
    notes: tuple[str, ...] = ()

    @classmethod
    def from_arrays(
        cls, grid: Grid, arrays: Mapping[str, np.ndarray], density: float | str | None = None
    ) -> "BlockModel":
        """A full model from arrays of the grid's shape."""
        for name, array in arrays.items():
            if np.shape(array) != tuple(grid.shape):
                raise InputError(f'"{name}" has the shape {np.shape(array)}, not {grid.shape}.')
        columns = {n: Column(np.asarray(a, dtype=float).ravel()) for n, a in arrays.items()}
        return cls(grid, np.arange(grid.cell_count), columns, density=density)

    @property
    def numeric_names(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.is_numeric]

    def find(self, name: str, key: Key = ()) -> str:
        """The model's own spelling of a column's name; `key` is the setting that asked for it."""
        if name in self.columns:
            return name
        alike = [own for own in self.columns if own.casefold() == name.strip().casefold()]
        if len(alike) == 1:
            return alike[0]
        hint = did_you_mean(name, self.columns)
        raise InputError(f'{self.name} has no column "{name}". {hint}', key)

    def matching(self, pattern: str, key: Key = ()) -> list[str]:
        """The column of that name, or every column that a pattern such as `au_*` matches."""
        if "*" not in pattern or pattern in self.columns:
            return [self.find(pattern, key)]
        names = [n for n in self.columns if fnmatchcase(n.casefold(), pattern.casefold())]
        return names or [self.find(pattern, key)]

    def numbers(self, name: str, key: Key = ()) -> np.ndarray:
        """A numeric column, for the listed blocks."""
        column = self.columns[self.find(name, key)]
        if not column.is_numeric:
            problem = column.flaw or "Choose a column of numbers."
            raise InputError(f'The column "{name}" of {self.name} holds text. {problem}', key)
        return column.values

    def marked(self, name: str, key: Key = ()) -> np.ndarray:
        """Over the grid, where a column holds anything but a blank, 0, no or false."""
        column = self.columns[self.find(name, key)]
        unmarked = [n for n, label in enumerate(column.labels or ()) if label.casefold() in _NO]
        is_marked = ~np.isin(column.values, [0] if column.is_numeric else unmarked)
        return self.on_grid(is_marked & ~np.isnan(column.values), 0.0) > 0

    def on_grid(self, values: np.ndarray | float, elsewhere: float = np.nan) -> np.ndarray:
        """Spreads the listed blocks' `values` over the whole grid."""
        whole = np.full(self.grid.cell_count, elsewhere)
        whole[self.cells] = values
        return whole.reshape(self.grid.shape)

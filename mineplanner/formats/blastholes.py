"""Reads blast holes, and gives each unit of a bench the grades of its nearest hole."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mineplanner.errors import InputError, listing
from mineplanner.formats.blockmodel import names
from mineplanner.formats.blockmodel.attributes import read_attributes
from mineplanner.formats.blockmodel.lattice import far_rows
from mineplanner.formats.blockmodel.reading import Reading
from mineplanner.formats.tables import read_table
from mineplanner.model.blocks import BlockModel
from mineplanner.model.grid import Grid, as_shape, by
from mineplanner.model.source import ModelSource


def read_blast_holes(
    path: Path,
    unit_size: tuple[float, float] | None,
    height: float,
    density: float,
    outline: np.ndarray | None,
) -> BlockModel:
    """One layer of units around the holes, or over the points of an `outline`.

    With no outline, a unit is present if a hole is within three quarters of the usual spacing.
    """
    from scipy.spatial import KDTree  # slow to import

    table = read_table(path)
    columns = names.axis_columns(table.frame.columns, names.CENTRES)
    if not (columns[0] and columns[1]) or len(table.frame) < 2:
        raise InputError(
            f"{path.name} needs two holes or more, with x and y. It has "
            f"{listing(table.frame.columns, 12)}."
        )
    holes = np.column_stack([table.numbers(columns[0]), table.numbers(columns[1])])
    tree = KDTree(holes)
    gaps, nearest = tree.query(holes, k=2)
    if (twins := np.flatnonzero(gaps[:, 1] < 1e-3)).size:
        raise InputError(
            f"{path.name}, {table.where(np.unique(nearest[twins[0]]))}: two holes are in one "
            "place. Keep one."
        )
    spacing = float(f"{np.median(gaps[:, 1]):.2g}")
    if (
        far := np.union1d(*(far_rows((holes[:, a] / spacing).astype(np.int64)) for a in (0, 1)))
    ).size:
        raise InputError(
            f"{path.name}, {table.where(far)}: far from the other holes. Correct or delete the row."
        )

    size = np.array(unit_size or (spacing, spacing))
    low, high = (
        (holes.min(axis=0) - spacing / 2, holes.max(axis=0) + spacing / 2)
        if outline is None
        else (outline.min(axis=0), outline.max(axis=0))
    )
    collar = float(np.median(table.numbers(columns[2]))) if columns[2] else height
    shape = as_shape([*np.maximum(np.ceil((high - low) / size - 0.25), 1), 1])
    grid = Grid(
        shape,
        (float(size[0]), float(size[1]), height),
        (float(low[0]), float(low[1]), collar - height),
    )
    grid.check_size()
    distances, hole = tree.query(grid.centres(np.arange(grid.cell_count))[:, :2])
    cells = np.flatnonzero(
        distances
        <= (0.75 * max(spacing, np.quantile(gaps[:, 1], 0.9)) if outline is None else np.inf)
    )

    reading = Reading(table, ModelSource(file=str(path)), used=set(filter(None, columns)))
    attributes = read_attributes(reading, ())
    own = {
        name: replace(column, values=column.values[hole[cells]])
        for name, column in attributes.columns.items()
    }
    note = f"{len(holes):,} holes were given to {len(cells):,} units of {by(grid.block_size)}."
    notes = (*table.notes, *reading.notes, note)
    return BlockModel(
        grid, cells, own, path.name, names.named(own, names.DENSITY) or density, notes=notes
    )

"""Reads a stope list from another package, with the same tolerance as a block model."""

from pathlib import Path

import numpy as np
import polars as pl

from mineplanner.errors import InputError, listing
from mineplanner.formats.blockmodel import names
from mineplanner.formats.tables import read_table
from mineplanner.formats.tables.table import Table
from mineplanner.model.grid import AXES

_KNOWN = {
    "tonnes": names.TONNES,
    "volume": r"vol(ume)?(m3|ft3)?",
    "density": names.DENSITY,
    "value": r"(stope|net|economic|mean)?(value|profit)(usd)?",
    "value_std": r"(value|profit)(std|sd|stdev|stddev)|(std|sd|stdev)(value)?",
    "azimuth": "azimuth",
}


def read_stope_list(path: Path) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """A table with `stope`, the extents, and the other columns under their usual names."""
    table = read_table(path)
    frame, columns = table.frame, table.frame.columns
    label = names.named(columns, "stope(name|id|no|number)?", "name", "id")
    stopes = (
        pl.Series([f"S{n + 1:03}" for n in range(len(frame))])
        if label is None
        else _as_names(frame[label])
    )
    for problem, is_wrong in (
        ("has no name", stopes.is_null()),
        ("has another's name", stopes.is_duplicated()),
    ):
        if is_wrong.any():
            raise InputError(
                f"{path.name}, {table.where(np.flatnonzero(is_wrong))}: a stope {problem}."
            )
    known = {"stope": stopes} | _extents(table)
    used = {
        label,
        *names.axis_columns(columns, names.LOW_CORNERS),
        *names.axis_columns(columns, names.HIGH_CORNERS),
    }
    for name, pattern in _KNOWN.items():
        column = names.named(columns, pattern)
        if column is not None and frame[column].null_count() < len(frame):
            known[name] = pl.Series(table.numbers(column))
            if name not in ("value", "azimuth") and (known[name] < 0).any():
                where = table.where(np.flatnonzero(known[name] < 0))
                raise InputError(f'{path.name}, {where}: "{column}" must be 0 or more.')
        used.add(column)
    listed = pl.DataFrame(
        known | {c.name: c for c in frame if c.name not in used and c.name not in known}
    )
    return listed, table.notes


def _as_names(column: pl.Series) -> pl.Series:
    if column.dtype == pl.String:
        return column.str.replace(r"^'([-+=@])", "$1")  # as a spreadsheet-safe CSV marks text
    return pl.Series(
        [None if number is None else f"{number:.15g}" for number in column], dtype=pl.String
    )


def _extents(table: Table) -> dict[str, pl.Series]:
    columns = table.frame.columns
    lows, highs, centres, sizes = (
        names.axis_columns(columns, p)
        for p in (names.LOW_CORNERS, names.HIGH_CORNERS, names.CENTRES, names.SIZES)
    )
    extents: dict[str, pl.Series] = {}
    for axis, low, high, centre, size in zip(AXES, lows, highs, centres, sizes, strict=True):
        if low and high:
            ends = table.numbers(low), table.numbers(high)
        elif centre and size:
            ends = (
                table.numbers(centre) - table.numbers(size) / 2,
                table.numbers(centre) + table.numbers(size) / 2,
            )
        else:
            problem = (
                f"{table.name} needs {axis}_min and {axis}_max, or a centre {axis} and a size "
                f"d{axis}."
            )
            raise InputError(f"{problem} It has {listing(columns, 12)}.")
        if (ends[0] >= ends[1]).any():
            where = table.where(np.flatnonzero(ends[0] >= ends[1]))
            raise InputError(f"{table.name}, {where}: {axis}_max must be above {axis}_min.")
        extents |= {f"{axis}_min": pl.Series(ends[0]), f"{axis}_max": pl.Series(ends[1])}
    return extents

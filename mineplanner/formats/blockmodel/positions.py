"""Where each row of a file says that its block is, and how large."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from mineplanner.errors import listing
from mineplanner.formats.blockmodel import names
from mineplanner.formats.blockmodel.reading import Reading
from mineplanner.formats.tables.table import Header
from mineplanner.model.grid import AXES, as_triple, turned

TILTED = (
    "the model is tilted. Levels and benches must be flat, so only a turn about the vertical is "
    "supported. Re-block it onto an upright grid in the package that made it."
)


@dataclass(frozen=True, eq=False)
class Positions:
    """`points` holds x, y and z, and `sizes` the rows' own block sizes where the file has them.

    `kind` says what the points are: centres, corners, upper corners or indices.
    """

    points: list[np.ndarray]
    sizes: list[np.ndarray | None]
    kind: str
    header: Header


def find_positions(reading: Reading) -> Positions | None:
    """None for a list of values with no coordinates."""
    source, header = reading.source, reading.table.header
    columns, kind = _coordinate_columns(reading)
    if columns is None:
        return None
    if kind == "centres" and header.coordinates == "unclear" and source.coordinates is None:
        problem = "its header does not say in words whether coordinates are centres or corners."
        raise reading.error(f"{problem} Say which.", "coordinates")
    kind = source.coordinates or (header.coordinates if kind == "centres" else None) or kind
    reading.found |= {"coordinates": kind} | {a: c for a, c in zip(AXES, columns, strict=True) if c}
    reading.used.update(filter(None, columns))
    if source.x is None or source.y is None:
        reading.notes.append(
            f"{listing(filter(None, columns))} were taken as block {kind.replace('_', ' ')}."
        )
    if sum(names.is_in_feet(column) for column in columns if column) >= 2:
        header = replace(header, length_unit="ft")

    flat = np.zeros(len(reading.table.frame))
    points = [reading.table.numbers(column) if column else flat for column in columns]
    sizes = [_sizes(reading, axis, points[axis], kind) for axis in range(3)]
    return _with_datamine_frame(reading, Positions(points, sizes, kind, header))


def _coordinate_columns(reading: Reading) -> tuple[list[str | None] | None, str]:
    source = reading.source
    given = [reading.column(n, axis) if (n := getattr(source, axis)) else None for axis in AXES]
    if len(set(filter(None, given))) < sum(map(bool, given)):
        raise reading.error("x, y and z must be three different columns.", "x")
    free = [name for name in reading.names if name not in given]
    kinds = {"centres": names.CENTRES, "corners": names.LOW_CORNERS, "indices": names.INDICES}
    if source.coordinates == "indices":
        kinds = {"indices": names.INDICES + names.CENTRES}
    for kind, patterns in kinds.items():
        found = names.axis_columns(free, patterns)
        columns = [own or guess for own, guess in zip(given, found, strict=True)]
        if sum(map(bool, columns)) >= 2:
            _check_no_axis_is_lost(reading, columns)
            are_indices = names.axis_columns(filter(None, columns), names.INDICES) == columns
            return columns, "indices" if are_indices else kind
    unnamed = all(name.startswith("column ") for name in reading.names)
    if source.shape or reading.table.header.shape or len(reading.names) < 3:
        return None, ""
    first = reading.table.frame[:, 0]
    if (
        unnamed
        and len(reading.names) > 4
        and first.dtype == pl.Float64
        and (first.diff() == 1).all()
    ):
        places = reading.table.frame[:, 1:4]  # the first column only counts the rows, as in MineLib
        are_whole = all(
            c.dtype == pl.Float64 and (c.min(), c.n_unique() - 1) == (0, c.max()) for c in places
        )
        return [*places.columns], "indices" if are_whole else "centres"
    if unnamed:
        return [*reading.names[:2], reading.names[2] if len(reading.names) > 3 else None], "centres"
    problem = f"none of {listing(reading.names, 12)} is known as a coordinate."
    raise reading.error(f"{problem} Name the x, y and z columns, or give the grid's shape.", "x")


def _check_no_axis_is_lost(reading: Reading, columns: list[str | None]) -> None:
    """A model with two coordinates is flat; if its rows repeat, the third has an unknown name."""
    if all(columns) or names.named(reading.names, names.REALISATION):
        return
    frame = reading.table.frame
    if frame.select(filter(None, columns)).n_unique() < 0.75 * len(frame):
        axis = AXES[columns.index(None)]
        raise reading.error(
            f"no column is known as {axis}. Choose it from {listing(reading.names, 12)}.", axis
        )


def _sizes(reading: Reading, axis: int, points: np.ndarray, kind: str) -> np.ndarray | None:
    free = [name for name in reading.names if name not in reading.used]
    size, upper = (names.axis_columns(free, p)[axis] for p in (names.SIZES, names.HIGH_CORNERS))
    column = size or (upper if kind == "corners" else None)
    if column is None:
        return None
    reading.used.add(column)
    sizes = (
        reading.table.numbers(column) if size else (reading.table.numbers(column) - points).round(6)
    )
    if sizes.min() <= 0:
        where = reading.table.where(np.flatnonzero(sizes <= 0))
        raise reading.error(f'"{column}" must give a block size above 0 ({where}).')
    return sizes


def _with_datamine_frame(reading: Reading, positions: Positions) -> Positions:
    """Datamine repeats its grid in every row, and a rotated model's coordinates are its own."""
    frame = reading.table.frame
    by_upper = {c.name.upper(): c.name for c in frame if c.dtype == pl.Float64}

    def constants(*wanted: str) -> np.ndarray | None:
        if not all(name in by_upper for name in wanted):
            return None
        reading.used.update(by_upper[name] for name in wanted)
        return np.array([frame[by_upper[name]][0] or 0.0 for name in wanted])

    corner = constants("XMORIG", "YMORIG", "ZMORIG")
    if corner is not None:
        constants("NX", "NY", "NZ")
        constants("IJK")
    pivot = constants("X0", "Y0", "Z0") if "ANGLE1" in by_upper else None
    if pivot is None:
        origin = positions.header.origin if corner is None else as_triple(corner)
        return replace(positions, header=replace(positions.header, origin=origin))
    turns = [turn for n in "123" if (turn := constants(f"ANGLE{n}", f"ROTAXIS{n}")) is not None]
    if any(angle % 360 and axis in (1, 2) for angle, axis in turns):
        raise reading.error(TILTED)
    azimuth = float(sum(angle for angle, axis in turns if axis == 3))
    local = np.column_stack(positions.points) - (0 if corner is None else corner)
    header = replace(positions.header, origin=as_triple(pivot), azimuths=(azimuth,))
    return replace(positions, points=list((turned(local, azimuth) + pivot).T), header=header)

"""Reads and writes Surpac's text files: strings (`.str`) and surfaces (`.dtm`).

A string file is a title, an axis line, and then rows of string number, northing, easting and
elevation. String 0 ends a line. A surface file names its string file, and lists triangles by the
rows of that file, counted from 1 after the axis line.
"""

import re
from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np

from mineplanner.errors import InputError
from mineplanner.formats.closed import check_is_open_format
from mineplanner.formats.drawing import Drawing, Line, Surface
from mineplanner.formats.files import reading
from mineplanner.formats.tables.text import decode

# The string that holds only the points of surfaces, and is no line.
POINTS_STRING = 32000
_BREAK, _END = "0, 0.000, 0.000, 0.000,", "0, 0.000, 0.000, 0.000, END"


def read_strings(path: Path) -> Drawing:
    """Each string number is a layer."""
    strings, points = _rows(path)
    starts = np.flatnonzero(np.diff(strings, prepend=0))
    lines = [
        Line.through(str(strings[start]), own)
        for start, own in zip(starts, np.split(points, starts)[1:], strict=True)
        if strings[start] not in (0, POINTS_STRING) and len(own) > 1
    ]
    if not lines:
        raise InputError(
            f"{path.name} holds no line of two points or more. For a surface, choose its .dtm."
        )
    return Drawing([], lines)


def read_surfaces(path: Path) -> Drawing:
    """Each trisolation is a surface, and each object a layer."""
    lines = _text(path)
    strings, points = _rows(_string_file(path, lines[0]))
    parts: dict[tuple[str, str], list[list[int]]] = defaultdict(list)
    layer, part = "1", None
    for number, line in enumerate(lines[1:], 2):
        word, *fields = (field.strip() for field in line.split(","))
        if word.upper() == "END":
            break
        if word.upper() in ("OBJECT", "TRISOLATION"):
            own = next(iter(fields), "1")
            layer, part = (own, None) if word.upper() == "OBJECT" else (layer, own)
        elif part is not None and word not in ("", "0"):
            corners = [int(f) - 1 if f.isdecimal() else -1 for f in (*fields, "", "", "")[:3]]
            if not all(0 <= corner < len(strings) and strings[corner] for corner in corners):
                raise InputError(
                    f"{path.name}, line {number}: this triangle's corners are not all points of the "
                    "string file. Save the two files again together, or export the surface as DXF."
                )
            parts[layer, part].append(corners)
    else:
        raise InputError(f"{path.name} has no END, so it may be cut short. Copy it again.")
    if not parts:
        raise InputError(f"{path.name} holds no triangles.")
    return Drawing([
        Surface.of_triangles(layer, f"{path.stem} {layer}.{part}", points[own])
        for (layer, part), own in parts.items()
    ])  # fmt: skip


def write_strings(path: Path, drawing: Drawing, with_surfaces: bool = False) -> None:
    """The surfaces' points come first, so that no reader has a break to count or not count."""
    rows = [f"mineplanner,{date.today():%d-%b-%y},,", f"{_BREAK} 0.000, 0.000, 0.000"]
    if with_surfaces and drawing.surfaces:
        points = np.vstack([surface.points for surface in drawing.surfaces])
        rows += [*(_row(POINTS_STRING, point, "") for point in points), _BREAK]
    numbers = {
        layer: n for n, layer in enumerate(dict.fromkeys(own.layer for own in drawing.lines), 1)
    }
    for line in drawing.lines:
        ring = [*line.points, *line.points[:1].repeat(line.is_closed, axis=0)]
        rows += [*(_row(numbers[line.layer], point, line.layer) for point in ring), _BREAK]
    path.write_text("\n".join([*rows, _END, ""]), encoding="utf-8", newline="\r\n")


def write_surfaces(path: Path, drawing: Drawing, string_file: str) -> None:
    """`string_file` must be written with the surfaces."""
    rows, first = [f"{string_file},", _END], 1
    by_layer: dict[str, list[np.ndarray]] = defaultdict(list)
    for surface in drawing.surfaces:
        by_layer[surface.layer].append(surface.triangles + first)
        first += len(surface.points)
    for number, parts in enumerate(by_layer.values(), 1):
        rows.append(f"OBJECT, {number},")
        for part, triangles in enumerate(parts, 1):
            rows.append(f"TRISOLATION, {part}, neighbours=no,validated=false")
            rows += [
                f"{n}, {a}, {b}, {c}, 0, 0, 0," for n, (a, b, c) in enumerate(triangles.tolist(), 1)
            ]
    path.write_text("\n".join([*rows, "END", ""]), encoding="utf-8", newline="\r\n")


def _row(string: int, point: np.ndarray, description: str) -> str:
    text = re.sub(r"[,\x00-\x1f]", " ", description)
    return f"{string}, {point[1]:.4f}, {point[0]:.4f}, {point[2]:.4f}, {text}".rstrip()


def _text(path: Path) -> list[str]:
    with reading(path):
        check_is_open_format(path)
        return decode(path.read_bytes(), path.name)[0].split("\n")


def _rows(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each row's string number, and its x, y and z."""
    rows = []
    for number, line in enumerate(_text(path)[2:], 3):
        fields = line.split(",")
        if fields[0].strip() == "0" and "END" in line.upper():
            break
        try:
            own = [float(field) for field in fields[:4]] if line.strip() else None
            if own and (len(own) < 4 or own[0] % 1 or not np.isfinite(own).all()):
                raise ValueError
        except ValueError:
            raise InputError(
                f"{path.name}, line {number}: a row must be a string number, a northing, an easting "
                "and an elevation, parted by commas."
            ) from None
        rows += [own] if own else []
    else:
        raise InputError(f"{path.name} has no END row, so it may be cut short. Copy it again.")
    table = np.reshape(rows, (-1, 4))
    return table[:, 0].astype(np.int64), table[:, [2, 1, 3]]


def string_file_of(path: Path) -> Path:
    """The file that holds the points of the surfaces in `path`."""
    return _string_file(path, _text(path)[0])


def _string_file(path: Path, header: str) -> Path:
    """The pair may have been renamed, or copied from a disk that ignores case."""
    named = header.split(",")[0].strip()
    beside = {own.name.casefold(): own for own in path.parent.iterdir()}
    wanted = [f"{path.stem}.str", re.split(r"[\\/]", named)[-1]]
    for name in wanted:
        if name.casefold() in beside and name.casefold().endswith(".str"):
            return beside[name.casefold()]
    raise InputError(
        f"{path.name} needs its string file, {wanted[1] or wanted[0]}, in the same folder."
    )

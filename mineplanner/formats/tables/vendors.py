"""The grid definitions that Leapfrog and Micromine write above their rows."""

import re

from mineplanner.formats.tables.numbers import looks_numeric
from mineplanner.formats.tables.table import Header
from mineplanner.model.grid import Triple, as_triple

_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
_FIELD_TYPE = re.compile(
    r"(real|float|double|numeric|number|char\w*|text|string|long|short|int\w*|[rfncls])[\W\d]*",
    re.I,
)


def leapfrog_header(lines: list[str]) -> Header:
    """Reads comments such as "# parent block size: 10 12.5 5"."""
    said: dict[str, list[float]] = {}
    for line in lines:
        label, colon, rest = line.strip('\ufeff# \t"').partition(":")
        if colon and line.lstrip('\ufeff "').startswith("#"):
            said[label.strip().lower()] = [_number(text) for text in _NUMBER.findall(rest)]

    def triple(*labels: str) -> Triple | None:
        numbers = next((said[label] for label in labels if label in said), [])
        return as_triple(numbers[:3]) if len(numbers) >= 3 else None

    size = triple("parent block size", "block size")
    return Header(
        block_size=size if size and min(size) > 0 else None,
        origin=triple("minimum corner", "minimum parent corner", "base corner"),
        azimuths=tuple(said.get("azimuth", [])[:1]),
        tilt=max(map(abs, [0.0, *said.get("dip", [])[:1], *said.get("pitch", [])[:1]])),
    )


def micromine_header(rows: list[list[str]]) -> tuple[Header, int] | None:
    """Reads the rows under the names, and says how many of them it took.

    They are the field types; then origin and parent size for x, y and z with the position of the
    coordinates in a block; then, if the model is rotated, its turns about z, x and y and a pivot.
    """
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows] + [[], [], []]
    types, frame, turns = filled[:3]
    if len(types) < 3 or not all(_FIELD_TYPE.fullmatch(cell) for cell in types):
        return None
    if len(frame) not in (6, 7) or not all(map(looks_numeric, frame[:6])):
        return None
    data = next((row for row in reversed(filled) if row), [])
    position = frame[6].lower() if len(frame) == 7 else "centre"
    names_position = bool(re.search("cent|mid|corner|bottom|top|left|right|min|max", position))
    size = as_triple([_number(cell) for cell in frame[1:6:2]])
    # With no word for the position, only its sizes tell this row from a row of data.
    if min(size) <= 0 or (
        len(frame) == len(data)
        and (len(frame) == 6 or not names_position)
        and _is_like(frame, data)
    ):
        return None
    header = Header(block_size=size, coordinates="unclear")
    for word, place in (
        ("cent|mid", "centres"),
        ("top|right|max", "upper_corners"),
        (".", "corners"),
    ):
        if names_position and re.search(word, position):
            header = Header(block_size=size, coordinates=place)  # type: ignore[arg-type]
            break
    if (
        len(turns) not in (3, 6)
        or not all(map(looks_numeric, turns))
        or (len(turns) == len(data) and _is_like(turns, data))
    ):
        return header, 2
    about_z, *about_level_axes = (_number(cell) for cell in turns[:3])
    # Which way the angle counts is not documented, so the rows decide.
    tilt = max(map(abs, about_level_axes))
    return Header(size, azimuths=(about_z, -about_z), tilt=tilt, coordinates=header.coordinates), 3


def _is_like(row: list[str], data: list[str]) -> bool:
    """Whether `row` starts with coordinates near those of a row that is surely data."""
    if row is data:
        return True
    pairs = [
        (_number(a), _number(b))
        for a, b in zip(row[:3], data, strict=False)
        if looks_numeric(a) and looks_numeric(b)
    ]
    return sum(a != b for a, b in pairs) <= 1 or all(
        abs(a - b) <= 0.01 * abs(b) for a, b in pairs[:2]
    )


def _number(text: str) -> float:
    found = _NUMBER.search(text)
    return float(found[0].replace(",", ".")) if found else 0.0

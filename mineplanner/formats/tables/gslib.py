"""The heading of a GSLIB or SGeMS file: a title, the number of variables, and a name a line."""

import re

import numpy as np

from mineplanner.formats.tables.heading import Heading
from mineplanner.formats.tables.numbers import looks_numeric
from mineplanner.formats.tables.table import Header, unique_names
from mineplanner.model.grid import as_shape, as_triple


def gslib_heading(lines: list[str]) -> Heading | None:
    """None unless the lines are such a heading.

    The second line may go on with the blocks along x, y and z, the first block's centre and the
    block size. SGeMS puts the shape in the title instead.
    """
    second = lines[1].split() if len(lines) > 3 else []
    if not second or not second[0].isascii() or not second[0].isdigit():
        return None
    count = int(second[0])
    names = [line.strip() for line in lines[2 : 2 + count]]
    first = next((line for line in lines[2 + count :] if line.strip()), "")
    values = re.split(r"[\s,]+", first.strip())
    if len(names) != count or len(values) != count or not any(map(looks_numeric, values)):
        return None
    if any(not name or looks_numeric(name.split()[0]) for name in names):
        return None

    try:
        grid = np.array(second[1:10], dtype=float)
    except ValueError:
        grid = np.zeros(0)
    titled = re.search(r"\((\d+)\s*x\s*(\d+)\s*x\s*(\d+)\)", lines[0])
    header = Header()
    if len(grid) == 9 and min(grid[:3].min(), grid[6:].min()) > 0:
        header = Header(
            as_triple(grid[6:]), as_triple(grid[3:6] - grid[6:] / 2), as_shape(grid[:3])
        )
    elif len(grid) >= 3 and grid[:3].min() >= 1:
        header = Header(shape=as_shape(grid[:3]))
    elif titled:
        header = Header(shape=as_shape([int(number) for number in titled.groups()]))
    return Heading(unique_names(names), 2 + count, header, ())

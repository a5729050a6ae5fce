"""Says in words how a model was read."""

from typing import Any

from mineplanner.errors import listing
from mineplanner.formats.figures import spelt
from mineplanner.model.grid import by


def grid_lines(description: dict[str, Any]) -> list[tuple[str, str]]:
    """The labelled facts of a `describe`d model's grid."""
    unit = description["length_unit"]
    density = description["density"]
    lines = [
        ("Rows read", spelt(description["blocks"])),
        ("Grid", f"{by(description['shape'])} blocks of {by(description['block_size'])} {unit}"),
        ("Lowest corner", ", ".join(f"{c:.12g}" for c in description["origin"])),
        ("Azimuth", f"{description['azimuth']:g}°"),
        ("Volume of rows", f"{spelt(description['volume'])} {unit}³"),
        ("Density", f"{density:g} t/m³" if isinstance(density, float) else density or "not given"),
    ]
    for name, both in description["reconciliation"].items():
        rows, blocks = both["rows"], both["blocks"]
        change = abs(blocks - rows) / abs(rows) if rows else 0.0
        lines.append(
            (f"Re-blocked {name}", f"{spelt(rows)} to {spelt(blocks)}, off by {change:.0e}")
        )
    return lines


def column_rows(description: dict[str, Any]) -> list[tuple[str, ...]]:
    """For each column: its name, least, mean and greatest value or categories, and blanks."""
    rows = []
    for name, column in description["columns"].items():
        if "categories" in column:
            figures = ["", f"{column['distinct']:,} kinds: {listing(column['categories'], 3)}", ""]
        else:
            figures = [spelt(column[figure]) for figure in ("min", "mean", "max")]
        rows.append((name, *figures, spelt(column["missing"])))
    return rows


COLUMN_HEADINGS = ("Column", "Minimum", "Mean", "Maximum", "Missing")

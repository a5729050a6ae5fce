"""Writes a table as UTF-8 CSV at full precision."""

import re
from pathlib import Path

import polars as pl

# A spreadsheet runs text that starts like this as a formula. A leading apostrophe keeps it text.
_FORMULA = r"^(\s*[=@]|[\t\r]|\s*[-+].*[^\d.,\s])"


def write_csv(path: Path, table: pl.DataFrame) -> None:
    guarded = table.with_columns(
        column.str.replace(_FORMULA, "'$1") for column in table if column.dtype == pl.String
    )
    guarded.columns = [as_text(name) for name in table.columns]
    with path.open("wb") as file:
        guarded.write_csv(file)


def as_text(text: str) -> str:
    """Text that a spreadsheet will not run.

    >>> as_text("=A1"), as_text("-12.5")
    ("'=A1", '-12.5')
    """
    return re.sub(_FORMULA, r"'\1", text, count=1)

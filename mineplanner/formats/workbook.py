"""Writes tables as a formatted Excel workbook."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from mineplanner.formats.figures import decimals

MAX_ROWS = 1_048_575


class Sheet(NamedTuple):
    table: pl.DataFrame
    headings: Sequence[str]


def write_workbook(path: Path, sheets: Mapping[str, Sheet]) -> None:
    """Text is always written as text, so a name that begins with "=" is never a formula."""
    import xlsxwriter

    # Built in memory: on a full disk the library would leave its scratch files and a broken zip.
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"nan_inf_to_errors": True, "in_memory": True}) as book:
        title = book.add_format({"bold": True, "bg_color": "#1f4e6b", "font_color": "#ffffff"})
        formats = [
            book.add_format({"num_format": f"#,##0.{'0' * n}".rstrip(".")}) for n in range(7)
        ]
        for name, (table, headings) in sheets.items():
            sheet = book.add_worksheet(name[:31])
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(table), table.width - 1)
            for position, (column, label) in enumerate(zip(table, headings, strict=True)):
                places = decimals(column)
                sheet.write_string(0, position, label, title)
                width, is_mixed = len(label) + 3, column.dtype == pl.Object
                for row, value in enumerate(column.to_list(), 1):
                    if isinstance(value, str):
                        sheet.write_string(row, position, value)
                        width = max(width, len(value))
                    elif value is not None:
                        own = decimals(pl.Series([value])) if is_mixed else places
                        sheet.write_number(row, position, value, formats[own])
                        width = max(width, len(f"{value:,.{own}f}"))
                sheet.set_column(position, position, min(width, 70) + 2)
    path.write_bytes(file.getbuffer())

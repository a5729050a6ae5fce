"""Reads any file of rows and columns into a `Table`, telling the format from its content."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path

from mineplanner.errors import InputError, listing
from mineplanner.formats.closed import check_is_open_format
from mineplanner.formats.files import reading
from mineplanner.formats.tables.datamine import read_datamine, word_size
from mineplanner.formats.tables.delimited import read_delimited
from mineplanner.formats.tables.omf2 import INDEX as OMF_INDEX
from mineplanner.formats.tables.omf2 import read_omf2
from mineplanner.formats.tables.parquet import read_parquet
from mineplanner.formats.tables.table import Dialect, Table, check_bytes

ZIP = b"PK\x03\x04"
# A workbook is a zip with one of these in it.
WORKBOOKS = {"[Content_Types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def read_table(path: Path, dialect: Dialect | None = None) -> Table:
    with reading(path):
        check_bytes(path.name, path.stat().st_size)
        table = _read(path, dialect or Dialect())
    unnamed = [c for c in table.frame if re.fullmatch(r"column \d+", c.name)]
    empty = [column.name for column in unnamed if column.null_count() == len(column)]
    return replace(table, frame=table.frame.drop(empty))


def _read(path: Path, dialect: Dialect) -> Table:
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError(f"{path.name} is empty.")
    if start.startswith(b"PAR1"):
        return read_parquet(path, dialect)
    if start.startswith(b"\x84\x83\x82\x81"):
        from mineplanner.formats.tables.omf import read_omf  # slow to import, and rarely needed

        return read_omf(path, dialect)
    if start.startswith(ZIP) and (path.suffix.lower() == ".omf" or OMF_INDEX in _members(path)):
        return read_omf2(path, dialect)
    if size := word_size(start):
        return read_datamine(path, size, dialect.encoding)
    check_is_open_format(path)
    if start.startswith(ZIP) and (members := _members(path)) and WORKBOOKS.isdisjoint(members):
        raise InputError(
            f"{path.name} is a zip archive of {listing(members)}. Unpack it, and open the table."
        )
    if start.startswith((ZIP, b"\xd0\xcf\x11\xe0")):
        from mineplanner.formats.tables.excel import read_excel

        return read_excel(path, dialect)
    return read_delimited(path, dialect)


def _members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as file:
            return file.namelist()
    except zipfile.BadZipFile:
        return []

"""Reads any file of rows and columns into a `Table`, telling the format from its content."""

import re
from dataclasses import replace
from pathlib import Path

from mineplanner.errors import InputError
from mineplanner.formats.files import reading
from mineplanner.formats.tables.delimited import read_delimited
from mineplanner.formats.tables.parquet import read_parquet
from mineplanner.formats.tables.table import Dialect, Table, check_bytes


def read_table(path: Path, dialect: Dialect | None = None) -> Table:
    with reading(path):
        check_bytes(path.name, path.stat().st_size)
        table = _read(path, dialect or Dialect())
    unnamed = [c for c in table.frame if re.fullmatch(r"column \d+", c.name)]
    empty = [column.name for column in unnamed if column.null_count() == len(column)]
    return replace(table, frame=table.frame.drop(empty))


def _read(path: Path, dialect: Dialect) -> Table:
    with path.open("rb") as file:
        start = file.read(4)
    if not start:
        raise InputError(f"{path.name} is empty.")
    if start == b"PAR1":
        return read_parquet(path, dialect)
    if start == b"\x84\x83\x82\x81":
        from mineplanner.formats.tables.omf import read_omf  # slow to import, and rarely needed

        return read_omf(path, dialect)
    if start == b"PK\x03\x04" and path.suffix.lower() == ".omf":
        raise InputError(f"{path.name} is OMF version 2. Export it as version 1, or as CSV.")
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        from mineplanner.formats.tables.excel import read_excel

        return read_excel(path, dialect)
    return read_delimited(path, dialect)

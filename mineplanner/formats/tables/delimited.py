"""Delimited text, in any usual separator."""

import csv
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from mineplanner.errors import InputError, listing
from mineplanner.formats.tables.gslib import gslib_heading
from mineplanner.formats.tables.heading import Heading, find_heading, is_comment
from mineplanner.formats.tables.numbers import looks_numeric, with_numbers
from mineplanner.formats.tables.table import Dialect, Table
from mineplanner.formats.tables.text import Text, decode, open_text
from mineplanner.formats.tables.vendors import leapfrog_header

SEPARATORS = {"tab": "\t", ";": ";", "|": "|", ",": ",", "space": " "}
_WORD = r'"[^"]*"|\S+'
_PLAIN_NUMBER = re.compile(r"-?\d*\.?\d*([eE][-+]?\d+)?")


def read_delimited(path: Path, dialect: Dialect) -> Table:
    """Reads a tidy file at full speed, and any other with care."""
    text = open_text(path, dialect.encoding)
    separator, heading = _survey(text, dialect)
    frame = _read_tidy(text, separator, heading, dialect)
    if frame is None and isinstance(text.content, Path):
        text = open_text(path, dialect.encoding, whole=True)
        separator, heading = _survey(text, dialect)
    found = {"separator": separator, "encoding": text.encoding}
    notes = (*text.notes, *heading.notes)
    table = Table(path.name, pl.DataFrame(), heading.start + 1, heading.header, notes, found=found)
    if frame is not None:
        table = replace(table, frame=frame)
    else:
        table = _read_untidy(table, text, separator, heading)
    return _with_side_header(with_numbers(table, dialect.decimal), path)


def _survey(text: Text, dialect: Dialect) -> tuple[str, Heading]:
    lines = text.head[:2500]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I)
    stated = next((n for n, mark in SEPARATORS.items() if declared and declared[1] == mark), None)
    if gslib := gslib_heading(lines):
        return dialect.separator or _likeliest(lines[gslib.start :][:300]), gslib
    lines = lines[:300]
    separator = dialect.separator or stated or _likeliest(lines)
    return separator, find_heading(_rows(lines, separator), text.name, dialect.may_be_words)


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    """A row that a quoted line break cuts short stands whole on its first line, over empty ones."""
    rows = [_split(line, separator) for line in lines]
    odd = [n for n, line in enumerate(lines) if line.count('"') % 2 and separator != "space"]
    for first, last in zip(odd[::2], odd[1::2], strict=False):
        broken = (f"{line}\n" for line in lines[first : last + 1])
        with suppress(csv.Error):
            whole = list(csv.reader(broken, delimiter=SEPARATORS[separator], strict=True))
            if len(whole) == 1 and len(whole[0]) > len(rows[first]):
                rows[first : last + 1] = [*whole, *([] for _ in range(first, last))]
    return rows


def _split(line: str, separator: str) -> list[str]:
    if separator == "space":
        return [word.strip('"') for word in re.findall(_WORD, line)]
    try:
        return next(csv.reader([line], delimiter=SEPARATORS[separator], skipinitialspace=True), [])
    except csv.Error:
        return line.split(SEPARATORS[separator])


def _likeliest(lines: list[str]) -> str:
    """The separator that cuts the rows evenly and into the most numbers.

    Names and values may hold spaces, so any other separator that fits the names and all the rows
    beats them.
    """
    lines = [
        line
        for line in lines
        if line.strip()
        and not (is_comment([line]) and all(is_comment(_split(line, own)) for own in SEPARATORS))
    ]

    if _mixes_tabs_and_spaces(lines):
        return "space"
    if not lines:
        return "tab"

    def score(separator: str) -> tuple[bool, bool, int]:
        rows = [_split(line, separator) for line in lines]
        data = rows[len(rows) // 2 :][:20]
        widths = [len(row) for row in data]
        width = max(widths, key=widths.count, default=0)
        headings = [len(row) for row in rows if not any(map(looks_numeric, row[:3]))]
        numbers = sum(sum(map(looks_numeric, row)) for row in data)
        is_named = any(own >= width - 1 > 0 and own > 1 for own in headings) and numbers > len(data)
        # With no names, "1,5 2,5" is two numbers with decimal commas. A tab is never part of one.
        has_names = width in headings or separator != ","
        fits = separator != "space" and width > 1 and has_names and numbers > len(data)
        fits = fits and widths.count(width) >= 0.8 * len(data)
        # A table of names, such as one of links, has too few numbers to go by.
        fits = fits or (separator != "space" and _is_even_under_names(lines[0], rows))
        # A lone "1,5" is one number, and "1 2 3" is three.
        spaced = separator != "space" and width == 1 and any(" " in row[0].strip() for row in data)
        return fits, is_named, 0 if spaced else numbers

    return max(SEPARATORS, key=score)


def _is_even_under_names(first: str, rows: list[list[str]]) -> bool:
    has_names = not any(map(looks_numeric, [*first.split(), *rows[0]]))
    return has_names and len(rows[0]) > 1 and all(len(row) == len(rows[0]) for row in rows)


def _mixes_tabs_and_spaces(lines: list[str]) -> bool:
    """A file typed by hand has as many numbers in every row, but not as many tabs."""
    rows = [line for line in lines if all(map(looks_numeric, line.split()))]
    numbers = {len(line.split()) for line in rows}
    return (
        len(numbers) == 1
        and len({line.strip().count("\t") for line in rows}) > 1
        and any(" " in cell.strip() for line in rows for cell in line.split("\t"))
    )


def _read_tidy(
    text: Text, separator: str, heading: Heading, dialect: Dialect
) -> pl.DataFrame | None:
    """Parses plain numbers straight from the file; None if anything needs a closer look."""
    sample = [_split(line, separator) for line in text.head[heading.start :][:200] if line]
    if separator in ("space", ";") or dialect.decimal == "," or not sample:
        return None
    if any(len(row) != len(heading.names) for row in sample):
        return None
    schema: dict[str, type[pl.DataType]] = {}
    for name, cells in zip(heading.names, zip(*sample, strict=True), strict=True):
        is_plain = all(_PLAIN_NUMBER.fullmatch(cell) for cell in cells)
        if not is_plain and any(map(looks_numeric, cells)):
            return None
        schema[name] = pl.Float64 if is_plain else pl.String
    try:
        frame = pl.read_csv(
            text.content,
            has_header=False,
            separator=SEPARATORS[separator],
            schema=schema,
            skip_lines=heading.start,
            glob=False,
        )
    except pl.exceptions.PolarsError:
        return None
    # Empty rows, short rows and quoted line breaks all change what a row's line is, or hide a cut.
    last = frame[heading.names[-1]]
    texts = [column for column in frame if column.dtype == pl.String]
    if any(column.str.contains("\n|^#").any() for column in texts):
        return None
    if last.null_count() and _marks_in(text, separator, heading) != (frame.width - 1) * len(frame):
        return None
    if last.null_count() and frame.select(pl.all_horizontal(pl.all().is_null()).any()).item():
        return None
    return frame


def _marks_in(text: Text, separator: str, heading: Heading) -> int:
    mark = SEPARATORS[separator]
    above = sum(line.count(mark) for line in text.head[: heading.start])
    if isinstance(text.content, bytes):
        return text.content.count(mark.encode()) - above
    with text.content.open("rb") as file:
        return sum(p.count(mark.encode()) for p in iter(lambda: file.read(2**22), b"")) - above


def _read_untidy(table: Table, text: Text, separator: str, heading: Heading) -> Table:
    """Reads every field as text, passing over empty rows, comments and repeated names."""
    assert isinstance(text.content, bytes)
    lines = (
        pl.Series([text.content.decode()])
        .str.split("\n")
        .explode(empty_as_null=False)[heading.start :]
    )
    numbers = np.arange(len(lines)) + heading.start + 1
    mark = SEPARATORS[separator]
    is_empty = lines.str.strip_chars(f' \t\xa0"{mark}') == ""
    marked = np.flatnonzero(lines.str.contains(r"^\s*(#|//|!|```)"))
    comments = [n for n in marked.tolist() if is_comment(_split(lines[n], separator))]
    is_data = ~is_empty.scatter(comments, True) if comments else ~is_empty
    if comments:
        note = f"Read as comments, and not as data: line {listing(numbers[comments].tolist())}."
        table = replace(table, notes=(*table.notes, note))
    if separator != "space" and (lines.filter(is_data).str.count_matches('"') % 2 == 1).any():
        fields, numbers = _quoted_fields(table.name, lines, numbers, mark)
    else:
        fields, numbers = _fields(lines.filter(is_data), separator), numbers[is_data.to_numpy()]

    width = len(heading.names)
    columns = [
        pl.col("f").list.get(n, null_on_oob=True).alias(name)
        for n, name in enumerate(heading.names)
    ]
    table = replace(table, frame=fields.to_frame("f").select(columns), lines=numbers)
    beyond = fields.list.slice(width).list.join("").str.strip_chars(' \t"') != ""
    if beyond.any():
        where = table.where(np.flatnonzero(beyond))
        advice = f'Put text that holds a "{mark}" in quotes, and check the decimal mark.'
        raise InputError(f"{table.name}, {where}: more fields than the {width} names. {advice}")
    short = np.flatnonzero(fields.list.len() < width)
    if len(short):
        is_cut = short.tolist() == [len(fields) - 1] and not text.content.endswith(b"\n")
        if separator == "space" or is_cut:
            advice = "The file may be cut short." if is_cut else "Write NA for a missing value."
            raise InputError(
                f"{table.name}, {table.where(short)}: fewer than {width} fields. {advice}"
            )
        note = f"Rows with fewer than {width} fields lack their last values: {table.where(short)}."
        table = replace(table, notes=(*table.notes, note))
    first = pl.col(heading.names[:2]).str.strip_chars(' "\ufeff')
    repeats = (
        table.frame.select(pl.all_horizontal(first.is_in(heading.names[:2])))
        .to_series()
        .fill_null(False)
    )
    return table.only(~repeats.to_numpy()) if repeats.any() else table


def _fields(lines: pl.Series, separator: str) -> pl.Series:
    """Cuts lines whose quotes are all closed."""
    if separator == "space":
        return lines.str.extract_all(_WORD)
    mark = SEPARATORS[separator]
    if not lines.str.contains('"', literal=True).any():
        return lines.str.split(mark)
    escaped = re.escape(mark)
    fields = (lines + mark).str.extract_all(f'( *"([^"]|"")*" *|[^{escaped}]*){escaped}')
    return fields.list.eval(pl.element().str.strip_suffix(mark).str.replace_all('""', '"'))


def _quoted_fields(
    name: str, lines: pl.Series, numbers: np.ndarray, mark: str
) -> tuple[pl.Series, np.ndarray]:
    """The slow way, for line breaks inside quotes and for quotes that stand for inches."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=mark, strict=True)
    rows, starts, read = [], [], 0
    try:
        for row in reader:
            if "".join(row).strip() and not is_comment(row):
                rows.append(row)
                starts.append(numbers[read])
            read = reader.line_num
    except csv.Error:
        problem = "a quote opens here and does not close at the end of a field. Close or remove it."
        raise InputError(f"{name}, line {numbers[read]}: {problem}") from None
    return pl.Series(rows, dtype=pl.List(pl.String)), np.array(starts)


def _with_side_header(table: Table, path: Path) -> Table:
    """Leapfrog may keep its header in "<model>.csv.txt"."""
    beside = path.with_name(f"{path.name}.txt")
    if table.header.block_size or not beside.is_file() or beside.stat().st_size > 2**20:
        return table
    lines = decode(beside.read_bytes(), beside.name)[0].split("\n")
    header = leapfrog_header([f"#{line}" for line in lines])
    if header == leapfrog_header([]):
        return table
    return replace(table, header=header, notes=(*table.notes, f"The grid is from {beside.name}."))

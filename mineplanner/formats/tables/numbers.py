"""Turns columns of text into numbers, in whichever way the numbers were spelt."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from mineplanner.errors import InputError
from mineplanner.formats.tables.table import Table

BLANKS = [
    *["", "-", "--", "–", "—", "?", ".", "na", "n/a", "n.a.", "#n/a", "nan", "-nan", "null"],
    *["none", "nd", "n.d.", "<na>", "#null!", "\\n"],
]
_NUMBER = re.compile(r"\(?[-+−–]?[$€£]?\s?[-+−]?[.,]?\d[\d.,'’\s]*([eEdD][-+]?\d+)?\s?[%$€£]?[-)]?")


def looks_numeric(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.strip().lstrip("'")))


def with_numbers(table: Table, decimal: str | None) -> Table:
    """Converts each column of text that holds nothing but numbers and blanks."""
    table = _without_total(table)
    texts = {c.name: _trimmed(c) for c in table.frame if c.dtype == pl.String}
    bare = {name: _bare(text) for name, text in texts.items() if _is_mostly_numbers(text)}
    marks = {name: _marks_proven(text) for name, text in bare.items()}
    in_file = set().union(*marks.values())
    if not in_file and table.found.get("separator") != ";":
        in_file = {"."} if not any(t.str.contains(",").any() for t in bare.values()) else set()
    flaws, notes = {}, list(table.notes)
    for name, text in bare.items():
        mark = decimal or _settle(table, texts[name], text, marks[name] or in_file)
        numbers = _parse(text, mark, may_differ=decimal is None)
        wrong = np.flatnonzero((numbers.is_null() & text.is_not_null()).to_numpy())
        if len(wrong):
            flaws[name] = (
                f'"{texts[name][int(wrong[0])]}" is not a number ({table.where(wrong)}). '
                "Correct it, or leave it blank."
            )
            notes.append(f'"{name}" was read as text: {flaws[name]}')
            continue
        if texts[name].str.ends_with("%").any():
            notes.append(f'The % signs in "{name}" were dropped: 1.5% is read as 1.5.')
        texts[name] = numbers
    found = {"decimal": "," if in_file == {","} else "."} if decimal is None else {}
    frame = table.frame.with_columns(texts.values())
    return replace(table, frame=frame, flaws=flaws, notes=tuple(notes), found=table.found | found)


def _without_total(table: Table) -> Table:
    """Leaves out a last row that a spreadsheet user labelled as the total."""
    last = table.frame.row(-1) if len(table.frame) > 1 else ()
    if not any(re.fullmatch(r'(?i)[ "]*(grand )?(totals?|sum)[:" ]*', str(cell)) for cell in last):
        return table
    rows = np.arange(len(table.frame))
    note = f"The row of totals was left out ({table.where(rows[-1:])})."
    return replace(table.only(rows < rows[-1]), notes=(*table.notes, note))


def _trimmed(column: pl.Series) -> pl.Series:
    text = column.str.strip_chars().str.strip_chars('"\u200b\ufeff').str.strip_chars()
    return text.set(text.str.to_lowercase().is_in(BLANKS).fill_null(False), None)


def _is_mostly_numbers(text: pl.Series) -> bool:
    known = text.drop_nulls()
    sample = known.gather_every(len(known) // 500 + 1).to_list()
    return 2 * sum(map(looks_numeric, sample)) >= len(sample)


def _bare(text: pl.Series) -> pl.Series:
    """Drops what only dresses a number: currency, spaces between thousands, brackets for minus."""
    if not text.str.contains(r"[^0-9.,eE+-]|-$").any():
        return text
    return (
        text.str.normalize("NFKC")
        .str.replace_all(r"[−–]", "-")
        .str.replace_all(r"^'|[$€£]\s?|\s?[%$€£]$", "")
        .str.replace_all(r"[\s'’](\d{3})", "$1")
        .str.replace(r"^\((.*)\)$|^([^-].*)-$", "-$1$2")
        .str.replace(r"(\d\.?)[dD]([-+]?\d)", "${1}e$2")
    )


def _pattern(mark: str) -> str:
    """A number with this decimal mark, and perhaps the other one between its thousands."""
    other = re.escape("," if mark == "." else ".")
    whole = rf"(\d*|[1-9]\d{{0,2}}({other}\d{{2,3}})*{other}\d{{3}})"
    return rf"^[-+]?{whole}({re.escape(mark)}\d*)?([eE][-+]?\d+)?$"


def _marks_proven(text: pl.Series) -> set[str]:
    """The decimal marks that some number can only be read with."""
    point, comma = (text.str.contains(_pattern(mark)) for mark in ".,")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _settle(table: Table, written: pl.Series, text: pl.Series, marks: set[str]) -> str:
    if len(marks) == 1:
        return next(iter(marks))
    unclear = np.flatnonzero(text.str.contains(r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$").fill_null(False))
    if len(unclear):
        raise InputError(
            f'{table.name}, {table.where(unclear[:1])}: in "{written[int(unclear[0])]}" the mark '
            'may part decimals or thousands. Give the decimal mark, "." or ",".',
            ("decimal",),
        )
    return "."


def _parse(text: pl.Series, mark: str, may_differ: bool) -> pl.Series:
    other = "," if mark == "." else "."
    plain = text.str.replace_all(other, "", literal=True).str.replace(mark, ".", literal=True)
    numbers = plain.cast(pl.Float64, strict=False)
    numbers = numbers.set(~text.str.contains(_pattern(mark)).fill_null(True), None)
    if may_differ and numbers.null_count() > text.null_count():
        return numbers.fill_null(_parse(text, other, may_differ=False))
    return numbers

"""Finds the names and the first row of data under a file's titles, comments and unit rows."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from mineplanner.errors import InputError, listing
from mineplanner.formats.tables.numbers import BLANKS, looks_numeric
from mineplanner.formats.tables.table import Header, check_width, unique_names
from mineplanner.formats.tables.vendors import leapfrog_header, micromine_header

_COMMENT = re.compile(r"\s*(#|//|!|```|%(?=\s\w))")
# What a spreadsheet writes for a formula that failed, or for a number too wide, in any language.
_FAILED = re.compile(r'\s*"?(#[^\s#]+[!?]|#[NН]/[ADVД]|#NV|#YOK|#{3,}|Err:\d+)"?\s*')
_FEET = re.compile(r"[(\[]?(ft|feet|foot)[)\]]?", re.I)
# In a table whose rows hold no more numbers than this, one number marks a row as data.
FEW_NUMBERS = 3


@dataclass(frozen=True)
class Heading:
    """`start` counts the rows above the data."""

    names: list[str]
    start: int
    header: Header
    notes: tuple[str, ...]


def is_comment(row: list[str]) -> bool:
    """A row of numbers is data even if it starts with "#REF!", or with a name such as "#2A"."""
    if not row or not _COMMENT.match(row[0]):
        return False
    is_label = re.fullmatch(r"\s*#\S.*", row[0]) and not looks_numeric(row[0].strip()[1:])
    numbers = sum(map(looks_numeric, row[1:]))
    if _FAILED.fullmatch(row[0]):
        return not numbers and not row[0].strip(" #")
    return not (is_label and numbers >= max(3, len(row) / 2) and ":" not in "".join(row))


def find_heading(rows: list[list[str]], name: str, may_be_words: bool = False) -> Heading:
    """Works on the first rows of a file, already cut into fields."""
    counts = [0 if _is_remark(row) else sum(map(looks_numeric, row)) for row in rows]
    if may_be_words and (heading := _over_words(rows, counts, name)):
        return heading
    if not any(counts):
        problem = "holds no rows of numbers. It needs a row of names, then one row for each item."
        raise InputError(f"{name} {problem}")
    usual = max(Counter(c for c in counts if c).items(), key=lambda item: (item[1], item[0]))[0]
    width = max(_used(row) for row, count in zip(rows, counts, strict=True) if count == usual)
    check_width(name, width)
    # A title may hold as many numbers as a link does, but it is narrower.
    least = width if may_be_words else 0
    first_usual = next(
        n for n, own in enumerate(counts) if own >= usual and _used(rows[n]) >= least
    )

    names_at = _names_row(rows, counts, first_usual, width)
    header = leapfrog_header([" ".join(row) for row in rows[:first_usual]])
    start = 0 if names_at is None else names_at + 1
    if names_at is not None and (micromine := micromine_header(rows[start : start + 4])):
        header, start = micromine[0], start + micromine[1]

    def is_data(n: int) -> bool:
        """A bad cell does not make the first row a title."""
        if is_comment(rows[n]):
            return False
        if any(map(_FAILED.fullmatch, rows[n])) or counts[n] >= usual:
            return True
        if names_at is not None and usual <= FEW_NUMBERS:
            return counts[n] > 0 or (may_be_words and _may_link(rows[n]))
        return counts[n] >= 2 and (names_at is not None or len(rows[n]) == len(rows[first_usual]))

    start = next(filter(is_data, range(start, len(rows))), len(rows))

    notes = _skipped(rows, start, names_at)
    if names_at is None:
        return Heading([f"column {n + 1}" for n in range(width)], start, header, notes)
    names = rows[names_at][: max(width, _used(rows[names_at]))]
    if is_comment(names):
        unmarked = _COMMENT.sub("", names[0])
        names = names[1:] if not unmarked and len(names) > width else [unmarked or "#", *names[1:]]
    check_width(name, len(names))
    units = [cell.strip() for row in rows[names_at + 1 : start] for cell in row]
    if sum(bool(_FEET.fullmatch(unit)) for unit in units) >= 2:
        header = replace(header, length_unit="ft")
    return Heading(unique_names(names), start, header, notes)


def _over_words(rows: list[list[str]], counts: list[int], name: str) -> Heading | None:
    """The first row of several words, if the one under it has no number to mark it as data."""
    full = [n for n, row in enumerate(rows) if _used(row) > 1 and not is_comment(row)]
    # A title, or a heading over groups of columns, fills fewer cells than the names under it.
    while len(full) > 2 and not counts[full[1]] and _filled(rows[full[0]]) < _filled(rows[full[1]]):
        del full[0]
    if len(full) < 2 or counts[full[0]] or counts[full[1]]:
        return None
    # Over rows that all have a number, such as a lag, the second row may hold units.
    if len(full) > 2 and all(counts[n] for n in full[2:]) and not _may_link(rows[full[1]]):
        return None
    names = rows[full[0]][: _used(rows[full[0]])]
    check_width(name, len(names))
    start = next(n for n in range(full[0] + 1, len(rows)) if rows[n])
    return Heading(unique_names(names), start, Header(), _skipped(rows, full[0], None))


def _may_link(row: list[str]) -> bool:
    """A link names two different things, and a row of units has blanks or repeats itself."""
    words = [cell.strip() for cell in row if cell.strip().lower() not in BLANKS]
    return len(set(words)) == len(words) >= 2


def _skipped(rows: list[list[str]], start: int, names_at: int | None) -> tuple[str, ...]:
    """A note on the rows above the data, if any but the names holds something."""
    lines = [n + 1 for n in range(start) if n != names_at and _used(rows[n])]
    if not lines:
        return ()
    return (f"Read as titles, comments or units, and not as data: line {listing(lines)}.",)


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _used(row: list[str]) -> int:
    """The number of fields up to the last that is not empty."""
    return max((n + 1 for n, cell in enumerate(row) if cell.strip()), default=0)


def _is_remark(row: list[str]) -> bool:
    """A comment, or a labelled row such as Vulcan's "Variable defaults:"."""
    labels = (cell.strip().lower() for cell in row)
    return is_comment(row) or any(re.fullmatch(r"[a-z ]{4,}:|variable [a-z]+", c) for c in labels)


def _names_row(rows: list[list[str]], counts: list[int], data: int, width: int) -> int | None:
    """The row above the data with the most different words; a row of units repeats its own."""

    def score(n: int) -> tuple[bool, bool, bool, int]:
        cells = [cell.strip().lower() for cell in rows[n] if cell.strip() not in ("", "#")]
        words = {cell for cell in cells if cell not in BLANKS and not looks_numeric(cell)}
        fits = width - 1 <= len(cells) <= len(rows[data])
        return fits, len(set(cells)) == len(cells), not _is_remark(rows[n]), len(words)

    def may_name(n: int) -> bool:
        if any(map(_FAILED.fullmatch, rows[n][1:])):
            return False
        wide = _used(rows[n]) >= max(min(2, width), width / 2)
        if is_comment(rows[n]):
            return wide and score(n)[0] and not any(map(looks_numeric, rows[n]))
        # Some names may be numbers, as for realisations, but a row of data with a gap has more.
        words = _used(rows[n]) - counts[n] - sum(c.strip().lower() in BLANKS for c in rows[n])
        return wide and (counts[n] == 0 or words >= len(rows[data]) - counts[data] + 3)

    return max(filter(may_name, range(data)), key=score, default=None)

"""Reads another scheduler's activities and links, with the same tolerance as a block model."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from mineplanner.errors import InputError, did_you_mean, listing
from mineplanner.formats import names
from mineplanner.formats.columns import find_column
from mineplanner.formats.tables import read_table
from mineplanner.formats.tables.table import Dialect, Table

# By the name that a column is given here: the plan key that may name it, and what it is often called.
_ACTIVITY_COLUMNS = {
    "activity": ("name_column", "(activity|task)(name|id|code|no|number)?", "id", "name"),
    "days": ("days_column", "days|duration(ind|d)?(ays)?"),
    "value": ("value_column", "value", "profit|cashflow|netvalue|margin", names.VALUE),
    "earliest": ("earliest_column", "earliest(start)?(day|date)?|notbefore"),
    "ore": ("ore_column", "ore(t|tonnes|tons)?", names.TONNES),
    "level": ("level_column", "level"),
    "metres": ("", "(development|dev)?(metres|meters)|advance"),
    "fill": ("", "(back)?fill(volume|m3)?"),
    "kind": ("", "kind|(activity)?type"),
    "grade": ("", "(head)?grade"),
    "value_std": ("", "value(std|sd|stdev)"),
    **{axis: (axis, axis) for axis in "xyz"},
}
_LINK_COLUMNS = {
    "needs": ("needs_column", "needs|pred(ecessor)?s?(id|name)?|from(id)?|after|dependson"),
    "activity": ("waiting_column", "(activity|task|succ(essor)?)(id|name)?|to(id)?", "id|name"),
    "lag": ("lag_column", "(lag|delay)(ind|d)?(ays)?"),
}
_REALISATION = r"(?i)value_?\d+"
# No real duration, lag or amount is larger, and sums of such figures lose whole units.
_MOST_DAYS, _MOST_AMOUNT = 1e6, 1e15
# A spreadsheet's numbers for the years 2010 to 2069. As days, they are over a century away.
_SERIAL_DATES = 40_179, 62_093


@dataclass(frozen=True, eq=False)
class ActivityList:
    """`frame` has the columns that were recognised under their usual names, and the rest as they are.

    `renamed` gives the usual name of each such column of the file's `table`.
    """

    frame: pl.DataFrame
    table: Table
    renamed: Mapping[str, str]
    notes: tuple[str, ...]

    @property
    def realisations(self) -> list[str]:
        """The columns that hold the value in each realisation."""
        found = [name for name in self.frame.columns if re.fullmatch(_REALISATION, name)]
        return found if len(found) > 1 else []

    def column(self, name: str, key: str) -> str:
        """The column of numbers in `frame` that a plan means by `name`."""
        if name not in self.frame.columns:
            own = find_column(self.table, name, key)
            name = self.renamed.get(own, own)
        if self.frame[name].dtype == pl.String:
            flaw = self.table.flaws.get(name, "Choose a column of numbers.")
            raise InputError(f'{self.table.name}: the column "{name}" holds text. {flaw}', (key,))
        _check_range(self.table, name, self.frame[name], -_MOST_AMOUNT, _MOST_AMOUNT)
        return name


class Links(NamedTuple):
    """`frame` has `activity`, `needs` and `lag`, with every name listed and no circle."""

    frame: pl.DataFrame
    notes: tuple[str, ...] = ()


def read_activities(
    path: Path,
    dialect: Dialect,
    given: Mapping[str, str | None],
    most: int,
    start: datetime.date | None = None,
) -> ActivityList:
    """`given` holds the columns that plan keys name. `start` is the date of day 0."""
    table = _at_most(read_table(path, dialect), most, "activities")
    found = _recognised(table, _ACTIVITY_COLUMNS, given, ("activity", "days"))
    realisations = [name for name in table.frame.columns if re.fullmatch(_REALISATION, name)]
    if len(realisations) > 1 and found.get("value") in realisations and not given["value_column"]:
        del found["value"]
    if "value" not in found and len(realisations) < 2:
        raise _missing(table, "value", "value_column")

    known, notes = {"activity": _names(table, found["activity"])}, list(table.notes)
    if (is_twice := known["activity"].is_duplicated()).any():
        name = known["activity"].filter(is_twice)[0]
        where = table.where(np.flatnonzero(known["activity"] == name))
        raise InputError(
            f'{table.name}, {where}: "{name}" is listed twice. Give each its own name.'
        )
    days = pl.Series(table.numbers(found["days"]))
    _check_range(table, found["days"], days, 0, _MOST_DAYS)
    known["days"] = (days - 1e-9).ceil().cast(pl.Int64)
    if (known["days"] - days).gt(1e-9).any():
        notes.append(f'{table.name}: parts of a day in "{found["days"]}" were rounded up.')
    for name, own in found.items():
        if name == "earliest":
            known[name] = _days_from(table, own, start)
        elif name in ("level", "kind"):
            known[name] = _labels(table.frame[own])
        elif name in ("value", "ore", "metres", "fill", "value_std"):
            known[name] = _amounts(table, own, -_MOST_AMOUNT * (name == "value"), _MOST_AMOUNT)
        elif name not in known:
            known[name] = table.frame[own]
    if len(realisations) > 1:
        known |= {own: _amounts(table, own, -_MOST_AMOUNT, _MOST_AMOUNT) for own in realisations}
    others = {c.name: c for c in table.frame if c.name not in {*found.values(), *known}}
    renamed = {own: name for name, own in found.items()}
    return ActivityList(pl.DataFrame(known | others), table, renamed, tuple(notes))


def read_links(
    path: Path, dialect: Dialect, given: Mapping[str, str | None], most: int, listed: ActivityList
) -> Links:
    table = _at_most(read_table(path, replace(dialect, may_be_words=True)), most, "links")
    found = _recognised(table, _LINK_COLUMNS, given, ("activity", "needs"))
    waiting, needed = (_rows_of(table, found[name], listed) for name in ("activity", "needs"))
    activities = listed.frame["activity"]
    if len(circle := _circle(waiting, needed, len(activities))):
        shown = " needs ".join(activities.gather(waiting[[*circle, circle[0]][:9]]))
        raise InputError(
            f"{table.name}, {table.where(np.sort(circle))}: the links form a circle, in which "
            f"{shown}{', and so on' * (len(circle) > 8)}. Remove one of them."
        )
    lags = pl.zeros(len(waiting), eager=True)
    if "lag" in found:
        lags = _amounts(table, found["lag"], -_MOST_DAYS, _MOST_DAYS)
    links = {"activity": activities.gather(waiting), "needs": activities.gather(needed)}
    frame = pl.DataFrame(links | {"lag": (lags - 1e-9).ceil().cast(pl.Int64)})
    return Links(frame, tuple(f"{table.name}: {note}" for note in table.notes))


def _at_most(table: Table, most: int, things: str) -> Table:
    if len(table.frame) > most:
        raise InputError(
            f"{table.name} has {len(table.frame):,} {things}, and the limit is {most:,}. Join "
            "short activities, or schedule a part of the mine."
        )
    return table


def _recognised(
    table: Table,
    wanted: Mapping[str, tuple[str, ...]],
    given: Mapping[str, str | None],
    needed: tuple[str, ...],
) -> dict[str, str]:
    """The file's column for each usual name that it has."""
    found: dict[str, str] = {}
    for name, (key, *_) in wanted.items():
        if own := given.get(key):
            column = find_column(table, own, key)
            if column in found.values():
                raise InputError(f'{table.name}: "{column}" is named for two things.', (key,))
            found[name] = column
    for name, (key, *patterns) in wanted.items():
        free = [column for column in table.frame.columns if column not in found.values()]
        if name not in found and (own := name if name in free else names.named(free, *patterns)):
            found[name] = own
        if name in needed and name not in found:
            raise _missing(table, name, key)
    return found


def _missing(table: Table, name: str, key: str) -> InputError:
    has = listing(table.frame.columns, 12)
    return InputError(f'{table.name} needs a column "{name}". It has {has}. Name it.', (key,))


def _labels(column: pl.Series) -> pl.Series:
    """Whole numbers stay numbers, so that they sort as such."""
    if column.dtype == pl.String:
        return column.str.strip_chars().str.replace(r"^'([-+=@])", "$1")  # a spreadsheet's guard
    is_whole = ((column % 1 == 0) & (column.abs() < _MOST_AMOUNT)).all()
    if is_whole:
        return column.cast(pl.Int64)
    return pl.Series([None if n is None else f"{n:.15g}" for n in column], dtype=pl.String)


def _names(table: Table, column: str) -> pl.Series:
    texts = _labels(table.frame[column]).cast(pl.String)
    if (is_blank := texts.fill_null("") == "").any():
        where = table.where(np.flatnonzero(is_blank))
        raise InputError(f'{table.name}, {where}: "{column}" is blank. Name an activity there.')
    return texts


def _rows_of(table: Table, column: str, listed: ActivityList) -> np.ndarray:
    """The row of the activity that each link names."""
    texts, activities = _names(table, column), listed.frame["activity"]
    rows = texts.replace_strict(activities, np.arange(len(activities)), default=None)
    for plain in (_as_number, _as_seen):
        if rows.has_nulls():
            known = plain(activities)
            is_clear = known.is_not_null() & known.is_unique()
            own = is_clear.arg_true().cast(pl.Int64)
            rows = rows.fill_null(
                plain(texts).replace_strict(known.filter(is_clear), own, default=None)
            )
    if rows.has_nulls():
        name = texts.filter(rows.is_null())[0]
        more = texts.filter(rows.is_null()).n_unique() - 1
        raise InputError(
            f"{table.name}, {table.where(np.flatnonzero(texts == name))}: there is no activity "
            f'"{name}" in {listed.table.name}. {did_you_mean(name, activities.head(20_000))}'
            + f" Other names that it lacks: {more:,}."
            * (more > 0)
        )
    return rows.to_numpy().astype(np.int64)


def _as_number(texts: pl.Series) -> pl.Series:
    """One table may keep "007" as text where the other, all numbers, has read it as 7."""
    return texts.cast(pl.Float64, strict=False)


def _as_seen(texts: pl.Series) -> pl.Series:
    """Names that look the same may differ in how their accents and spaces are stored."""
    return texts.str.normalize("NFC").str.replace_all(r"\s+", " ")


def _amounts(table: Table, column: str, least: float, most: float) -> pl.Series:
    """A blank is 0."""
    own = table.frame[column]
    if own.dtype == pl.String and own.null_count() < len(own):
        table.numbers(column)  # which says where the text is
    amounts = own.cast(pl.Float64).fill_nan(None).fill_null(0.0)
    _check_range(table, column, amounts, least, most)
    return amounts


def _check_range(table: Table, column: str, amounts: pl.Series, least: float, most: float) -> None:
    is_wrong = ~amounts.fill_nan(None).is_between(least, most).fill_null(True)
    if is_wrong.any():
        raise InputError(
            f'{table.name}, {table.where(np.flatnonzero(is_wrong))}: "{column}" is '
            f"{amounts.filter(is_wrong)[0]:g}. It must be from {least + 0:g} to {most:g}."
        )


def _days_from(table: Table, column: str, start: datetime.date | None) -> pl.Series:
    """Days from the start, given as such or as dates. A blank is day 0."""
    own = table.frame[column]
    if own.dtype != pl.String or own.null_count() == len(own):
        days = _amounts(table, column, -_MOST_DAYS, _MOST_DAYS).ceil().cast(pl.Int64)
        if (is_serial := days.is_between(*_SERIAL_DATES)).any():
            raise InputError(
                f'{table.name}, {table.where(np.flatnonzero(is_serial))}: "{column}" is '
                f"{days.filter(is_serial)[0]}, which looks like a spreadsheet's number for a date. "
                "Give days from the start, or dates as year-month-day."
            )
        return days
    written = own.str.extract(r"^\s*(\d{4}[-/.]\d\d?[-/.]\d\d?)(?:$|[ T])")
    dates = written.str.replace_all("[/.]", "-").str.to_date("%F", strict=False)
    if (is_wrong := dates.is_null() & own.is_not_null()).any():
        raise InputError(
            f'{table.name}, {table.where(np.flatnonzero(is_wrong))}: "{column}" holds '
            f'"{own.filter(is_wrong)[0]}". Give only days from the start, or only dates as '
            "year-month-day."
        )
    if start is None:
        raise InputError(f'{table.name} has dates in "{column}". Give this too.', ("start_date",))
    return (dates - start).dt.total_days().fill_null(0)


def _circle(waiting: np.ndarray, needed: np.ndarray, count: int) -> np.ndarray:
    """The rows of links that lead round in a circle, in its order; none if there is no circle."""
    from scipy import sparse  # slow to import
    from scipy.sparse.csgraph import connected_components

    graph = sparse.csr_array((np.ones(len(waiting)), (waiting, needed)), shape=(count, count))
    group = connected_components(graph, connection="strong")[1]
    inner = np.flatnonzero(group[waiting] == group[needed])
    if not len(inner):
        return inner
    # Every activity of such a group has a link within it, so following those must come round.
    link_of = np.full(count, -1)
    link_of[waiting[inner]] = inner
    walked: dict[int, int] = {}
    link = int(inner[0])
    while link not in walked:
        walked[link] = len(walked)
        link = int(link_of[needed[link]])
    return np.array(list(walked)[walked[link] :])

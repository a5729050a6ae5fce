"""What there is to schedule, just as two files or the plan's development give it.

The solver and the audit both start here, so nothing is worked out in this module.
"""

import datetime
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import polars as pl

from mineplanner.engine.result import Result
from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError
from mineplanner.formats.activities import ActivityList, Links, read_activities, read_links
from mineplanner.formats.tables.table import Dialect
from mineplanner.model.economics import Economics
from mineplanner.model.grid import Grid
from mineplanner.model.parameters import blaming
from mineplanner.model.units import METRES, Units
from mineplanner.underground.mineschedule.parameters import MAX_ACTIVITIES, MAX_LINKS, ScheduleRules
from mineplanner.underground.stopes.designs import chosen_design

# The task whose result the activities are made from, and the kind of activity that drives it.
DEVELOPMENT = "development"
NO_LINKS = pl.DataFrame(schema={"activity": pl.String, "needs": pl.String, "lag": pl.Int64})


@dataclass(frozen=True, eq=False)
class Listed:
    """Two tables from elsewhere."""

    activities: ActivityList
    links: Links
    units: Units
    economics: Economics | None


@dataclass(frozen=True, eq=False)
class Developed:
    """The result of the plan's development, and of the `design` that it reaches, if there is one.

    A drive serves a floor or a roof within `tolerance` of it. Stepped stopes lie on `grid`.
    """

    result: Result
    tolerance: float
    units: Units = field(default_factory=Units)
    economics: Economics | None = None
    design: Result | None = None
    grid: Grid | None = None

    @property
    def stopes(self) -> pl.DataFrame:
        return self.result.tables["stopes"]

    @property
    def segments(self) -> pl.DataFrame:
        return self.result.tables[DEVELOPMENT]

    @property
    def openings(self) -> pl.DataFrame:
        """The raises and bays, of which there may be none."""
        return self.result.tables.get("raises_and_bays", self.segments.clear())

    @property
    def money(self) -> str:
        """The column of what a stope earns. Beside a profit, its value is only a score."""
        return "profit" if "profit" in self.stopes.columns else "value"


Source = Listed | Developed


def source_of(inputs: Inputs, rules: ScheduleRules) -> Source:
    if rules.activities is None:
        return developed(inputs)
    given = tuple((key, own) for key, own in rules if key.endswith("_column") or key in "xyz")
    files = [Path(own) for own in (rules.activities, rules.links) if own]
    stamps = tuple((f.stat().st_mtime_ns, f.stat().st_size) for f in files if f.is_file())
    dialect = Dialect.of(rules)
    with blaming("activities", rules):
        activities = _activities(files[0], dialect, given, rules.day_zero, stamps)
    with blaming("links", rules):
        dialect = Dialect(dialect.separator, dialect.decimal, dialect.encoding, rules.links_sheet)
        links = _links(files[1], dialect, given, activities) if rules.links else Links(NO_LINKS)
    return Listed(
        activities, links, inputs.units, inputs.economics if inputs.has_economics else None
    )


def developed(inputs: Inputs) -> Developed:
    if DEVELOPMENT not in inputs.earlier:
        raise InputError(
            "There is nothing to schedule. Name a table of activities, or run Development first.",
            ("activities",),
        )
    result, rules, design = inputs.earlier[DEVELOPMENT], inputs.rules.get(DEVELOPMENT), None
    units = Units("ft" if result.units.get("length") == "ft" else "m", inputs.units.mass)
    if len(inputs.earlier) > 1 and getattr(rules, "stopes", None) is None:
        design = chosen_design(inputs.earlier, getattr(rules, "design", None), "Run one first.")
    return Developed(
        result,
        getattr(rules, "level_tolerance", None) or 1 / METRES[units.length],
        units,
        inputs.economics if inputs.has_economics else None,
        design,
        (design and design.grid) or (inputs.model.grid if inputs.has_model else None),
    )


# A dialog asks at every keystroke, so the last tables are kept while their files stay the same.
@lru_cache(maxsize=1)
def _activities(
    path: Path,
    dialect: Dialect,
    given: tuple[tuple[str, str | None], ...],
    start: datetime.date | None,
    _stamps: tuple[object, ...],
) -> ActivityList:
    return read_activities(path, dialect, dict(given), MAX_ACTIVITIES, start)


@lru_cache(maxsize=1)
def _links(
    path: Path, dialect: Dialect, given: tuple[tuple[str, str | None], ...], listed: ActivityList
) -> Links:
    return read_links(path, dialect, dict(given), MAX_LINKS, listed)

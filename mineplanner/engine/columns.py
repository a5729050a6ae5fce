"""Declares a result's tables, columns and totals: their labels, their units and how they sum.

Tables in the window, workbooks, reports and the manual all take them from here. CSV files and
`summary.json` keep the plain names.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import polars as pl

from mineplanner.engine.result import Result
from mineplanner.model.units import GRADE_UNITS, Units

# In a declared name, these stand for a grade's column, and for any other name of the planner's.
GRADE, NAME = "<grade>", "<name>"
_ELEMENTS = {
    "ag": "Silver", "as": "Arsenic", "au": "Gold", "co": "Cobalt", "cu": "Copper", "fe": "Iron",
    "mn": "Manganese", "mo": "Molybdenum", "ni": "Nickel", "pb": "Lead", "pd": "Palladium",
    "pt": "Platinum", "s": "Sulphur", "sn": "Tin", "zn": "Zinc",
}  # fmt: skip


class Column(NamedTuple):
    """`unit` may hold {length}, {mass} or {grade}, and "{}" in `label` is the planner's own name.

    `total` says what stands under the column: its sum, or its mean. That is by tonnes, unless
    `weights` says what the column is a grade of.
    """

    label: str
    unit: str = ""
    total: Literal["sum", "mean", "none"] = "none"
    weights: pl.Expr | None = None

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


class Table(NamedTuple):
    """It has a row for each `row`. With `has_total`, the rows are parts of one whole."""

    title: str
    row: str
    columns: Mapping[str, Column]
    has_total: bool = False
    is_printed: bool = False


def money(label: str) -> Column:
    return Column(label, "$", "sum")


def mass(label: str) -> Column:
    return Column(label, "{mass}", "sum")


def length(label: str) -> Column:
    return Column(label, "{length}")


def count(label: str) -> Column:
    return Column(label, "", "sum")


PLACE = {"x": length("East"), "y": length("North"), "z": length("Elevation")}
ROCK = {"tonnes": mass("Tonnes"), GRADE: Column("{}", "{grade}", "mean"), "value": money("Value")}
CASH = {"cash_flow": money("Cash flow"), "discounted": money("Discounted")}
PROOF = {
    "objective": Column("Objective", "$"),
    "bound": Column("Proven bound", "$"),
    "gap": Column("Gap"),
    "status": Column("Status"),
    "seconds": Column("Time", "s"),
}


@dataclass(frozen=True)
class Schema:
    """Every table and total that a tool may give."""

    tables: Mapping[str, Table] = field(default_factory=dict)
    totals: Mapping[str, Column] = field(default_factory=dict)

    def __or__(self, other: "Schema") -> "Schema":
        return Schema({**self.tables, **other.tables}, {**self.totals, **other.totals})

    def find(self, name: str, units: Mapping[str, str], table: str | None = None) -> Column | None:
        """The declaration of a column, or of a total if no `table` is named."""
        own = self.tables[table].columns if table and table in self.tables else self.totals
        everywhere = (own, self.totals, *(each.columns for each in self.tables.values()), PROOF)
        for columns in everywhere:
            if name in columns:
                return columns[name]
        for placeholder in (GRADE, NAME):
            # The longest first, or "planned_au" would be a grade of its own.
            pairs = (pair for columns in everywhere for pair in columns.items())
            for pattern, column in sorted(pairs, key=lambda pair: -len(pair[0])):
                if placeholder not in pattern:
                    continue
                found = re.fullmatch(pattern.replace(placeholder, "(.+)"), name)
                if found and (placeholder == NAME or units.get(found[1]) in GRADE_UNITS):
                    word = _grade_label(found[1]) if placeholder == GRADE else found[1]
                    label = column.label.format(word)
                    label = label[0].upper() + label[1:] if placeholder == NAME else label
                    unit = column.unit.replace("{grade}", units.get(found[1], ""))
                    return column._replace(label=label, unit=unit)
        return None

    def column(self, name: str, units: Mapping[str, str], table: str | None = None) -> Column:
        """With its unit spelt out. A column of the planner's own file keeps its name."""
        return (self.find(name, units, table) or Column(name))._replace(unit=units.get(name, ""))

    def units_of(self, result: Result, units: Units, grade_unit: str) -> dict[str, str]:
        """The unit of every column and total. A solver gives only those of grades and metals."""
        places: list[tuple[str, str | None]] = [
            *((name, None) for name, _ in flat_totals(result.totals)),
            *((name, key) for key, table in result.tables.items() for name in table.columns),
            *((name, None) for name in self.totals if GRADE not in name and NAME not in name),
        ]
        declared = ((name, self.find(name, result.units, table)) for name, table in places)
        spelt = {n: units.spell(own.unit, grade_unit) for n, own in declared if own and own.unit}
        return spelt | dict(result.units)


def flat_totals(totals: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each total by its name, with those of groups such as `costs` among them."""
    for name, value in totals.items():
        if isinstance(value, Mapping):
            yield from flat_totals(value)
        else:
            yield name, value


def _grade_label(name: str) -> str:
    """An element's name for its bare symbol; "Au_OK" says more, and so it stays."""
    symbol = re.sub(r"[_ ](ppm|pct|gpt|gt|grade)$", "", name.lower())
    return _ELEMENTS.get(symbol, name)

"""A result's totals and a plan's settings, in words and rows for people."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import polars as pl

from mineplanner.engine.columns import Column, flat_totals
from mineplanner.engine.result import Result
from mineplanner.formats.figures import percent, short, spelt
from mineplanner.model.parameters import Parameters, Setting
from mineplanner.model.units import Units
from mineplanner.study.plan import Plan
from mineplanner.study.run import Solved

STATUS_WORDS = {
    "optimal": "proven optimal",
    "within_gap": "within the gap",
    "time_limit": "time limit reached",
    "stalled": "stopped improving",
    "running": "still solving",
    "cancelled": "stopped",
    "heuristic": "heuristic",
    "analysed": "analysed",
}


class Figure(NamedTuple):
    name: str
    label: str
    value: Any
    unit: str


def proof_line(result: Result) -> str:
    """A result's value, its gap and why its solve ended."""
    gap = "no bound" if result.bound is None else f"gap {percent(result.gap)}"
    unit = result.units.get("objective", "$")

    def amount(number: float) -> str:
        return f"$ {short(number)}" if unit == "$" else f"{short(number)} {unit}"

    above = " above the cut-off" * ("stope_cutoff" in result.totals)
    line = f"{amount(result.objective)}{above}, {gap}, "
    within = "after" if result.status in ("running", "stalled") else "in"
    line += f"{STATUS_WORDS[result.status]} {within} {result.seconds:.1f} s"
    edits = result.totals.get("edit_cost")
    return line if edits is None else f"{line}; the edits cost {amount(edits)}"


def totals(solved: Solved) -> list[Figure]:
    """The objective, its proof and the task's own totals."""
    result = solved.result
    money = result.units.get("objective", "$")
    proof = {
        "objective": (result.objective, money),
        "bound": (result.bound, money),
        "gap": (None if result.gap is None else 100 * result.gap, "%"),
        "status": (STATUS_WORDS[result.status], ""),
        "seconds": (round(result.seconds, 2), "s"),
    }
    own = {
        name: (in_words(value) if isinstance(value, list) else value, result.units.get(name, ""))
        for name, value in flat_totals(result.totals)
    }
    return [
        Figure(name, solved.column(name).label, value, unit)
        for name, (value, unit) in (proof | own).items()
    ]


def assumptions(plan: Plan, task: str | None, units: Units) -> list[Figure]:
    """Each setting that bears on a task, under its plan key."""
    grade = plan.economics.grade_unit if plan.economics else ""
    density = plan.model.density_unit if plan.model else ""
    return [
        Figure(
            key,
            key,
            in_words(value) if isinstance(value, tuple | bool) else value,
            ""
            if isinstance(value, str)
            else units.spell(setting_of(plan, key).unit, grade, density),
        )
        for key, value in plan.settings(task).items()
    ]


def setting_of(plan: Plan, key: str) -> Setting:
    """The label and unit behind a dotted key such as "economics.metals[1].price"."""
    first, *middle, last = re.sub(r"\[\d+\]", "", key).split(".")
    table: type[Parameters] = type(plan.tables()[first])
    for name in middle:
        table = table.nested(name) or table
    return table.setting(last)


def label_of(plan: Plan, key: str) -> str:
    """A dotted key as its dialog has it: "economics.metals[1].price" may be "au: Price"."""
    table, *path = key.split(".")
    holder: Any = plan.tables()[table]
    words = []
    for part in path:
        name, *number = re.findall(r"\w+", part)
        label, holder = holder.setting(name).label, getattr(holder, name)
        if number:
            holder = holder[int(number[0]) - 1]
            names = (getattr(holder, own, None) for own in ("name", "column", "zone"))
            own = next((own for own in names if own is not None), number[0])
            label = str(own) if name == "metals" else f"{label}, {own}"
        words.append(label)
    return ": ".join(words)


def in_words(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(map(in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.10g}" if isinstance(value, float) else spelt(value)


def column_totals(table: pl.DataFrame, columns: Mapping[str, Column]) -> pl.DataFrame:
    """One row: amounts summed, and grades and shares averaged by tonnes. The rest is blank."""
    usual = next(
        (table[n] for n in ("tonnes", "volume") if n in table.columns and table[n].sum()), None
    )

    def total(column: pl.Series) -> float | None:
        own = columns[column.name]
        if own.total == "none" or not column.dtype.is_numeric() or not column.count():
            return None
        if own.total == "sum":
            return float(column.sum())
        weights = usual if own.weights is None else table.select(own.weights).to_series()
        if weights is None or not weights.sum():
            return None
        return float((column * weights).sum()) / float(weights.sum())

    figures = {column.name: pl.Series([total(column)], dtype=pl.Float64) for column in table}
    label = {name: pl.Series([f"{len(table):,} in all"]) for name in table.columns[:1]}
    return pl.DataFrame(figures | label)

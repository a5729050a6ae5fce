"""What a report says of a result: its figures, its proof, its assumptions and its tables."""

import re
from collections.abc import Callable
from operator import call
from pathlib import Path
from typing import Any

import polars as pl

from mineplanner.engine.columns import PROOF
from mineplanner.errors import counted
from mineplanner.formats.figures import decimals, percent, short, spelt
from mineplanner.study import summary
from mineplanner.study.plan import TASKS
from mineplanner.study.run import Solved

MOST_ROWS, MOST_COLUMNS, MAIN_FIGURES = 120, 10, 12
# Where a thing lies and how it was worked out matter less on paper than what it holds.
_MINOR = re.compile(
    r"[xyz](_m..)?|azimuth|volume|blocks|start|days|planned_.*|.*_limit|.*_metal|.*_std"
)
_LEADING = re.compile(r"value|cash_flow|discounted|npv|tonnes|ore|z_min")
# Tables of what a tool left, and what each of their rows is.
_LEFT = dict.fromkeys(("unreached", "unmined"), ("stope", "stopes")) | {
    "left_out": ("activity", "activities")
}
_GROUPS = {"model": "Block model", "economics": "Economics", "solver": "When the solver stops"}


def amount(value: Any, unit: str) -> str:
    if isinstance(value, bool | str):
        return summary.in_words(value)
    if unit == "0 to 1":
        return f"{value:.1%}"
    number = short(value).replace(" ", "\u00a0") if abs(value) >= 1e6 else spelt(value)
    return f"$\u00a0{number}" if unit == "$" else f"{number} {unit}".strip()


def figures(solved: Solved) -> list[list[str]]:
    """Its objective first. Totals of 0 say nothing."""
    first, *rest = summary.totals(solved)
    kept = [own for own in rest if own.value and own.name not in PROOF]
    same = [own for own in kept if (own.value, own.unit) == (first.value, first.unit)][:1]
    ordered = [
        *(same or [first._replace(label="Result")]),
        *(own for own in kept if own not in same),
    ]
    return [[own.label, amount(own.value, own.unit)] for own in ordered]


def proof(solved: Solved) -> str:
    result = solved.result
    checks = f"It passed {counted(len(result.audit), 'independent check')}."
    if result.status == "analysed":
        return f"This is an analysis, so it has no gap. {checks}"
    if result.bound is None:
        return f"This method does not prove how far its result is from the best. {checks}"
    if result.status == "optimal":
        return f"No better result exists under these rules: the gap is 0. {checks}"
    most = amount(result.bound, result.units.get("objective", "$"))
    ending = f"The solve ended after {result.seconds:.0f} s: {summary.STATUS_WORDS[result.status]}."
    gap = f"Under these rules no result is worth more than {most}, a gap of {percent(result.gap)}."
    return f"{gap} {ending} {checks}"


def left_out(all_solved: list[Solved]) -> list[str]:
    lines = []
    for solved in all_solved:
        for name, table in solved.result.tables.items():
            if name in _LEFT and len(table):
                rows = f"{len(table):,} {_LEFT[name][len(table) > 1]}"
                reason = (
                    f' The commonest reason: "{table["reason"].mode().sort()[0]}"'
                    if "reason" in table
                    else ""
                )
                lines.append(f"{TASKS[solved.task].title} leaves out {rows}.{reason}")
    return [*lines, "No cost, tax or rule is counted beyond those under Assumptions."]


def assumptions(all_solved: list[Solved]) -> list[dict[str, Any]]:
    """In groups, under the labels of the dialogs. Settings that are off are left out."""
    chosen, groups = all_solved[0], dict[str, list[list[str]]]()
    shown = {**_GROUPS, **{own.task: TASKS[own.task].title for own in all_solved}}
    settings = chosen.plan.settings(chosen.task)
    for own in summary.assumptions(chosen.plan, chosen.task, chosen.units):
        table, *path = own.name.split(".")
        if table not in shown or own.value in (0, "no", ""):
            continue
        setting = summary.setting_of(chosen.plan, own.name)
        label = summary.label_of(chosen.plan, own.name)
        text = Path(own.value).name if setting.entry == "file" else summary.in_words(own.value)
        if setting.entry == "range":
            text = " to ".join(dict.fromkeys(text.split("; ")))
        elif isinstance(own.value, float) and abs(own.value) < 1:
            text = f"{own.value:.4g}"
        unit = own.unit * (" to " not in own.unit)
        if own.name.startswith("economics.metals["):
            if path[-1] in ("column", "price_unit"):  # the label and the price say these
                continue
            sold_by = settings.get(f"{table}.{path[0]}.price_unit")
            unit = f"$/{sold_by}" if unit == "$" else unit
        groups.setdefault(shown[table], []).append([label, f"{text} {unit}".strip()])
    return [{"title": title, "rows": _fewer(rows)} for title, rows in groups.items()]


def _fewer(rows: list[list[str]]) -> list[list[str]]:
    more = [["", f"and {len(rows) - MOST_ROWS:,} more, in the Excel export"]]
    return rows[:MOST_ROWS] + more * (len(rows) > MOST_ROWS)


def tables(solved: Solved, most_rows: int, but: set[str]) -> list[dict[str, Any]]:
    names = [
        name for name, own in solved.schema.tables.items() if own.is_printed and name not in but
    ]
    found = {name: solved.result.tables[name] for name in names if name in solved.result.tables}
    return [_table(solved, name, table, most_rows) for name, table in found.items() if len(table)]


def _table(solved: Solved, name: str, table: pl.DataFrame, most_rows: int) -> dict[str, Any]:
    filled = [own.name for own in table if own.null_count() < len(own)]
    ranked = sorted(
        filled[1:], key=lambda n: 0 if _LEADING.fullmatch(n) else 2 if _MINOR.fullmatch(n) else 1
    )
    shown = table[[own for own in filled if own in (filled[0], *ranked[: MOST_COLUMNS - 1])]]
    columns = solved.columns(name)
    writers = [_writer(own, columns[own.name].unit) for own in shown]
    rows = [list(map(call, writers, row)) for row in shown.head(most_rows).rows()]
    total = []
    if solved.schema.tables[name].has_total and len(table) > 1:
        total = list(
            map(call, writers, summary.column_totals(table, columns)[shown.columns].row(0))
        )
    rest = f"These are the first {most_rows} of {len(table):,} rows. The Excel export has them all."
    return {
        "title": solved.table_title(name),
        "headings": [columns[own].heading for own in shown.columns],
        "are_numbers": [own.dtype.is_numeric() for own in shown],
        "rows": rows,
        "total": total,
        "note": rest * (len(table) > most_rows),
    }


def _writer(column: pl.Series, unit: str) -> Callable[[Any], str]:
    """Large amounts go in millions, or ten columns of them would run into each other."""
    places = decimals(column)
    is_amount = column.dtype.is_float() and unit not in ("m", "ft")
    is_large = is_amount and column.abs().sum() >= 1e7 and (column.abs() >= 1e6).any()

    def written(value: Any) -> str:
        if is_large and isinstance(value, float) and value:
            return f"{value / 1e6:,.2f}\u00a0M"
        return spelt(value, places)

    return written

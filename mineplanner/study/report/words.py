"""What a report says of a result: its figures, its proof, its assumptions and its tables."""

import re
from collections.abc import Callable
from contextlib import suppress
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
_ENDINGS = {
    "within_gap": "once it was as close as was asked",
    "time_limit": "at its time limit",
    "stalled": "when it stopped improving",
    "heuristic": "with nothing more to try",
}
# Settings that only say how a file was read, or that the other rows show.
_UNPRINTED = re.compile(r"model\.(stray_rows|.*_unit)|.*\]\.(name|zone|column|price_unit)")
# Tables of settings that only the `method` of that name reads.
_METHODS = ("clustering", "greedy_dp")
_GROUPS = {"model": "Block model", "economics": "Economics"}


def _named(solved: Solved, text: str, name: str = "") -> str:
    """A task or a plan key as the dialogs have it, and other text as it is. `name` is its field."""
    if name in ("design", "task") and text in TASKS:
        return TASKS[text].title
    keys = text.split("; ")
    if "." in text and all(own.split(".")[0] in solved.plan.tables() for own in keys):
        with suppress(KeyError, IndexError, AttributeError, TypeError, ValueError):
            return "; ".join(summary.label_of(solved.plan, own) for own in keys)
    return text


def amount(value: Any, unit: str) -> str:
    if isinstance(value, bool | str):
        return summary.in_words(value)
    if unit == "0 to 1":
        return f"{value:.1%}"
    if unit == "day":
        return f"day {value:,}"
    if unit == "years":
        return f"{value:.1f} years"
    number = short(value).replace(" ", "\u00a0") if abs(value) >= 1e6 else spelt(value)
    return f"$\u00a0{number}" if unit == "$" else f"{number} {unit}".strip()


def figures(solved: Solved) -> list[list[str]]:
    """Its objective first, under its own name if it has one. Totals of 0 say nothing."""
    first, *rest = summary.totals(solved)
    kept = [own for own in rest if own.value and own.name not in PROOF]
    same = [own for own in kept if amount(*own[2:]) == amount(*first[2:])][:1]
    ordered = [
        *(same or [first._replace(label="Result")]),
        *(own for own in kept if own not in same),
    ]
    return [[own.label, _named(solved, amount(own.value, own.unit), own.name)] for own in ordered]


def main_figures(solved: Solved) -> list[list[str]]:
    """For the first page, where a date will do for its day."""
    return [own for own in figures(solved) if not own[1].startswith("day ")][:MAIN_FIGURES]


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
    why = _ENDINGS.get(result.status, "when it was stopped")
    ending = f"The search ended after {result.seconds:.1f} s, {why}."
    gap = f"Under these rules no result is worth more than {most}, a gap of {percent(result.gap)}."
    return f"{gap} {ending} {checks}"


def proof_of_basis(earlier: list[Solved]) -> str:
    """A step's gap holds only for the results that it was given."""
    gaps = [
        f"{TASKS[own.task].title.lower()}, {percent(own.result.gap)}"
        for own in earlier
        if own.result.gap is not None
    ]
    return f"That takes the earlier steps as given. Their gaps are: {'; '.join(gaps)}." * bool(gaps)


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
    steps = {own.task: TASKS[own.task].title for own in (*all_solved[1:], chosen)}
    shown = {**_GROUPS, **steps, "solver": "When the solver stops"}
    settings = chosen.plan.settings(chosen.task)
    for own in summary.assumptions(chosen.plan, chosen.task, chosen.units):
        table, *path = own.name.split(".")
        if table not in shown or own.value in (0, "no", "") or _UNPRINTED.fullmatch(own.name):
            continue
        if path[0] in _METHODS and settings.get(f"{table}.method") != path[0]:
            continue
        setting = summary.setting_of(chosen.plan, own.name)
        label = summary.label_of(chosen.plan, own.name)
        text = Path(own.value).name if setting.entry == "file" else summary.in_words(own.value)
        if setting.entry == "range":
            text = " to ".join(dict.fromkeys(text.split("; ")))
        elif isinstance(own.value, str) and setting.entry != "file":
            text = _named(chosen, text, path[-1])
        elif own.unit == "0 to 1" and isinstance(own.value, int | float):
            text = f"{100 * own.value:.4g}%"
        elif isinstance(own.value, float) and abs(own.value) < 1:
            text = f"{own.value:.4g}"
        unit = own.unit * (" to " not in own.unit)
        if own.name.startswith("economics.metals["):
            sold_by = settings.get(f"{table}.{path[0]}.price_unit")
            unit = f"$/{sold_by}" if unit == "$" else unit
        groups.setdefault(shown[table], []).append([label, f"{text} {unit}".strip()])
    notes = {_GROUPS["model"]: list(chosen.inputs.notes)}
    return [
        {"title": title, "rows": _fewer(groups.get(title, [])), "notes": notes.get(title, [])}
        for title in shown.values()
        if groups.get(title) or notes.get(title)
    ]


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
    if "reason" in filled:  # it needs the room
        filled = [own for own in filled if not _MINOR.fullmatch(own)]
    ranked = sorted(
        filled[1:], key=lambda n: 0 if _LEADING.fullmatch(n) else 2 if _MINOR.fullmatch(n) else 1
    )
    shown = table[[own for own in filled if own in (filled[0], *ranked[: MOST_COLUMNS - 1])]]
    columns = solved.columns(name)
    # Columns of one unit are read against each other, so they go in millions together.
    large = {columns[own.name].unit for own in shown if _is_large(own)} - {""}
    writers = [
        _writer(own, columns[own.name].unit, columns[own.name].unit in large) for own in shown
    ]
    rows = [list(map(call, writers, row)) for row in shown.head(most_rows).rows()]
    if "parameter" in shown.columns:
        place = shown.columns.index("parameter")
        rows = [[*row[:place], _named(solved, row[place]), *row[place + 1 :]] for row in rows]
    total = []
    if solved.schema.tables[name].has_total and len(table) > 1:
        total = list(
            map(call, writers, summary.column_totals(table, columns)[shown.columns].row(0))
        )
    rest = f"These are the first {most_rows} of {len(table):,} rows. The Excel export has them all."
    return {
        "title": solved.table_title(name),
        "headings": [_named(solved, columns[own].heading) for own in shown.columns],
        "are_numbers": [own.dtype.is_numeric() for own in shown],
        "rows": rows,
        "total": total,
        "note": rest * (len(table) > most_rows),
    }


def _is_large(column: pl.Series) -> bool:
    return column.dtype.is_float() and column.abs().sum() >= 1e7 and (column.abs() >= 1e6).any()


def _writer(column: pl.Series, unit: str, is_beside_large: bool = False) -> Callable[[Any], str]:
    """Large amounts go in millions, or ten columns of them would run into each other."""
    places, whole = decimals(column), column.abs().sum() if column.dtype.is_float() else 0
    is_large = unit not in ("m", "ft") and (_is_large(column) or (is_beside_large and whole >= 1e6))
    millions_places = 2 if whole < 1e9 else 1 if whole < 1e10 else 0

    def written(value: Any) -> str:
        if is_large and isinstance(value, float) and value:
            return f"{value / 1e6:,.{millions_places}f}\u00a0M"
        return spelt(value, places)

    return written

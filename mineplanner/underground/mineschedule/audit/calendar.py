"""The starts against their links and dates, and each period against its limits."""

import datetime
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.underground.mineschedule.audit.times import Times
from mineplanner.underground.mineschedule.parameters import DAILY_LIMITS, MONTHS, ScheduleRules
from mineplanner.underground.mineschedule.sources import DEVELOPMENT

# The share by which two sums of the same amounts may differ.
ROUNDING = 1e-9


def check_starts(
    checks: Checklist, times: Times, rules: ScheduleRules, links: pl.DataFrame
) -> None:
    start = times.start[times.rows]
    checks.require("Nothing that is done already is done again", ~np.isin(times.rows, times.past))
    checks.require("Every start is on a step", start % rules.step == 0)
    earliest, days = (
        times["earliest"][times.rows].clip(min=0),
        times["days"][times.rows].clip(min=1),
    )
    checks.require(
        "All work lies between its earliest day and the horizon",
        (start >= earliest) & (start + days <= rules.horizon),
    )
    waiting, needed = times.rows_of(links["activity"]), times.rows_of(links["needs"])
    checks.require("Every link is kept", times.follow(waiting, needed, links["lag"].to_numpy()))
    if rules.forbidden:
        checks.require(
            "Nothing forbidden is done", times.start[times.rows_of(rules.forbidden)] == np.inf
        )
    for own in rules.fixed:
        late = times.start[times.row[own.activity]] - rules.day_of(own)
        checks.require(
            "Fixed activities start on the first step from their dates", 0 <= late < rules.step
        )


def _calendar(rules: ScheduleRules) -> Iterator[int]:
    """The day on which each period begins, without end. The first may lie before day 0."""
    number = 0
    while True:
        if isinstance(rules.period, int):
            yield number * rules.period
        else:
            assert rules.day_zero
            start, size = rules.day_zero, MONTHS[rules.period]
            years, month = divmod(((start.month - 1) // size + number) * size, 12)
            yield (datetime.date(start.year + years, month + 1, 1) - start).days
        number += 1


def check_periods(
    checks: Checklist,
    times: Times,
    rules: ScheduleRules,
    columns: dict[str, str],
    grades: np.ndarray | None,
) -> None:
    rows = times.rows
    start, days, ore = times.start[rows], times["days"][rows].clip(min=1), times["ore"][rows]
    amounts = {name: times[name][rows] for name in {*columns.values(), *DAILY_LIMITS}}
    is_stoping, levels = ore > 0, np.zeros(len(rows))
    if "kind" in times.table.columns:
        kinds = times.table["kind"].cast(pl.String).str.to_lowercase()
        is_stoping &= kinds.ne_missing(DEVELOPMENT).to_numpy()[rows]
    if rules.max_levels:
        levels = times.table["level"].cast(pl.String).fill_null("").to_numpy()[rows]

    is_worked, is_enough, life = [], [], (start + days).max(initial=0)
    for number, (opens, closes) in enumerate(pairwise(_calendar(rules)), 1):
        first = max(opens, 0)
        if first >= life:
            break
        here = np.flatnonzero((start < closes) & (start + days > first))
        share = (np.minimum(start + days, closes) - np.maximum(start, first))[here] / days[here]
        begun = sorted(
            (own for own in rules.resources if own.from_period <= number),
            key=lambda own: own.from_period,
        )
        part = (closes - first) / (closes - opens)
        limits = list({columns[own.name]: own.limit * part for own in begun}.items())
        limits += [
            (n, rate * (closes - first))
            for n, key in DAILY_LIMITS.items()
            if (rate := getattr(rules, key))
        ]
        for name, limit in limits:
            rounding = ROUNDING * max(limit, np.abs(amounts[name]).max())
            checks.require(
                f"Each period keeps its limit on {name}",
                share @ amounts[name][here] <= limit + rounding,
            )
        if grades is not None:
            _check_grade(checks, rules, share * ore[here], grades[rows[here]], ore.max())
        if rules.max_levels:
            checks.require(
                "No more levels are worked at once than allowed",
                len(set(levels[here][is_stoping[here]])) <= rules.max_levels,
            )
        is_worked.append(is_stoping[here].any())
        is_enough.append(
            share @ ore[here] >= (rules.min_ore_a_day or 0) * (closes - first) * (1 - ROUNDING)
        )
    if rules.min_ore_a_day and len(worked := np.flatnonzero(is_worked)):
        checks.require(
            "Production keeps its minimum from first to last", is_enough[worked[0] + 1 : worked[-1]]
        )


def _check_grade(
    checks: Checklist, rules: ScheduleRules, ore: np.ndarray, grades: np.ndarray, largest: float
) -> None:
    is_known = ~np.isnan(grades)
    tonnes, metal = ore[is_known].sum(), ore[is_known] @ grades[is_known]
    rounding = ROUNDING * (metal + largest * (rules.max_grade or rules.min_grade or 0))
    is_rich = metal >= (rules.min_grade or 0) * tonnes - rounding
    is_lean = rules.max_grade is None or metal <= rules.max_grade * tonnes + rounding
    checks.require("Each period's head grade is within its range", is_rich and is_lean)

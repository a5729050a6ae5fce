"""Re-checks a schedule day by day, from its table of starts and the inputs as they were given.

Made activities are not taken on trust, and nor are their links: the figures are checked against the
development's tables, and the order of mining against where the headings and stopes lie.
"""

from statistics import NormalDist

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.model.valuation import metal_name
from mineplanner.underground.mineschedule.audit.calendar import check_periods, check_starts
from mineplanner.underground.mineschedule.audit.figures import check_figures
from mineplanner.underground.mineschedule.audit.order import check_ways
from mineplanner.underground.mineschedule.audit.times import Times
from mineplanner.underground.mineschedule.parameters import ScheduleRules
from mineplanner.underground.mineschedule.sources import Developed, Listed, Source


def audit(source: Source, rules: ScheduleRules, result: Result) -> tuple[str, ...]:
    checks, chosen = Checklist(), result.tables["mine_schedule"]["activity"]
    if isinstance(source, Listed):
        activities, links = _listed(source), source.links.frame
        columns = {own.name: source.activities.column(own.name, "name") for own in rules.resources}
    else:
        activities, links = result.tables["activities"], result.tables["links"]
        lower = {name.casefold(): name for name in activities.columns}
        columns = {own.name: lower[own.name.strip().casefold()] for own in rules.resources}
    is_known = chosen.is_in(activities["activity"].to_list()).all()
    checks.require("Each activity is done once at most", is_known and chosen.is_unique().all())
    times = Times(activities, links, rules, result)
    check_starts(checks, times, rules, links)

    value = times["value"] - NormalDist().inv_cdf(rules.reliability) * times["value_std"]
    days = np.maximum(times["days"], 1)[times.rows].astype(int)
    begins = times.start[times.rows].astype(int)
    cash = np.zeros((2, (begins + days).max(initial=0)))
    amounts = np.array([value, times["value"]])[:, times.rows].T[..., None]
    for begin, count, own in zip(begins.tolist(), days.tolist(), amounts, strict=True):
        cash[:, begin : begin + count] += own / count
    discounts = (1 + rules.yearly_discount_rate) ** (-np.arange(cash.shape[1]) / 365)
    objective, npv = (cash - rules.fixed_cost / 365) @ discounts - rules.capital

    check_periods(checks, times, rules, columns, _head_grade(source, rules, activities))
    if isinstance(source, Developed):
        check_figures(checks, times, source, rules, result)
        check_ways(checks, times, source, rules, result)
    checks.require_equal("The NPV is the recomputed one", result.totals["npv"], npv)
    checks.require_objective(result, objective)
    return checks.passed


def _listed(source: Listed) -> pl.DataFrame:
    """Realisations stand in for a value or a spread that is not given."""
    frame = source.activities.frame
    if names := source.activities.realisations:
        each = pl.concat_list(names).list
        figures = {"value": each.mean(), "value_std": each.std(ddof=0)}
        return frame.with_columns(
            **{n: own for n, own in figures.items() if n not in frame.columns}
        )
    return frame


def _head_grade(
    source: Source, rules: ScheduleRules, activities: pl.DataFrame
) -> np.ndarray | None:
    if not (rules.min_grade or rules.max_grade):
        return None
    if isinstance(source, Developed):
        names = list(source.result.totals["grades"])
        name = next(
            n for n in names if not rules.grade or n.casefold() == rules.grade.strip().casefold()
        )
    elif rules.grade:
        name = source.activities.column(rules.grade, "grade")
    else:
        names = [metal_name(own) for own in source.economics.metals] if source.economics else []
        name = next(n for n in (*names, "grade") if activities.schema.get(n) == pl.Float64)
    return activities[name].to_numpy()

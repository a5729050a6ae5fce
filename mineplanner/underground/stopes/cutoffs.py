"""Designs to several cut-offs, for the grade-tonnage curve of the mineable stopes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import polars as pl

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.engine.task import Solver
from mineplanner.errors import NoSolutionError, listing
from mineplanner.model.valuation import BlockValues, value_for_stopes
from mineplanner.underground.stopes.parameters import ListRules

Rules = TypeVar("Rules", bound=ListRules)
_FIGURES = ("stopes", "tonnes", "equivalent_grade", "waste_share")


def with_cutoffs(
    solve: Solver[BlockValues, Rules], audit: Callable[[BlockValues, Rules, Result], object]
) -> Solver[BlockValues, Rules]:
    """Adds the table `cutoffs`. Each design is audited, and has the time limit to itself."""

    def row(
        values: BlockValues,
        rules: Rules,
        progress: Progress,
        cutoff: float,
        lasts: dict[float, Result],
    ) -> dict[str, Any]:
        own = value_for_stopes(values.model, values.economics.changed(stope_cutoff=cutoff))
        aside = progress.aside(time_limit=progress.settings.time_limit)
        aside.earlier = lasts.get(cutoff)
        try:
            result = lasts[cutoff] = solve(own, rules, aside)
        except NoSolutionError:
            return {"cutoff": cutoff, "stopes": 0, "tonnes": 0.0}
        audit(own, rules, result)
        totals = result.totals
        figures = {name: totals[name] for name in _FIGURES} | totals["grades"] | totals["metal"]
        money = {"profit": totals["costs"]["profit"]} if "profit" in totals["costs"] else {}
        return {"cutoff": cutoff} | figures | money | {"gap": result.gap}

    def solve_all(values: BlockValues, rules: Rules, progress: Progress) -> Result:
        result, rows = solve(values, rules, progress), []
        cutoffs = sorted(set(rules.cutoffs))
        known = progress.earlier.hints.get("cutoffs", {}) if progress.earlier else {}
        lasts = {cutoff: own for cutoff, own in known.items() if cutoff in cutoffs}
        for cutoff in cutoffs:
            own = None if progress.cancelled else row(values, rules, progress, cutoff, lasts)
            if own is None or progress.cancelled:  # a design that was cut short would mislead
                break
            rows.append(own)
        left = [f"{cutoff:g}" for cutoff in cutoffs[len(rows) :]]
        notes = [f"The run was stopped before the cut-offs {listing(left)}."] if left else []
        tables = {"cutoffs": pl.DataFrame(rows, infer_schema_length=None)} if rows else {}
        hints = {"cutoffs": {cutoff: replace(own, tables={}) for cutoff, own in lasts.items()}}
        return replace(
            result,
            tables={**result.tables, **tables},
            notes=(*result.notes, *notes),
            hints={**result.hints, **hints},
        )

    return solve_all

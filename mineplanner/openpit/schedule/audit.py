"""Re-checks a pit schedule from its list of blocks."""

import math
from itertools import product

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.formats.minelib import Instance
from mineplanner.openpit.audits import check_walls
from mineplanner.openpit.orebody import Orebody
from mineplanner.openpit.schedule.parameters import ScheduleRules


def audit(orebody: Orebody, rules: ScheduleRules, result: Result) -> tuple[str, ...]:
    checks, table, instance = Checklist(), result.tables["pit_schedule"], orebody.instance
    blocks, period = orebody.blocks_of(table), table["period"].to_numpy()
    span, rate = (
        (instance.most.shape[1], instance.discount_rate)
        if instance
        else (rules.periods or 0, rules.discount_rate)
    )
    checks.require("Periods are in range", (period >= 1) & (period <= span))
    check_walls(checks, orebody, rules, blocks, period)
    if instance:
        cash, uses = _in_minelib(instance, table, blocks)
        least, most = instance.least, instance.most
    else:
        assert orebody.values and orebody.values.tonnes is not None
        tonnes, sent = orebody.values.tonnes.ravel()[blocks], table["destination"].to_numpy()
        milled, wasted = (own[blocks] for own in orebody.mill_and_waste(rules.dump_cost))
        hauls = np.where(
            sent == "dump",
            rules.dump_cost,
            np.nan if rules.backfill_cost is None else rules.backfill_cost,
        )
        cash, uses = (
            np.where(sent == "mill", milled, wasted - hauls * tonnes),
            np.array([tonnes, tonnes * (sent == "mill")]),
        )
        least = np.array([[rules.min_mined], [rules.min_processed]])
        most = np.array(
            [[np.inf if own is None else own] for own in (rules.max_mined, rules.max_processed)]
        )
        _check_fill(checks, orebody, rules, table, blocks)
    used = np.array([uses[:, period == own].sum(axis=1) for own in range(1, span + 1)]).T
    checks.require(
        "Every period keeps its limits",
        (used <= most + 1e-8 * np.abs(used)) & (used >= least - 1e-8 * np.abs(used)),
    )
    checks.require_objective(result, float(np.sum(cash / (1 + rate) ** (period - 1.0))))
    return checks.passed


def _in_minelib(
    instance: Instance, table: pl.DataFrame, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    mill, count = int(instance.profits.max(axis=1).argmax()), len(instance.profits)
    numbers = {"mill": mill, "dump": (mill + 1) % count} | {
        f"destination {n}": n for n in range(count)
    }
    sent = np.array([numbers[name] for name in table["destination"]], int)
    return instance.profits[sent, blocks], instance.uses[:, sent, blocks]


def _check_fill(
    checks: Checklist,
    orebody: Orebody,
    rules: ScheduleRules,
    table: pl.DataFrame,
    blocks: np.ndarray,
) -> None:
    assert orebody.grid
    filled = table["filled_period"].cast(pl.Float64).fill_null(np.inf).to_numpy()
    checks.require("A void is filled only after it is mined", filled > table["period"].to_numpy())
    solid_from = np.zeros(orebody.grid.shape)
    solid_from.ravel()[blocks] = filled
    padded, (x, y, z) = np.pad(solid_from, 1), np.unravel_index(blocks, orebody.grid.shape)
    for dx, dy in product(range(3), repeat=2):
        checks.require(
            "Fill stands on rock or on earlier fill", padded[x + dx, y + dy, z] <= filled
        )
    for period in range(1, (rules.periods or 0) + 1):
        sent = len(table.filter(period=period, destination="backfill"))
        checks.require(
            "The waste returned is the fill placed",
            math.ceil(sent * rules.swell - 1e-6) == (filled == period).sum(),
        )

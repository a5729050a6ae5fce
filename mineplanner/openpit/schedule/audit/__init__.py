"""Re-checks a pit schedule from its list of blocks."""

import math
from itertools import product

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.engine.task import Inputs
from mineplanner.formats.minelib import Instance
from mineplanner.model.grid import Grid
from mineplanner.openpit.ground.audit import check_outlines, check_walls, listed_blocks, rock_shares
from mineplanner.openpit.ground.sources import LEAST_SHARE
from mineplanner.openpit.schedule.audit.plant import check_plant, within
from mineplanner.openpit.schedule.audit.pushbacks import check_pushbacks
from mineplanner.openpit.schedule.parameters import ScheduleRules


def audit(source: Inputs | Instance, rules: ScheduleRules, result: Result) -> tuple[str, ...]:
    checks, table = Checklist(), result.tables["pit_schedule"]
    blocks, period = listed_blocks(checks, source, table), table["period"].to_numpy()
    if isinstance(source, Instance):
        span, rate = source.most.shape[1], source.discount_rate
    else:
        span, rate = rules.periods or 0, rules.discount_rate
    checks.require("Periods are in range", (period >= 1) & (period <= span))
    check_walls(checks, source, rules, blocks, period)
    if isinstance(source, Instance):
        flows = _check_minelib(checks, source, table, blocks)
    else:
        check_outlines(checks, source.model.grid, rules, blocks)
        is_open = table["filled_period"].is_null().to_numpy()
        if rules.backfill_cost is None:
            checks.require("No void is filled", is_open)
        else:
            is_whole = rock_shares(source, rules).ravel()[blocks] >= 1 - LEAST_SHARE
            checks.require("Only whole voids are filled", is_whole | is_open)
            _check_fill(checks, source.model.grid, rules, table, blocks)
        flows = check_plant(checks, source, rules, result, blocks)
        if rules.pushbacks:
            check_pushbacks(checks, source, rules, table, blocks)
    present_value = 0.0
    for cash in reversed(flows):
        present_value = present_value / (1 + rate) + cash
    checks.require_objective(result, present_value)
    return checks.passed


def _check_minelib(
    checks: Checklist, instance: Instance, table: pl.DataFrame, blocks: np.ndarray
) -> list[float]:
    """Gives each period's cash."""
    sent, period = np.zeros(len(blocks), int), table["period"].to_numpy() - 1
    if len(names := instance.destinations) > 1:
        sent[:] = [names.index(name) for name in table["destination"]]
    cash, uses = instance.profits[sent, blocks], instance.uses[:, sent, blocks]
    periods = [period == own for own in range(instance.most.shape[1])]
    used = np.array([uses[:, own].sum(axis=1) for own in periods]).T
    checks.require("Every period keeps its limits", within(used, instance.least, instance.most))
    if instance.general.shape[0]:
        shape = len(periods), *instance.profits.shape
        terms = instance.general[:, np.ravel_multi_index((period, sent, blocks), shape)]
        least, most = instance.general_limits
        holds = within(terms.sum(axis=1), least, most, abs(terms).sum(axis=1))
        checks.require("The general side constraints are kept", holds)
    checks.require_equal("Each block's value is that of its destination", table["value"], cash)
    return [float(cash[own].sum()) for own in periods]


def _check_fill(
    checks: Checklist,
    grid: Grid,
    rules: ScheduleRules,
    table: pl.DataFrame,
    blocks: np.ndarray,
) -> None:
    filled = table["filled_period"].cast(pl.Float64).fill_null(np.inf).to_numpy()
    checks.require("A void is filled only after it is mined", filled > table["period"].to_numpy())
    solid_from = np.zeros(grid.shape)
    solid_from.ravel()[blocks] = filled
    padded, (x, y, z) = np.pad(solid_from, 1), np.unravel_index(blocks, grid.shape)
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

"""Re-checks a sequence from its table and the stopes' own boxes, period by period."""

import numpy as np

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.underground.sequence.parameters import SequenceRules
from mineplanner.underground.sequence.stock import Stock

SLACK = 0.02


def audit(stock: Stock, rules: SequenceRules, result: Result) -> tuple[str, ...]:
    checks, table = Checklist(), result.tables["sequence"]
    chosen = dict(table.select("stope", "period").rows())
    checks.require(
        "Each stope is mined at most once",
        len(chosen) == len(table) and set(chosen) <= set(stock["stope"]),
    )
    checks.require(
        "Periods are in range", [1 <= period <= rules.periods for period in chosen.values()]
    )
    if rules.pinned:
        checks.require(
            "Pinned stopes are in their periods",
            [chosen.get(pin.stope) == pin.period for pin in rules.pinned],
        )
    when = np.array([chosen.get(name, 0) for name in stock["stope"]])
    for period in range(1, when.max() + 1):
        now = when == period
        tonnes, volume = np.nansum(stock["tonnes"][now]), stock["volume"][now].sum()
        checks.require(
            "Production keeps its limits",
            rules.min_tonnes * (1 - 1e-9) <= tonnes <= (rules.max_tonnes or np.inf) * (1 + 1e-9),
        )
        checks.require(
            "Fill keeps its capacity", volume <= (rules.max_backfill or np.inf) * (1 + 1e-9)
        )
        if rules.one_level_per_period and now.any():
            checks.require("Each period keeps to one level", np.ptp(stock["z_min"][now]) <= SLACK)

    low, high = (corners[when > 0] for corners in stock.boxes())
    periods = when[when > 0]
    for n, period in enumerate(periods):
        shared = np.minimum(high, high[n]) - np.maximum(low, low[n])
        shared[n] = -np.inf
        x, y, z = (shared > SLACK).T
        beside = z & (x | y) & (shared >= -SLACK).all(axis=1)
        stacked = x & y & ~z
        checks.require(
            "No neighbours or stacked stopes share a period", periods[beside | stacked] != period
        )
        later = periods[beside & (periods > period)]
        checks.require("No fill is exposed on two sides at once", len(set(later)) == len(later))
        if rules.curing_periods:
            touching = beside | (stacked & (shared[:, 2] >= -SLACK))
            checks.require(
                "Fill cures before its neighbour is mined",
                np.abs(periods[touching] - period) > rules.curing_periods,
            )
        if rules.order != "any":
            above = periods[stacked & (low[:, 2] > low[n, 2])]
            checks.require(
                "Stacked stopes keep their order", (above > period) == (rules.order == "bottom_up")
            )
    worth = (stock["value"] - rules.caution * stock["value_std"])[when > 0]
    checks.require_objective(
        result, float(np.sum(worth / (1 + rules.discount_rate) ** (periods - 1.0)))
    )
    return checks.passed

"""The rules of pushbacks: their walls, widths and sizes, and the order of their benches."""

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.engine.task import Inputs
from mineplanner.openpit.ground.audit import benches_sunk, check_walls, in_a_square
from mineplanner.openpit.schedule.audit.plant import within
from mineplanner.openpit.schedule.parameters import LEAST_OF_EQUAL_SHARE, TAPER, ScheduleRules


def check_pushbacks(
    checks: Checklist, inputs: Inputs, rules: ScheduleRules, table: pl.DataFrame, blocks: np.ndarray
) -> None:
    pushback, numbers = table["pushback"].to_numpy(), range(1, (rules.pushbacks or 0) + 1)
    checks.require("There are as many pushbacks as were asked for", set(pushback) == set(numbers))
    check_walls(checks, inputs, rules, blocks, pushback)
    tonnes = table.group_by("pushback").agg(pl.col("tonnes").sum())["tonnes"].to_numpy()
    sizes = rules.pushback_tonnes or (LEAST_OF_EQUAL_SHARE * tonnes.mean(), np.inf)
    checks.require("Each pushback keeps its size", within(tonnes, *sizes))
    if rules.min_width:
        for number in numbers:
            is_open = in_a_square(inputs, rules, blocks[pushback <= number])
            checks.require("Every bench keeps the minimum width", is_open)
            is_wide = in_a_square(inputs, rules, blocks[pushback == number])
            checks.require("Pushbacks keep their width", (~is_wide).sum() <= TAPER * len(is_wide))
    table = table.with_columns(bench=blocks % inputs.model.grid.shape[2])
    benches = table.group_by("pushback", "bench").agg(first=pl.min("period"), last=pl.max("period"))
    is_in_turn = (pl.col("first") >= pl.col("last").shift()).over("pushback").fill_null(True)
    in_turn = benches.sort("bench", descending=True).select(is_in_turn).to_numpy()
    checks.require("A bench starts no sooner than the one above it ends", in_turn)
    if rules.max_benches_a_period:
        worked = table.group_by("pushback", "period").agg(pl.col("bench").n_unique())["bench"]
        checks.require(
            "Pushbacks keep their sinking rate", worked.to_numpy() <= rules.max_benches_a_period
        )
        # Pushbacks that lie one beneath another may not add their rates together.
        sunk = benches_sunk(inputs, rules, blocks, table["period"].to_numpy())
        checks.require("The whole pit keeps the sinking rate", sunk <= rules.max_benches_a_period)

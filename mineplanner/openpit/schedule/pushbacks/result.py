"""A schedule's pushbacks, as a column of its blocks and two tables."""

from dataclasses import replace

import polars as pl

from mineplanner.engine.result import Result
from mineplanner.openpit.schedule.pushbacks.planning import Plan
from mineplanner.openpit.schedule.pushbacks.site import Benches


def with_pushbacks(result: Result, benches: Benches, plan: Plan, of_blocks: float | None) -> Result:
    """`of_blocks` is the value of the best schedule of single blocks that was found."""
    mine, (pushback, schedule) = benches.mine, plan
    is_taken = (schedule.period < mine.span) & mine.is_rock
    blocks = result.tables["pit_schedule"].with_columns(pushback=pushback[is_taken] + 1)
    ore = pl.col("tonnes") * ~pl.col("destination").is_in(["dump", "backfill"])
    grades = blocks.columns[blocks.columns.index("tonnes") + 1 : blocks.columns.index("value")]
    rock = [
        pl.sum("tonnes"),
        ore.sum().alias("ore_tonnes"),
        (pl.col("tonnes") - ore).sum().alias("waste_tonnes"),
        *(
            ((pl.nth(blocks.columns.index(name)) * ore).sum() / ore.sum()).fill_nan(None)
            for name in grades
        ),
    ]
    floors = blocks.with_columns(bench=pl.col("z") - benches.block_size[2] / 2)
    by_bench = floors.group_by("pushback", "bench", "period").agg(rock)
    spans = pl.min("period").alias("first_period"), pl.max("period").alias("last_period")
    depths = pl.n_unique("bench").alias("benches"), pl.min("bench").alias("floor")
    members = [is_taken & (pushback == own) for own in range(benches.count)]
    whole = floors.group_by("pushback").agg(*spans, *depths, *rock).sort("pushback")
    whole = whole.with_columns(
        strip_ratio=pl.when(pl.col("ore_tonnes") > 0).then(
            pl.col("waste_tonnes") / pl.col("ore_tonnes")
        ),
        narrow_share=pl.Series([benches.narrow(own).sum() / own.sum() for own in members]),
    )
    tables = {
        "periods": result.tables["periods"],
        "pushbacks": whole,
        "pushback_benches": by_bench.sort(
            "pushback", "bench", "period", descending=[False, True, False]
        ),
    }
    totals: dict[str, float] = {"pushbacks": benches.count}
    if of_blocks is not None:
        of_blocks = max(of_blocks, result.objective)
        totals |= {"block_schedule": of_blocks, "cost_of_pushbacks": of_blocks - result.objective}
    note = (
        "The bound is for single blocks, which keep any sinking rate but are mined in skins too "
        "thin to work. So the gap holds what wide benches cost, as well as what a better design "
        "might gain. Designs from two runs can differ by a few percent, so allow more time before "
        "ranking close ones."
    )
    return replace(
        result,
        tables=tables | dict(result.tables) | {"pit_schedule": blocks},
        totals={**result.totals, **totals},
        notes=(*result.notes, note),
    )

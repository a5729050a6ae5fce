"""The tables and totals of a pit's schedule."""

import polars as pl

from mineplanner.engine.columns import (
    CASH,
    GRADE,
    NAME,
    PLACE,
    ROCK,
    Column,
    Schema,
    Table,
    count,
    length,
    mass,
    money,
)
from mineplanner.openpit.ground.columns import BLOCKS, MINED_BLOCK, risk_tables, spread_of

_PERIOD = {"period": Column("Period")}
_PUSHBACK, _GRADES = {"pushback": Column("Pushback")}, {GRADE: ROCK[GRADE]}
_RECLAIMED, _NPV = {"reclaimed_tonnes": mass("Reclaimed")}, {"npv": money("NPV")}
_ROCK = {
    "tonnes": ROCK["tonnes"],
    "ore_tonnes": mass("Ore"),
    "waste_tonnes": mass("Waste"),
    GRADE: Column("{} in ore", "{grade}", "mean", pl.col("ore_tonnes")),
}
_MOVED = {
    **_RECLAIMED,
    "fed_tonnes": mass("Fed in all"),
    f"{NAME}_tonnes": mass("To {}"),
    f"{NAME}_blocks": count("Blocks to {}"),
    "tonnes": ROCK["tonnes"],
    **BLOCKS,
}
# A period's grades are those of its feed, which has a column of its own only beside stockpiles.
_FED = pl.coalesce("^fed_tonnes$", pl.col("tonnes") - pl.sum_horizontal("^(dump|backfill)_tonnes$"))
_HEAD_GRADES = {GRADE: ROCK[GRADE]._replace(weights=_FED)}
SCHEMA = Schema(
    {
        "periods": Table(
            "Periods",
            "period",
            _PERIOD | _MOVED | _HEAD_GRADES | CASH | spread_of("cash_flow", "Cash flow"),
            has_total=True,
            is_printed=True,
        ),
        "pushbacks": Table(
            "Pushbacks",
            "pushback",
            _PUSHBACK
            | {"first_period": Column("First period"), "last_period": Column("Last period")}
            | {"benches": Column("Benches"), "floor": length("Floor")}
            | _ROCK
            | {
                "strip_ratio": Column("Strip ratio"),
                "narrow_share": Column("Narrow share", "0 to 1"),
            },
            has_total=True,
            is_printed=True,
        ),
        "pushback_benches": Table(
            "Benches",
            "pushback, bench and period",
            _PUSHBACK | {"bench": length("Bench floor")} | _PERIOD | _ROCK,
            has_total=True,
        ),
        "toes_and_crests": Table(
            "Toes and crests",
            "point of a line",
            _PUSHBACK
            | {"bench": length("Bench floor"), "line": Column("Line"), "string": Column("String")}
            | PLACE,
        ),
        "feed": Table(
            "Feed",
            "period and process",
            _PERIOD
            | {"process": Column("Process"), "tonnes": ROCK["tonnes"]}
            | _GRADES
            | {f"{NAME}_grade": Column("{} grade", "", "mean")},
            has_total=True,
            is_printed=True,
        ),
        "stockpiles": Table(
            "Stockpiles",
            "period and stockpile",
            _PERIOD
            | {"stockpile": Column("Stockpile"), "added_tonnes": mass("Added")}
            | _RECLAIMED
            | {
                "held_tonnes": Column("Held at the end", "{mass}"),
                f"reclaimed_{GRADE}": Column("{} reclaimed", "{grade}"),
                f"held_{GRADE}": Column("{} held", "{grade}"),
                "cash_flow": CASH["cash_flow"],
            },
            is_printed=True,
        ),
        **risk_tables(_NPV),
        "pit_schedule": Table(
            "Blocks",
            "mined block",
            MINED_BLOCK | _PERIOD | {"filled_period": Column("Filled in period")} | _PUSHBACK,
            has_total=True,
        ),
    },
    {
        "periods": count("Periods"),
        **_MOVED,
        "investment": money("Investment"),
        **_NPV,
        **spread_of("npv", "NPV"),
        "pushbacks": count("Pushbacks"),
        "block_schedule": money("Value with single blocks"),
        "cost_of_pushbacks": money("Cost of being mineable"),
        "without_backfill": money("Value without backfill"),
        "backfill_gain": money("Gain from backfill"),
    },
)

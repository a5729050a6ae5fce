"""The tables and totals of a mine schedule."""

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
from mineplanner.underground.stopes.columns import CONTENTS, LEVEL, SHAPES, STOPE, stope_list

_AMOUNTS = {
    "ore": mass("Ore"),
    "metres": Column("Advance", "{length}", "sum"),
    "fill": Column("Fill", "{length}³", "sum"),
    "waste": mass("Waste"),
}
# The amounts that are reported whether or not they are limited.
PHYSICALS = tuple(_AMOUNTS)
# The reason for leaving out what ended before day 0.
DONE = "It is already done"

_ACTIVITY = {"activity": Column("Activity"), "kind": Column("Kind")} | LEVEL
_PERIOD, _DAYS = {"period": Column("Period")}, {"days": Column("Days")}
_VALUE, _REASON = {"value": ROCK["value"]}, {"reason": Column("Reason")}
_GRADES = {name: CONTENTS[name] for name in (GRADE, f"{GRADE}_metal")}
_OWN = {f"{NAME}_metal": Column("{} metal", "", "sum"), NAME: Column("{}")}
_LINE = {
    f"{axis}{end}": length(f"{PLACE[axis].label} {word}")
    for end, word in enumerate(("from", "to"))
    for axis in PLACE
}
_PLACE_IN_PIECE = {"share_from": Column("Begun at share"), "share_to": Column("Ended at share")}
PERIOD_COLUMNS = {
    **_PERIOD,
    "dates": Column("Dates"),
    "start": Column("Start day"),
    **_DAYS,
    **_AMOUNTS,
    **{f"{name}_limit": Column(f"{own.label} limit", own.unit) for name, own in _AMOUNTS.items()},
    f"{NAME}_limit": Column("{} limit"),
    **_GRADES,
    GRADE: CONTENTS[GRADE]._replace(weights=pl.col("ore")),
    **_OWN,
    "levels": Column("Levels at work"),
    "earnings": money("Earnings"),
    "costs": money("Costs"),
    "fixed_costs": money("Fixed costs"),
    "capital": money("Capital"),
    **CASH,
    "cumulative": Column("Cash so far", "$"),
}

SCHEMA = Schema(
    {
        "mine_schedule": Table(
            "Schedule",
            "activity that is done",
            _ACTIVITY
            | {"start": Column("Start day"), "end": Column("End day")}
            | {"start_date": Column("First date"), "end_date": Column("Last date")}
            | _PERIOD
            | _DAYS
            | _VALUE
            | _AMOUNTS
            | {"held_by": Column("Held by")}
            | _REASON,
            has_total=True,
        ),
        "periods": Table("Periods", "period", PERIOD_COLUMNS, has_total=True, is_printed=True),
        "left_out": Table(
            "Left out",
            "activity that is not in the schedule",
            _ACTIVITY | _VALUE | {"ore": _AMOUNTS["ore"]} | _REASON,
            has_total=True,
        ),
        "activities": Table(
            "Activities",
            "activity",
            _ACTIVITY
            | STOPE
            | _DAYS
            | _VALUE
            | {"value_std": Column("Spread of value", "$"), "earliest": Column("Earliest day")}
            | _AMOUNTS
            | _GRADES
            | PLACE
            | _OWN,
            has_total=True,
        ),
        "links": Table(
            "Links",
            "link",
            {
                "activity": _ACTIVITY["activity"],
                "needs": Column("Needs"),
                "lag": Column("Lag", "days"),
            },
        ),
        "activity_segments": Table(
            "Segments",
            "segment of the development",
            {"segment": Column("Segment")} | _ACTIVITY | _LINE | _PLACE_IN_PIECE,
        ),
        "activity_openings": Table(
            "Raises and bays", "raise or bay", _ACTIVITY | _LINE | _PLACE_IN_PIECE
        ),
        "stopes": stope_list(**_PERIOD, stage=Column("Stage")),
        **SHAPES,
        "npv_by_realisation": Table(
            "NPV by realisation",
            "realisation",
            {"realisation": Column("Realisation"), "npv": Column("NPV", "$")},
        ),
    },
    {
        "npv": Column("NPV", "$"),
        "rate_of_return": Column("Rate of return", "%"),
        "payback_years": Column("Payback", "years"),
        "first_ore_day": Column("First ore", "day"),
        "first_ore_date": Column("Date of first ore"),
        "life_years": Column("Life", "years"),
        "last_date": Column("Last date"),
        "ore_tonnes": mass("Ore"),
        **{name: _AMOUNTS[name] for name in PHYSICALS[1:]},
        **_GRADES,
        **{name: PERIOD_COLUMNS[name] for name in ("capital", "fixed_costs", "cash_flow")},
        "activities": count("Activities scheduled"),
        "left_out": count("Activities left out"),
        "misfits": count("Activities that fit no limit"),
        "periods": count("Periods"),
        "stopes": count("Stopes mined"),
        "unmined": count("Stopes unmined"),
        "risk": Column("Risk", "$"),
        **{
            f"npv_p{percentile}": Column(f"P{percentile} of NPV", "$")
            for percentile in (10, 50, 90)
        },
        "promise_reached": Column("Share that reach the objective"),
        "edit_cost": money("Cost of the edits"),
        "most_edit_cost": money("Maximum cost of the edits"),
    },
)

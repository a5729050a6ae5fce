"""Made activities against the tables of the development that they came from."""

from collections import defaultdict

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.underground.mineschedule.audit.times import Times
from mineplanner.underground.mineschedule.parameters import ScheduleRules
from mineplanner.underground.mineschedule.sources import Developed


def owners_of(source: Developed, result: Result) -> tuple[list[str], list[str]]:
    """The activity of each segment, and of each piece of a raise or bay."""
    owner = dict(result.tables["activity_segments"].select("segment", "activity").rows())
    openings = (
        result.tables["activity_openings"]["activity"].to_list() if len(source.openings) else []
    )
    return [owner[name] for name in source.segments["segment"]], openings


def stope_rows(times: Times, source: Developed) -> list[np.ndarray]:
    """For each stope, the row of its stoping and of its filling."""
    row = {own: n for n, own in enumerate(times.table.select("kind", "stope").rows())}
    return [
        np.array([row[kind, name] for name in source.stopes["stope"]]) for kind in ("stope", "fill")
    ]


def check_figures(
    checks: Checklist, times: Times, source: Developed, rules: ScheduleRules, result: Result
) -> None:
    rates, stopes = rules.rates(source.units), source.stopes
    figures: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(times.table)))
    for parts, owners in zip(
        (source.segments, source.openings), owners_of(source, result), strict=True
    ):
        for part, row in zip(parts.to_dicts(), times.rows_of(owners).tolist(), strict=True):
            is_upright = abs(part["z1"] - part["z0"]) > 0.87 * part["length"]
            rate = rates.raise_rate if is_upright else rates.drive_rate
            figures["days"][row] += part["length"] / (
                rates.decline_rate if part["kind"] == "decline" else rate
            )
            figures["value"][row] += part.get("value", 0) - part["cost"]
            for name, own in (
                ("metres", "length"),
                ("ore", "ore_tonnes"),
                ("waste", "waste_tonnes"),
                *((name, name) for name in part if name.endswith("_metal")),
            ):
                figures[name][row] += part.get(own, 0)
    stoping, filling = stope_rows(times, source)
    if "volume" not in stopes.columns:
        east, north, up = (pl.col(f"{axis}_max") - pl.col(f"{axis}_min") for axis in "xyz")
        stopes = stopes.with_columns(volume=east * north * up)
    if "stope_profits" in source.result.tables and source.design:
        table = stopes.select("stope").join(
            source.result.tables["stope_profits"], on="stope", maintain_order="left"
        )
        is_used = ~source.design.tables["realisations"]["held_out"].to_numpy()
        stopes = stopes.with_columns(value_std=table[:, 1:].to_numpy()[:, is_used].std(axis=1))
    tonnes, volume = stopes["tonnes"].to_numpy(), stopes["volume"].to_numpy()
    figures["days"][stoping], figures["days"][filling] = (
        tonnes / rates.stoping_rate,
        volume / rates.filling_rate,
    )
    figures["value"][stoping] = (stopes[source.money] - stopes["haulage_cost"]).to_numpy()
    figures["ore"][stoping], figures["fill"][filling] = tonnes, volume
    for name in set(times.table.columns) & set(stopes.columns) - {"stope", "level", "value"}:
        figures[name][stoping] = stopes[name].fill_null(0).to_numpy()
    days = figures.pop("days")[times.rows]
    checks.require("Nothing is done faster than its rate", times["days"][times.rows] >= days - 1e-6)
    for name, amounts in figures.items():
        checks.require_equal(
            "The activities hold all the work and money of the design", times[name], amounts
        )
    checks.require(
        "Stopes keep their levels", times["level"][stoping] == stopes["level"].to_numpy()
    )

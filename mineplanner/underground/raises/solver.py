"""Which rock around each raise is worth the most, as a stope that can be blasted into the raise?

  \\  |  /       A cell needs the cells between it and the raise, out to the wall angles.
   | | |        Convexity forbids a waist, where the walls would hang in tension.
  /  |  \\
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.errors import NoSolutionError
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.raises.convex import Stope
from mineplanner.underground.raises.cylinder import Cylinder, owned_blocks
from mineplanner.underground.raises.parameters import Raise, RaiseRules
from mineplanner.underground.raises.search import searched
from mineplanner.underground.stopes.whole_blocks import stepped_design


def solve(values: BlockValues, rules: RaiseRules, progress: Progress) -> Result:
    stopes = _first_stopes(values, rules, rules.raises, progress)
    if rules.search_distance:
        places = tuple(searched(values, rules, progress.aside(0.4)))
        if places != rules.raises:
            stopes = _better(stopes, _first_stopes(values, rules, places, progress), progress)
    owned = owned_blocks([stope.cylinder for stope in stopes])
    result_of = partial(_result, values, rules, stopes, owned, progress)
    _improve(
        stopes, progress, lambda: result_of if np.any(_blocks(stopes, owned, "mined")) else None
    )
    return replace(result_of(), hints={"relaxed": [stope.reached for stope in stopes]})


def _first_stopes(
    values: BlockValues, rules: RaiseRules, places: tuple[Raise, ...], progress: Progress
) -> list[Stope]:
    cylinders = [Cylinder(values.model.grid, rules, place) for place in places]
    stopes = [
        Stope(cylinder, values.value, owned)
        for cylinder, owned in zip(cylinders, owned_blocks(cylinders), strict=True)
    ]
    for number, stope in enumerate(stopes):
        rng = np.random.default_rng(progress.settings.seed)
        if progress.earlier and rules.convexity != "none":
            _start_from(progress.earlier, number, stope, rng)
        if stope.worth <= 0:
            stope.make_convex(stope.free, rng)
    return stopes


def _start_from(earlier: Result, number: int, stope: Stope, rng: np.random.Generator) -> None:
    """The earlier stope gives only pivots, so the new one keeps the present rules."""
    programmes = earlier.hints.get("relaxed", ())
    stope.reached = programmes[number] if number < len(programmes) else None
    own = earlier.tables["raise_cells"].filter(stope=f"R{number + 1}")
    cells = own.select("ring", "sector", "layer").to_numpy()
    if len(cells) and (cells < stope.cylinder.shape).all():
        guide = np.zeros(stope.cylinder.shape, bool)
        guide[tuple(cells.T)] = True
        stope.make_convex(guide.ravel(), rng)


def _better(given: list[Stope], moved: list[Stope], progress: Progress) -> list[Stope]:
    """The search judges by coarse cylinders, so its places must beat the planner's on fine ones."""
    if _worth(moved) <= sum(stope.bound for stope in given):
        for stopes in (given, moved):
            _improve(stopes, progress.aside(0.3), lambda: None)
    return max(given, moved, key=_worth)


def _worth(stopes: list[Stope]) -> float:
    return sum(stope.worth for stope in stopes)


def _improve(
    stopes: list[Stope], progress: Progress, solution: Callable[[], Callable[[], Result] | None]
) -> None:
    """Works on whichever stope is furthest from its bound, until the gap closes."""
    searches, before = {stope: stope.improve(progress) for stope in stopes}, 0.0
    while True:
        worth, bound = _worth(stopes), sum(stope.bound for stope in stopes)
        progress.report(worth, bound, solution() if worth > before else None)
        if progress.gap_is_closed or progress.must_stop or not searches:
            return
        loosest, before = max(searches, key=lambda stope: stope.bound - stope.worth), worth
        if next(searches[loosest], "ended"):
            del searches[loosest]


def _blocks(stopes: list[Stope], owned: list[np.ndarray], case: str) -> list[np.ndarray]:
    return [
        stope.cylinder.covered(getattr(stope, case)) & own
        for stope, own in zip(stopes, owned, strict=True)
    ]


def _why_none(values: BlockValues, stopes: list[Stope]) -> str:
    if not (values.value > 0).any():
        return "No stope pays, since no block of the model does. Check the prices and costs."
    if _worth(stopes) > 0:
        return (
            "The stopes that pay are too thin to take half of any block. Use a larger radius, or "
            "re-block the model to smaller blocks."
        )
    if any((stope.values > 0).any() for stope in stopes):
        return (
            "No stope pays around these raises: the ore does not repay the waste that the walls "
            "take in. Move them into the ore, or flatten the wall angles."
        )
    return "No stope pays around these raises. Move them into the ore, or let the search do so."


def _result(
    values: BlockValues,
    rules: RaiseRules,
    stopes: list[Stope],
    owned: list[np.ndarray],
    progress: Progress,
) -> Result:
    grid, names = values.model.grid, [f"R{n + 1}" for n in range(len(stopes))]
    mined = {
        name: np.flatnonzero(own)
        for name, own in zip(names, _blocks(stopes, owned, "mined"), strict=True)
        if own.any()
    }
    if not mined:
        raise NoSolutionError(_why_none(values, stopes))
    result = stepped_design(values, mined, progress)
    in_reach = np.any(
        [stope.cylinder.covered(np.ones(len(stope.values))) for stope in stopes], axis=0
    )
    cases = {"none": "free"} | {rules.convexity: "mined"}
    rows, lists = [], {}
    for convexity, case in cases.items():
        blocks = np.any(_blocks(stopes, owned, case), axis=0)
        rows.append(
            {
                "convexity": convexity,
                "objective": sum(
                    float(stope.values[getattr(stope, case)].sum()) for stope in stopes
                ),
                "profit": float(values.value[blocks].sum()),
                "missed_ore": float(values.value[in_reach & ~blocks].clip(min=0).sum()),
                "dilution": 100
                * float(np.average(values.waste_share[blocks], weights=values.weight[blocks]))
                if blocks.any()
                else None,
            }
        )
        lists["raise_stopes" if case == "mined" else "without_convexity"] = pl.DataFrame(
            grid.centres(np.flatnonzero(blocks)), ["x", "y", "z"], orient="row"
        ).with_columns(value=values.value[blocks])
    raises, cells = [], []
    for name, stope in zip(names, stopes, strict=True):
        own = stope.cylinder
        foot, top = (
            grid.origin[2] + end * grid.block_size[2] for end in (own.layers.start, own.layers.stop)
        )
        raises.append(
            {"stope": name, "x": own.place.x, "y": own.place.y, "z_min": foot, "z_max": top}
        )
        index = dict(
            zip(
                ("ring", "sector", "layer"), np.nonzero(stope.mined.reshape(own.shape)), strict=True
            )
        )
        cells.append(
            pl.DataFrame(index).select(
                pl.lit(name).alias("stope"), pl.all(), value=stope.values[stope.mined]
            )
        )
    tables = {"raise_comparison": pl.DataFrame(rows), "raises": pl.DataFrame(raises)}
    return replace(
        result,
        tables={**tables, **result.tables, **lists, "raise_cells": pl.concat(cells)},
        totals={
            **result.totals,
            "missed_ore": rows[-1]["missed_ore"],
            "dilution": rows[-1]["dilution"],
        },
        notes=("The bound holds for the raises where the search left them.",)
        * bool(rules.search_distance),
    )

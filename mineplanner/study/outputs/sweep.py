"""The outputs of a sensitivity study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from mineplanner.engine.result import Result
from mineplanner.study.charts import COLOURS, label
from mineplanner.study.outputs.parts import Chart, Outputs
from mineplanner.study.run import Solved
from mineplanner.study.summary import label_of

if TYPE_CHECKING:  # matplotlib is slow to import
    from matplotlib.figure import Figure


MOST_CURVES = 3


def _keys(solved: Solved) -> list[str]:
    return [
        name
        for name in solved.result.tables["sweep"].columns
        if "." in name and name.split(".")[0] in solved.plan.tables()
    ]


def _along(solved: Solved, key: str) -> pl.DataFrame:
    """The runs that move one parameter, with the others as near to the plan's as any has them."""
    table = solved.result.tables["sweep"]
    runs = table.drop_nulls("objective")
    for other in set(_keys(solved)) - {key}:
        runs = runs.filter(
            (distance := (pl.col(other) - table[other][0]).abs())
            == distance.filter(pl.col(key) != table[key][0]).min().fill_null(0)
        )
    return (runs if len(runs) else table.head(1)).sort(key)


def _tornado(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    axes, base = figure.subplots(), solved.result.objective
    curves = sorted(
        ((key, _along(solved, key)) for key in _keys(solved)),
        key=lambda own: own[1]["objective"].to_numpy().std(),
    )
    for row, (key, runs) in enumerate(curves):
        plain = solved.result.tables["sweep"][key][0]
        changed = sorted(
            runs.filter(pl.col(key) != plain).select(key, "objective", "change").rows(),
            key=lambda run: -abs(run[1] - base),
        )
        ends = [run for run in changed if run[0] in (runs[key].min(), runs[key].max())]
        for number, worth, _change in changed:
            axes.barh(
                row,
                worth - base,
                0.6,
                left=base,
                color=COLOURS[int(number < plain)],
                edgecolor="white",
            )
        # Both ends may lie on one side, or on the base itself, so each side has one label.
        for side in (-1, 1):
            if own := [run for run in ends if (1 if run[1] > base else -1) == side]:
                axes.annotate(
                    ", ".join(change or f"{number:g}" for number, _, change in own),
                    (own[0][1], row),
                    (3 * side, 0),
                    textcoords="offset points",
                    ha="left" if side > 0 else "right",
                    va="center",
                    fontsize=8,
                )
    axes.axvline(base, color="grey", linewidth=1)
    axes.set_yticks(range(len(curves)), [label_of(solved.plan, key) for key, _ in curves])
    axes.use_sticky_edges = False
    axes.margins(x=0.1)
    label(axes.xaxis, "Objective", solved.result.units.get("objective", "$"), is_large=True)


def _curves(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    """One parameter is shown by its values, and several by their change from the plan."""
    table, keys, units = (
        solved.result.tables["sweep"],
        _keys(solved),
        {"objective": "$", **solved.result.units},
    )
    names = [
        n for n in table.columns if n in units and table[n].dtype == pl.Float64 and table[n].count()
    ][:MOST_CURVES]
    is_relative = len(keys) > 1 and all(table[key][0] for key in keys)
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        for key in keys:
            runs = _along(solved, key)
            axes.plot(
                100 * (runs[key] / table[key][0] - 1) if is_relative else runs[key],
                runs[name],
                marker="o",
                markersize=3,
                label=label_of(solved.plan, key),
            )
        alone = label_of(solved.plan, keys[0]) if len(keys) == 1 else "Value"
        label(axes.xaxis, "Change (%)" if is_relative else alone)
        label(axes.yaxis, solved.column(name, "sweep").label, units[name], is_large=True)
    if len(keys) > 1:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")


def _headline(result: Result) -> str:
    own = result.totals
    runs = f"{own['runs']} of {own['planned_runs']} runs"
    return f"{runs}, {own['failed_runs']} failed, in {result.seconds:.1f} s"


OUTPUTS = Outputs(
    charts=(
        Chart("Tornado", "sweep", _tornado),
        Chart("Value, tonnes and grade", "sweep", _curves),
    ),
    headline=_headline,
    steps_done=lambda result: (result.totals["runs"], result.totals["planned_runs"]),
)

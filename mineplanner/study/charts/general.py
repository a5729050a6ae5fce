"""Charts that serve any model, result or set of scenarios."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mineplanner.formats.figures import heading, short
from mineplanner.study.charts.style import COLOURS, Chart, label, second_scale
from mineplanner.study.run import Solved


def draw_grade_tonnage(axes: Axes, curve: pl.DataFrame, grade_unit: str, amount: str) -> None:
    """`amount` labels the tonnes, or the volume of a model with no density."""
    axes.plot(curve["cutoff"], curve["tonnes"])
    axes.set_ylim(bottom=0)
    axes.grid()
    axes.yaxis.label.set_color(COLOURS[0])
    label(axes.xaxis, "Cut-off", grade_unit)
    label(axes.yaxis, amount, is_large=True)
    grades = second_scale(axes)
    grades.plot(curve["cutoff"], curve["grade"], color=COLOURS[1])
    label(grades.yaxis, "Mean grade above", grade_unit)


def draw_histogram(axes: Axes, counts: np.ndarray, edges: np.ndarray, name: str) -> None:
    axes.stairs(counts, edges, fill=True)
    label(axes.xaxis, name, is_large=True)
    label(axes.yaxis, "Blocks", is_large=True)


def draw_comparison(figure: Figure, table: pl.DataFrame, units: dict[str, str]) -> None:
    """A bar for each scenario, in a panel for each of the leading totals."""
    grades = [name for name in table.columns if f"{name}_metal" in table.columns][:1]
    wanted = ["objective", "tonnes", *grades, *(f"{g}_metal" for g in grades), "waste_share", "gap"]
    names = [n for n in wanted if n in table.columns and table[n].dtype.is_numeric()]
    names = names[: max(1, int(figure.get_figwidth() / 1.5))]
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    colours = [COLOURS[n % len(COLOURS)] for n in range(len(table))]
    for axes, name in zip(panels, names, strict=True):
        amounts = table[name].fill_null(0).to_list()
        bars = axes.barh(range(len(table)), amounts, color=colours)
        axes.bar_label(bars, [short(amount) for amount in amounts], padding=2, fontsize=8)
        axes.set_title(heading(name, units))
        axes.set_xticks([])
        axes.margins(x=0.6)
        axes.spines["bottom"].set_visible(False)
    panels[0].set_yticks(range(len(table)), table["scenario"])
    panels[0].invert_yaxis()


def _convergence(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    seconds, objective, bound = np.array(solved.result.history, float).T
    axes = figure.subplots()
    axes.step(seconds, objective, where="post", marker=".", label="Best solution")
    if solved.result.bound is not None:
        axes.step(seconds, bound, where="post", marker=".", label="Proven bound")
    # The first figures are far apart, and would flatten all that follows.
    low, high = objective[-1], solved.result.bound or objective[-1]
    margin = max(0.05 * abs(low), high - low, 1e-9)
    axes.set_ylim(low - margin, high + margin)
    axes.set_xlim(left=0)
    axes.grid()
    axes.legend()
    label(axes.xaxis, "Time", "s")
    label(axes.yaxis, "Objective", "$", is_large=True)


CHARTS = (Chart("Solution and bound", None, _convergence),)

"""What all charts share: their look, their labels, and those that serve any model or scenario."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from mineplanner.engine.columns import Column
from mineplanner.formats.figures import short

if TYPE_CHECKING:  # matplotlib is slow to import
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure


A4 = (11.69, 8.27)
COLOURS = ("#2a86b8", "#e08a1e", "#3f9d63", "#c8504a", "#8a6bbe", "#8c8c8c", "#c9b22e", "#38b2ac")


def chart_style(ink: str = "#222222", paper: str = "#ffffff") -> AbstractContextManager[None]:
    from matplotlib import rc_context
    from matplotlib.rcsetup import cycler

    return rc_context(
        {
            "axes.prop_cycle": cycler(color=COLOURS),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.axisbelow": True,
            "axes.formatter.useoffset": False,
            "axes.formatter.limits": (-6, 9),
            "axes.titlesize": 10,
            "font.size": 9,
            "grid.alpha": 0.25,
            "legend.frameon": False,
            "pdf.fonttype": 42,
            "text.parse_math": False,  # a "$" in a name or a unit is only a dollar sign
            "axes.facecolor": paper,
            "figure.facecolor": paper,
            "text.color": ink,
            "axes.labelcolor": ink,
            "axes.edgecolor": ink,
            "xtick.color": ink,
            "ytick.color": ink,
        }
    )


def label(axis: Axis, name: str, unit: str = "", is_large: bool = False) -> None:
    """Names an axis. Large amounts are shown in millions."""
    from matplotlib.ticker import FuncFormatter

    axis.set_label_text(f"{name} ({unit})" if unit else name)
    if is_large:
        axis.set_major_formatter(FuncFormatter(lambda amount, _: short(round(amount, 6), 5)))


def second_scale(axes: Axes) -> Axes:
    """Axes on the right-hand side, for a second quantity in the second colour."""
    twin = axes.twinx()
    twin.spines["right"].set_visible(True)
    twin.yaxis.label.set_color(COLOURS[1])
    return twin


def limit_lines(axes: Axes, limits: Iterable[float | None]) -> None:
    for limit in filter(None, limits):
        axes.axhline(limit, color=COLOURS[3], linestyle="--", linewidth=1)


def whole_ticks(axis: Axis, most: int = 10) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1))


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


def draw_comparison(figure: Figure, table: pl.DataFrame, columns: Mapping[str, Column]) -> None:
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
        axes.set_title(columns[name].heading)
        axes.set_xticks([])
        axes.margins(x=0.6)
        axes.spines["bottom"].set_visible(False)
    panels[0].set_yticks(range(len(table)), table["scenario"])
    panels[0].invert_yaxis()

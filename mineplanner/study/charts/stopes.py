"""Charts of a stope design."""

from matplotlib.figure import Figure

from mineplanner.formats.figures import short
from mineplanner.study.charts.general import draw_grade_tonnage
from mineplanner.study.charts.style import COLOURS, Chart, label
from mineplanner.study.run import Solved


def _value_by_level(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    levels, axes = solved.result.tables["levels"], figure.subplots()
    bars = axes.bar(range(len(levels)), levels["value"])
    axes.bar_label(bars, [short(value) for value in levels["value"]], fontsize=8)
    axes.set_xticks(
        range(len(levels)), [f"{n}\n{z:g}" for n, z in levels.select("level", "z_min").rows()]
    )
    axes.margins(y=0.15)
    label(axes.xaxis, "Level, and its floor", solved.result.units["z_min"])
    label(axes.yaxis, "Value", "$", is_large=True)


def _grade_tonnage(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    result = solved.result
    amount = "volume" if result.totals["tonnes"] is None else "tonnes"
    name = f"{amount.capitalize()} above ({result.units[amount]})"
    draw_grade_tonnage(
        figure.subplots(), result.tables["grade_tonnage"], result.units["grade"], name
    )


def _convexity(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    table, units = solved.result.tables["raise_comparison"], solved.result.units
    for axes, name in zip(figure.subplots(1, 3), ("profit", "missed_ore", "dilution"), strict=True):
        amounts = table[name].fill_null(0)
        axes.bar_label(
            axes.bar(table["convexity"], amounts, color=COLOURS[:2]), list(map(short, amounts))
        )
        axes.margins(y=0.2)
        label(axes.xaxis, "Convexity")
        label(axes.yaxis, name.replace("_", " ").capitalize(), units[name], is_large=True)


CHARTS = (
    Chart("With and without convexity", "raise_comparison", _convexity),
    Chart("Value by level", "levels", _value_by_level),
    Chart("Grade and tonnage in the design", "grade_tonnage", _grade_tonnage),
)

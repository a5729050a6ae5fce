"""Charts of nested pits and of a pit's schedule."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mineplanner.formats.figures import heading
from mineplanner.openpit.schedule.parameters import ScheduleRules
from mineplanner.study.charts.style import COLOURS, Chart, label, limit_lines, second_scale
from mineplanner.study.run import Solved
from mineplanner.study.shapes import destination_colours


def _pit_by_pit(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    table, axes = solved.result.tables["pit_by_pit"], figure.subplots()
    places, base = np.arange(len(table)), np.zeros(len(table))
    parts = (
        {"ore_tonnes": COLOURS[0], "waste_tonnes": COLOURS[5]}
        if "tonnes" in table.columns
        else {"blocks": COLOURS[0]}
    )
    for name, colour in parts.items():
        axes.bar(
            places, table[name], bottom=base, color=colour, label=name.split("_")[0].capitalize()
        )
        base = base + table[name].to_numpy()
    shown = places[:: len(table) // 20 + 1]
    axes.set_xticks(shown, [f"{table['revenue_factor'][int(n)]:g}" for n in shown])
    axes.legend(loc="upper left", fontsize=8)
    label(axes.xaxis, "Revenue factor")
    label(axes.yaxis, "Tonnes" if len(parts) > 1 else "Blocks", is_large=True)
    values = second_scale(axes)
    values.plot(places, table["value"], "o-", color=COLOURS[1])
    label(values.yaxis, "Value at full price", "$", is_large=True)


def _by_period(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    result, rules = solved.result, solved.plan.tasks[solved.task]
    assert isinstance(rules, ScheduleRules)
    table = result.tables["periods"]
    amount = "tonnes" if "tonnes" in table.columns else "blocks"
    names = [
        name.removesuffix(f"_{amount}") for name in table.columns if name.endswith(f"_{amount}")
    ]
    grades = table.columns[table.columns.index("blocks") + 1 : -2][:1] * (amount == "tonnes")
    panels, base = figure.subplots(1, 2 + len(grades)), np.zeros(len(table))
    for name, colour in zip(names, destination_colours(names), strict=True):
        panels[0].bar(
            table["period"],
            table[f"{name}_{amount}"],
            bottom=base,
            color=np.divide(colour, 255),
            label=name,
        )
        base = base + table[f"{name}_{amount}"].to_numpy()
    limit_lines(
        panels[0], [rules.max_mined, rules.max_processed, rules.min_mined, rules.min_processed]
    )
    panels[0].legend(fontsize=7, loc="upper left", bbox_to_anchor=(1, 1))
    for axes, name in zip(panels, [amount, *grades, "cash_flow"], strict=True):
        if name != amount:
            axes.bar(table["period"], table[name].fill_null(0))
        axes.set_title(heading(name, result.units))
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
        label(axes.xaxis, "Period")
        label(axes.yaxis, "", is_large=True)


def _by_bench(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    table, axes = solved.result.tables["pit"], figure.subplots()
    place = "z" if "z" in table.columns else "destination"
    benches = table.group_by(place).agg("value").sort(place)
    axes.bar(
        [str(round(z, 3)) if place == "z" else z for z in benches[place]],
        benches["value"].list.sum(),
    )
    axes.xaxis.set_major_locator(MaxNLocator(14, integer=True))
    label(
        axes.xaxis, "Bench" if place == "z" else "Destination", solved.result.units.get(place, "")
    )
    label(axes.yaxis, "Value", "$", is_large=True)


CHARTS = (
    Chart("Pit by pit", "pit_by_pit", _pit_by_pit),
    Chart("Value by bench", "pit", _by_bench),
    Chart("Tonnes, grade and cash flow by period", "pit_schedule", _by_period),
)

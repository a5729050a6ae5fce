"""Charts, drawn on a matplotlib figure so that the window and the report show the same ones."""

from mineplanner.study.charts import (
    diglimits,
    general,
    pits,
    risk,
    sections,
    sequence,
    stopes,
    sweep,
)
from mineplanner.study.charts.style import Chart
from mineplanner.study.run import Solved

CHARTS = (
    *sections.CHARTS,
    *stopes.CHARTS,
    *risk.CHARTS,
    *sequence.CHARTS,
    *diglimits.CHARTS,
    *pits.CHARTS,
    *sweep.CHARTS,
    *general.CHARTS,
)


def charts_of(solved: Solved) -> list[Chart]:
    return [chart for chart in CHARTS if chart.table is None or chart.table in solved.result.tables]

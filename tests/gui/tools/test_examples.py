from unittest.mock import patch

import pytest

from mineplanner import load_plan, open_project
from mineplanner.formats.workbook import Sheet
from mineplanner.study.examples import examples
from mineplanner.study.outputs import charts_of
from tests.gui.planner import until
from tests.gui.test_viewing import coloured


def roughly(path):
    """A first fair result shows all that the window must show."""
    plan = load_plan(path)
    return plan.with_table("solver", plan.solver.changed(gap=0.5, patience=0.3))


def first_rows(table, headings):
    """The later rows of a long table are written no differently."""
    return Sheet(table.head(1000), headings)


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.path.stem)
def test_every_example_solves_and_can_be_seen_charted_exported_and_saved(
    planner, example, tmp_path
):
    with patch("mineplanner.gui.commands.files.load_plan", roughly):
        planner.choose("Examples", example.title)
        until(lambda: planner.session.scenario and planner.session.scenario.runs)
    assert coloured(planner.view()) > 0.01 and planner.session.result.audit
    assert list(planner.session.scenario.runs) == list(planner.session.scenario.plan.tasks)
    planner.choose("View", "Section, looking north")
    assert coloured(planner.view()) > 0.0005
    page = planner.window.results.charts
    planner.turn_to(planner.window.results, "Charts")
    for chart in charts_of(planner.session.solved):
        with patch.object(page.chart.canvas, "draw_idle"):  # it would swallow an error
            planner.pick(page.names, chart.title)
        page.chart.canvas.draw()
        assert any(axes.has_data() for axes in page.chart.canvas.figure.axes)
    with patch("mineplanner.study.exports.Sheet", first_rows):
        planner.choose("Results", "Export", "Excel", file=tmp_path / "result.xlsx")
        planner.settle()
    assert (tmp_path / "result.xlsx").exists()
    planner.choose("File", "Save project as", file=tmp_path / "study.mineplanner")
    planner.settle()
    (saved,) = open_project(tmp_path / "study.mineplanner")
    assert saved.results[planner.session.task].objective == planner.session.result.objective

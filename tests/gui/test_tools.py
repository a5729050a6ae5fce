"""Each tool's own dialog, layers and actions."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from mineplanner import SolverSettings
from mineplanner.study.charts import charts_of
from mineplanner.study.examples import examples
from tests.gui.planner import LEFT, until
from tests.gui.test_viewing import coloured
from tests.helpers import write_plan
from tests.underground.test_design import SIMULATED, simulated
from tests.underground.test_vein import ROWS


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.path.stem)
def test_every_example_solves_and_can_be_seen_charted_and_exported(planner, example, tmp_path):
    planner.choose("Examples", example.title)
    until(lambda: planner.session.scenario and planner.session.scenario.runs)
    assert coloured(planner.view()) > 0.01 and planner.session.result.audit
    assert list(planner.session.scenario.runs) == list(planner.session.scenario.plan.tasks)
    planner.choose("View", "Section, looking north")
    assert coloured(planner.view()) > 0.0005
    page = planner.window.results.charts
    planner.turn_to(planner.window.results, "Charts")
    for chart in charts_of(planner.session.solved):
        planner.pick(page.names, chart.title)
        page.chart.canvas.draw()
        assert any(axes.has_data() for axes in page.chart.canvas.figure.axes)
    planner.choose("Results", "Export", "Excel", file=tmp_path / "result.xlsx")
    planner.settle()
    assert (tmp_path / "result.xlsx").exists()


def test_zones_and_a_shaft_are_entered_and_the_design_meets_the_slice_method(open_window, tmp_path):
    planner = open_window(write_plan(tmp_path, simulated().model, economics=SIMULATED))
    until(lambda: planner.session.scenario)
    planner.choose("Underground", "Stope layout")
    dialog = planner.dialog()
    planner.turn_to(dialog.pages, "Zones")
    planner.type(dialog.form["zone_column"], "zone")
    assert [row["zone"].value() for row in dialog.form["zones"].rows] == ["1", "2"]
    planner.type(dialog.form["zones"].rows[1]["size_x"], "30", "30")
    planner.turn_to(dialog.pages, "Shafts and drifts")
    planner.click(dialog.form["access.shafts"].add_button)
    for name, text in {
        "name": "East",
        "x": "523,150",
        "y": "7,258,060",
        "z": "0",
        "cost": "900",
    }.items():
        planner.type(dialog.form["access.shafts"].rows[0][name], text)
    planner.click(dialog.accept_button)
    planner.settle()
    assert planner.session.result.totals["shaft"] == "East"
    assert [text for text, _ in planner.viewport.stage.labels] == ["East (chosen)"]
    planner.pick(planner.window.controls.colourings, "loss_probability")
    planner.settle()
    assert {"Stope loss_probability", "Zone"} <= {
        legend.title for legend in planner.viewport.stage.legends
    }

    planner.choose("Results", "Compare with the slice")
    planner.settle()
    assert planner.session.result.tables["slice_realisations"]["held_out"].sum() == 2
    assert planner.window.results.charts.names.currentText() == "Risk profile"


def test_a_sequence_plays_and_shares_its_selection_with_the_gantt_chart(solved):
    solved.session.edit("gap", {"solver": SolverSettings(gap=0.05)})
    result, window = (
        solved.run_task("Underground", "Stope sequence", discount_rate="0.1"),
        solved.window,
    )
    assert result.totals["stopes"] > 10 and window.timeline.isVisible()
    solved.click(window.timeline.play_button)
    until(lambda: solved.viewport.stage.legends[0].title == "Period 2")
    solved.click(window.timeline.play_button)

    solved.turn_to(window.results, "Charts")
    canvas = window.results.charts.chart.canvas
    canvas.draw()
    bar = canvas.figure.axes[0].patches[3]
    x, y = bar.get_window_extent().get_points().mean(axis=0)
    QTest.mouseClick(canvas, LEFT, pos=QPoint(round(x), round(canvas.height() - y)))
    assert solved.session.selection == {result.tables["sequence"]["stope"][3]}

    solved.choose("Results", "Sequence at five")
    solved.settle()
    assert len(solved.session.result.tables["reliabilities"]) == 5
    solved.run_task("Underground", "Stope layout", pillar_x="10")
    assert window.tree.item(solved.session.scenario.id, "sequence").text(1) == "stale"


def test_painting_shows_its_cost_and_the_rest_is_re_optimised(solved):
    before, bar = (
        solved.run_task("Open pit", "Dig limits", frame=("30", "30")),
        solved.window.painter,
    )
    units = before.tables["dig_limits"]
    unit = units.filter(destination="ore").sort("value").row(-1, named=True)
    solved.click(bar.paint_button)
    solved.pick(bar.destinations, "waste")
    QTest.mouseClick(
        solved.viewport.plotter, LEFT, pos=solved.pixel_of([unit[axis] for axis in "xyz"])
    )
    assert (
        f"{unit['value_waste'] - unit['value']:+,.0f}" in bar.effect.text()
        and " 0 units" not in bar.effect.text()
    )
    solved.click(bar.run_button)
    solved.settle()
    after = solved.session.result
    assert (
        after.tables["dig_limits"].filter(x=unit["x"], y=unit["y"])["destination"].item() == "waste"
    )
    assert after.objective < before.objective and " 0 units" in bar.effect.text()
    solved.pick(solved.window.controls.colourings, "side by side")
    solved.settle()
    assert [text for text, _ in solved.viewport.stage.labels] == ["dig limits", "cut-off map", "au"]


def test_a_raise_is_placed_by_clicking_and_its_walls_are_analysed(solved):
    solved.run_task("Underground", "Stopes around raises", radius="40", sectors="12")
    bar, grid = solved.window.placer, solved.session.study.model.grid
    solved.click(bar.place_button)
    solved.settle()
    solved.pick(bar.raises, "A new raise")
    point = grid.to_world([35, 45, 45])
    QTest.mouseClick(solved.viewport.plotter, LEFT, pos=solved.pixel_of(point))
    solved.click(bar.run_button)
    solved.settle()
    assert solved.session.result.tables["raises"].row(1)[1:3] == pytest.approx(point[:2])

    solved.choose("Underground", "Wall stability")
    dialog = solved.dialog()
    solved.turn_to(dialog.pages, "Strength")
    solved.click(dialog.presets[1])
    solved.click(dialog.accept_button)
    solved.settle()
    assert solved.session.solved.plan.tasks["stability"].gsi == 30
    assert solved.session.result.objective > 0


def test_an_sbo_file_needs_no_model_and_shows_its_values(planner, tmp_path):
    (tmp_path / "input.dat").write_text(ROWS)
    sizes = {"min_length": "20", "min_height": "30", "roof_step": "15"}
    assert (
        planner.run_task(
            "Underground", "Vein stopes", file=str(tmp_path / "input.dat"), **sizes
        ).objective
        == 77
    )
    assert len(planner.viewport.stage.labels) == 50


def test_the_time_slider_digs_and_fills_a_pit(solved):
    solved.session.edit("gap", {"solver": SolverSettings(gap=0.05)})
    solved.run_task(
        "Open pit",
        "Pit schedule",
        periods="3",
        max_mined="600,000",
        dump_cost="4",
        backfill_cost="1",
    )
    solved.click(solved.window.timeline.play_button)
    until(lambda: any(own.title == "Period 2" for own in solved.viewport.stage.legends))
    assert coloured(solved.view()) > 0.01


def test_a_dipping_stope_is_locked_from_the_menu(solved):
    result = solved.run_task("Underground", "Dipping stopes", width=("10", "30"))
    solved.session.select(frozenset(result.tables["stopes"]["stope"][:1]))
    solved.choose("Underground", "Steer the design", "Lock stopes")
    solved.choose("Results", "Run")
    solved.settle()
    assert "Every locked stope is kept" in solved.session.result.audit
    assert solved.session.result.objective == pytest.approx(result.objective)


def test_a_run_of_a_study_opens_as_a_scenario(solved):
    runs = solved.run_task("Results", "Sensitivity study", changes="-10; 10").tables["sweep"]
    assert len(runs) == 7 and solved.viewport.stage.legends[0].title == "Runs that mine it"
    solved.window.results.tables.table.view.selectRow(2)
    solved.choose("Results", "Open the run as a scenario")
    solved.settle()
    assert solved.session.scenario.plan.economics.metals[0].price == 55
    assert solved.session.result.objective == pytest.approx(runs["objective"][2], rel=2e-3)

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from mineplanner.formats.drawing import Drawing, Line
from mineplanner.formats.dxf import write_dxf
from mineplanner.gui.scene.colours import number_scale
from mineplanner.gui.scene.display import Palette
from mineplanner.model.faces import exposed_faces, face_points
from tests.gui.planner import LEFT, until
from tests.helpers import ORIGIN, enclosed_volume, gold_model, model_of, write_plan


def coloured(picture):
    """The share of pixels that are neither background nor ink."""
    return (np.ptp(picture, axis=2) > 45).mean()


def pink(picture):
    return (
        (picture[..., 0] > picture[..., 1] + 90) & (picture[..., 2] > picture[..., 1] + 20)
    ).sum()


def test_exposed_faces_enclose_exactly_the_kept_blocks():
    mask = np.random.default_rng(0).random((6, 5, 4)) < 0.6
    points = face_points(exposed_faces(mask), mask.shape, np.diag([2.0, 3, 1]), np.zeros(3))
    assert enclosed_volume(points.reshape(-1, 4, 3)) == pytest.approx(6 * mask.sum(), rel=1e-5)
    assert sum(map(len, exposed_faces(np.ones((3, 3, 3), bool)))) == 54


def test_blocks_show_above_a_threshold_and_give_way_to_stopes(open_window, tmp_path):
    planner = open_window(write_plan(tmp_path))
    until(lambda: planner.viewport and planner.viewport.stage)
    some, controls = coloured(planner.view()), planner.window.controls
    controls.threshold.selectAll()
    QTest.keyClicks(controls.threshold, "0")
    assert coloured(planner.view()) > 1.3 * some > 0.02
    planner.pick(controls.clips, "Clip above")
    assert planner.view() is not None and planner.viewport.stage.visible.sum() == 14 * 12 * 5
    planner.choose("Results", "Run")
    planner.settle()
    assert not controls.layers["Blocks"][0].isChecked() and coloured(planner.view()) > 0.02
    planner.click(controls.layers["Stopes"][0])
    assert coloured(planner.view()) < 0.005


def test_clicking_a_stope_selects_its_row_and_the_reverse(solved):
    table, stopes = solved.window.results.tables.table, solved.session.result.tables["stopes"]
    solved.choose("View", "Standard", "From above")
    assert pink(solved.view()) == 0
    name, *centre = stopes.select("stope", "x", "y", "z").row(1)
    QTest.mouseClick(solved.viewport.plotter, LEFT, pos=solved.pixel_of(centre))
    assert table.selected()["stope"].to_list() == [name]
    solved.click_row(0)
    place = solved.pixel_of(stopes.select("x", "y", "z").row(0))
    assert pink(solved.view()[place.y() - 2 : place.y() + 2, place.x() - 2 : place.x() + 2]) == 16


@pytest.mark.parametrize("azimuth", [0, 30])
def test_plans_step_by_level_with_names_and_the_pointer_reads_blocks(
    open_window, tmp_path, azimuth
):
    model = gold_model(azimuth=azimuth)
    planner = open_window(write_plan(tmp_path, model))
    until(lambda: planner.session.scenario)
    planner.choose("Results", "Run")
    planner.choose("View", "Plan")
    planner.settle()
    for _ in range(9):
        QTest.keyClick(planner.viewport.plotter, Qt.Key.Key_PageUp)
    planner.settle()
    top = planner.session.result.tables["stopes"].filter(level=1)
    assert planner.window.scene.display.slice == (top["z_min"][0] - ORIGIN[2]) / 10
    assert [text for text, _ in planner.viewport.stage.labels] == top["stope"].to_list()
    QTest.mouseClick(
        planner.viewport.plotter, LEFT, pos=planner.pixel_of(top.select("x", "y", "z").row(0))
    )
    assert planner.session.selection == {top["stope"][0]}

    QTest.keyClick(planner.viewport.plotter, Qt.Key.Key_Down)
    planner.settle()
    cell = np.ravel_multi_index((3, 7, planner.window.scene.display.slice), model.grid.shape)
    for nudge in (1, 0):
        QTest.mouseMove(
            planner.viewport.plotter, planner.pixel_of(model.grid.centres(cell)) + QPoint(nudge, 0)
        )
    until(lambda: f"au {model.numbers('au')[cell]:.3f}" in planner.window.status.pointer.text(), 20)


def test_the_blocks_legend_has_the_grades_unit(solved):
    solved.choose("View", "Plan")
    solved.settle()
    assert solved.viewport.stage.legends[0].title == "au (g/t)"


def test_a_single_value_gets_a_swatch_of_its_own_colour():
    scale = number_scale("Grade", np.array([2.5]), Palette())
    assert not scale.legend.is_ramp and scale.legend.labels == ("2.5",)
    assert scale.legend.colours == (tuple(scale.colours(np.array([2.5]))[0]),)


def test_intervals_are_remembered_for_each_column(solved, open_window, tmp_path):
    solved.choose("View", "Plan")
    intervals = solved.window.controls.block_palette.intervals
    solved.type(intervals, "1; 2.5")
    QTest.keyClick(intervals.boxes[0], Qt.Key.Key_Return)
    solved.settle()
    assert solved.viewport.stage.legends[0].labels == ("2.5 and above", "1 to 2.5", "below 1")
    again = open_window(tmp_path / "plan.toml")
    until(lambda: again.session.scenario)
    assert again.window.scene.display.palette("au").intervals == (1, 2.5)


def test_a_dxf_is_drawn_as_a_reference_layer(solved, tmp_path):
    decline = np.add(ORIGIN, [[0, 0, 95], [140, 0, 95], [140, 120, 95]])
    write_dxf(tmp_path / "decline.dxf", Drawing(lines=[Line("0", decline)]))
    solved.choose("Model", "Add a reference", file=tmp_path / "decline.dxf")
    assert pink(solved.view()) > 200
    solved.click(solved.window.controls.layers["decline.dxf"][0])
    assert pink(solved.view()) == 0


def test_tables_sort_filter_total_and_copy(solved):
    page, stopes = solved.window.results.tables, solved.session.result.tables["stopes"]
    table, header = page.table, page.table.view.horizontalHeader()
    value = table.model.frame.columns.index("value")
    QTest.mouseClick(
        header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(value) + 15, 8)
    )
    assert table.model.frame["value"].is_sorted()
    QTest.keyClicks(page.filter, "level = 1 and value > 100,000")
    kept = stopes.filter(stopes["value"] > 1e5, level=1)
    assert 0 < table.model.rowCount() == len(kept) < len(stopes)
    assert table.totals.data(table.totals.index(0, value)) == f"{kept['value'].sum():,.0f}"
    assert table.totals.frame["au"][0] == pytest.approx(
        kept["au_metal"].sum() / kept["tonnes"].sum()
    )
    solved.press(page, "Copy")
    names, *rows = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert names[value] == "Value ($)" and sum(float(row[value]) for row in rows) == pytest.approx(
        kept["value"].sum()
    )


def test_a_plan_opens_where_it_cuts_the_stopes(open_window, tmp_path):
    gold = np.zeros((6, 6, 12))
    gold[:, :, 10:] = 5
    planner = open_window(write_plan(tmp_path, model_of(au=gold)))
    until(lambda: planner.session.scenario)
    planner.choose("Results", "Run")
    planner.settle()
    planner.choose("View", "Plan")
    assert planner.window.scene.display.slice in (10, 11)

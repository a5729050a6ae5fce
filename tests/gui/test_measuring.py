"""Sections at an azimuth, the tape, and what the window says of tasks that have not run."""

import numpy as np
import pytest
from PySide6.QtTest import QTest

from mineplanner.study.plan import TASKS
from tests.gui.planner import LEFT
from tests.gui.test_viewing import coloured


def test_a_section_runs_at_any_azimuth_and_the_tape_measures_on_it(solved):
    scene, grid = solved.window.scene, solved.session.study.model.grid
    QTest.keyClicks(solved.window.controls.azimuth, "30")
    assert coloured(solved.view()) > 0.05
    stage = solved.viewport.stage
    assert stage.normal @ [np.sin(np.pi / 6), np.cos(np.pi / 6), 0] == pytest.approx(0, abs=1e-9)
    middle = stage.grid.to_world([stage.grid.extent[0] / 2, (stage.display.slice + 0.5) * 10, 45])
    assert grid.cells_at(middle) >= 0
    # The axis gives the coordinates of the section itself, and not of the box around it.
    assert stage.foot.mean(axis=0) + stage.grid.origin == pytest.approx(
        middle - [0, 0, 45], abs=1e-6
    )

    solved.choose("View", "Tape measure")
    for point in (middle, middle + [20, 20 * np.sqrt(3), 30]):
        QTest.mouseClick(solved.viewport.plotter, LEFT, pos=solved.pixel_of(point))
    start, end = solved.viewport.overlay.tape
    assert np.linalg.norm(end - start) == pytest.approx(50, abs=1)
    assert "azimuth 030°" in solved.viewport.overlay.reading and not solved.session.selection
    solved.choose("View", "Section along the strike")
    assert scene.display.azimuth == scene.strike()
    solved.choose("View", "3D")
    assert scene.display.azimuth is None


def test_a_task_that_has_not_run_shows_its_design_and_offers_to_run(solved):
    solved.choose("Underground", "Stope sequence")
    dialog = solved.dialog()
    assert dialog.form["design"].value() == "stopes"
    dialog.reject()
    rules = TASKS["sequence"].rules.parse({"periods": 60})
    solved.session.edit(
        "rules",
        {"sequence": rules, "solver": solved.session.scenario.plan.solver.changed(gap=0.5)},
        "sequence",
    )
    results = solved.window.results
    assert coloured(solved.view()) > 0.02 and solved.window.scene.subject.solved.task == "stopes"
    assert "The view shows: stope layout" in results.headline.text()
    solved.click(results.run_button)
    solved.settle()
    assert solved.session.solved.task == "sequence" and not results.run_button.isVisible()

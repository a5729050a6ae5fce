"""The bar for painting a bench's units to a destination by hand."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from mineplanner.errors import counted
from mineplanner.gui.scene.view import SceneView
from mineplanner.gui.session import Session
from mineplanner.gui.widgets import button, combo, refill, row, text_label
from mineplanner.openpit.diglimits.painting import destination_names, painting_of
from mineplanner.openpit.diglimits.parameters import DigRules, Painted

ERASE = "(unpaint)"


class PaintBar(QWidget):
    """A stroke shows as it is drawn, and goes into the plan as one step of undo when it ends."""

    def __init__(self, session: Session, scene: SceneView, run: Callable[[], None]) -> None:
        super().__init__()
        self._session, self._scene = session, scene
        self.paint_button = button(
            "Paint", "While this is on, drag over units to send them by hand.", self._refresh
        )
        self.paint_button.setCheckable(True)
        self.destinations, self.effect = combo("Where painted units go."), text_label(wraps=False)
        self.destinations.setMinimumWidth(110)
        clear = button("Clear", "Unpaint every unit.", self._clear)
        self.run_button = button("Re-optimise", "Solve again around the painted units.", run)
        layout = row(
            self.paint_button, self.destinations, self.effect, None, clear, self.run_button
        )
        layout.setContentsMargins(4, 2, 4, 2)
        self.setLayout(layout)
        scene.changed.connect(self._refresh)
        scene.touched.connect(self._touch)
        self.hide()

    def _refresh(self) -> None:
        rules, result = self._scene.subject.rules, self._session.result
        is_bench = isinstance(rules, DigRules) and result is not None
        self.setVisible(is_bench)
        if self._scene.viewport:
            self._scene.viewport.is_drawing_on = is_bench and self.paint_button.isChecked()
        if isinstance(rules, DigRules) and result is not None:
            refill(
                self.destinations,
                [*destination_names(result), ERASE],
                self.destinations.currentText(),
            )
            painting = painting_of(result, rules)
            wrong = counted(int(painting.misfits.sum()), "unit")
            self.effect.setText(
                f"Value {painting.value_change:+,.0f} $; no frame fits {wrong}"
                * bool(rules.painted)
            )

    def _touch(self, cell: int | None) -> None:
        subject, result = self._scene.subject, self._session.result
        if (
            not isinstance(rules := subject.rules, DigRules)
            or result is None
            or result.grid is None
        ):
            return
        if cell is None:
            self._session.edit("paint units", {"dig_limits": rules})
        elif cell >= 0 and self.destinations.currentText() in (*rules.names, ERASE):
            x, y, _ = result.grid.centres(cell).round(6).tolist()
            units = [unit for unit in rules.painted if (unit.x, unit.y) != (x, y)]
            if self.destinations.currentText() != ERASE:
                units.append(Painted(x=x, y=y, destination=self.destinations.currentText()))
            self._scene.subject = replace(
                subject, rules=rules.model_copy(update={"painted": tuple(units)})
            )
            self._scene.change()

    def _clear(self) -> None:
        if isinstance(rules := self._scene.subject.rules, DigRules):
            self._session.edit("clear painting", {"dig_limits": rules.changed(painted=())})

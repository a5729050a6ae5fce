"""The bar for placing a raise by clicking in plan."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from mineplanner.gui.scene.view import SceneView
from mineplanner.gui.session import Session
from mineplanner.gui.widgets import button, combo, refill, row
from mineplanner.underground.raises.parameters import RaiseRules

NEW = "A new raise"


class RaiseBar(QWidget):
    def __init__(self, session: Session, scene: SceneView, run: Callable[[], None]) -> None:
        super().__init__()
        self._session, self._scene, self._cell = session, scene, -1
        self.place_button = button(
            "Place", "Then click where the raise goes. It keeps its ends.", self._begin
        )
        self.place_button.setCheckable(True)
        self.raises = combo("Which raise to place.")
        self.raises.setMinimumWidth(130)
        self.run_button = button("Re-optimise", "Solve again for these raises.", run)
        layout = row(self.place_button, self.raises, None, self.run_button)
        layout.setContentsMargins(4, 2, 4, 2)
        self.setLayout(layout)
        scene.changed.connect(self._refresh)
        scene.touched.connect(self._touch)
        self.hide()

    def _begin(self) -> None:
        self._scene.set_mode("section", 2)

    def _refresh(self) -> None:
        rules = self._scene.subject.rules
        self.setVisible(isinstance(rules, RaiseRules))
        if isinstance(rules, RaiseRules) and self._scene.viewport:
            self._scene.viewport.is_drawing_on = self.place_button.isChecked()
            refill(
                self.raises,
                [*(f"R{n + 1}" for n in range(len(rules.raises))), NEW],
                self.raises.currentText(),
            )

    def _touch(self, cell: int | None) -> None:
        """The raise goes where the button is let go."""
        rules, model = self._scene.subject.rules, self._scene.subject.model
        if cell is not None:
            self._cell = cell
        elif isinstance(rules, RaiseRules) and model and self._cell >= 0:
            (x, y, _), number = (
                model.grid.centres(self._cell).round(6).tolist(),
                self.raises.currentIndex(),
            )
            raises = list(rules.raises)
            raises[number : number + 1] = [raises[min(number, len(raises) - 1)].changed(x=x, y=y)]
            self.place_button.setChecked(False)
            self._session.edit(
                "place raise", {"raise_stopes": rules.model_copy(update={"raises": tuple(raises)})}
            )

"""Message boxes. None blocks: each calls back with the answer."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QMessageBox, QWidget

Role = QMessageBox.ButtonRole


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "mineplanner", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def warn(parent: QWidget, text: str) -> None:
    _box(parent, QMessageBox.Icon.Warning, text).open()


def fault(parent: QWidget, details: str) -> None:
    text = "A fault in mineplanner interrupted this step. The project is unchanged; please save it."
    box = _box(parent, QMessageBox.Icon.Critical, text)
    box.setDetailedText(details)
    box.open()


def ask(parent: QWidget, text: str, answers: Mapping[str, Callable[[], object] | None]) -> None:
    """The first answer is the default; one that maps to None is what Escape does."""
    box = _box(parent, QMessageBox.Icon.Question, text)
    for number, (label, action) in enumerate(answers.items()):
        role = Role.RejectRole if action is None else Role.ActionRole if number else Role.AcceptRole
        button = box.addButton(label, role)
        if action is not None:  # run once the box has gone, since the action may close its parent
            button.clicked.connect(
                lambda _=False, action=action: QTimer.singleShot(0, parent, action)
            )
        if number == 0:
            box.setDefaultButton(button)
    box.open()

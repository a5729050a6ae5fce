"""Works the window as a planner does: with the mouse and the keyboard."""

import time
from unittest.mock import patch

import numpy as np
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QImage, QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QMenu,
    QMessageBox,
    QPushButton,
)
from shiboken6 import isValid

from mineplanner.gui.window import MainWindow

LEFT = Qt.MouseButton.LeftButton


def pause(seconds=0.01):
    """Runs the event loop without holding the GIL, which `QTest.qWait` would."""
    QApplication.processEvents()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    time.sleep(seconds)


def until(condition, seconds=120):
    """A message box that nobody answers ends the wait early, since the window is then stuck."""
    started = last_clear = time.monotonic()
    while not (value := condition()):
        box, now = QApplication.activeModalWidget(), time.monotonic()
        last_clear = last_clear if isinstance(box, QMessageBox) else now
        assert now < last_clear + 15, box.text()
        assert now < started + seconds, "the window never got there"
        pause(0.04)  # changes that come together are painted once
    return value


def click_in_menu(menu, place):
    """A menu that opens under a resting pointer takes no click until that has moved seven times."""
    none, keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    for _ in range(7):
        move = QMouseEvent(QEvent.Type.MouseMove, place, menu.mapToGlobal(place), none, none, keys)
        QApplication.sendEvent(menu, move)
    QTest.mouseClick(menu, LEFT, pos=place)


def pixels(image):
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)
    return rows[..., :3].astype(int)


class Planner:
    def __init__(self, file=None, size=(1366, 740), warms_up=False):
        """Most tests need one solver or none, so the others are not loaded unless asked."""
        self.window = MainWindow()
        self.session = self.window.session
        self.window.resize(*size)
        self.window.show()
        self.window.activateWindow()
        assert QTest.qWaitForWindowExposed(self.window)
        if warms_up:
            self.window.start(file)
        else:
            self.window.scene.load_vtk()
            self.window.files.start(file)

    @property
    def viewport(self):
        return self.window.scene.viewport

    def settle(self):
        """Waits until nothing is being read, solved or drawn."""
        window = self.window
        for _ in range(3):
            pause()
            until(
                lambda: (
                    window.background.doing is None
                    and window.scene.builder.doing is None
                    and not window.runner.running
                )
            )

    def click(self, widget):
        assert widget.isEnabled() and widget.isVisible()
        # A check box may be wider than its label, and hears no click beyond that.
        is_box = isinstance(widget, QCheckBox)
        QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2) if is_box else QPoint())
        pause()

    def press(self, parent, label):
        buttons = parent.findChildren(QPushButton)
        self.click(next(b for b in buttons if b.text() == label and b.isVisible()))

    def choose(self, *labels, file=None):
        """Clicks through the menus. `file` answers the system's file chooser."""
        holder = self.window.menuBar()
        answer = {"return_value": (str(file or ""), "")}
        with (
            patch.object(QFileDialog, "getOpenFileName", **answer),
            patch.object(QFileDialog, "getSaveFileName", **answer),
        ):
            for label in labels:
                action = next(
                    a for a in holder.actions() if a.text().replace("&", "").startswith(label)
                )
                assert action.isEnabled(), label
                if label is labels[-1]:
                    click_in_menu(holder, holder.actionGeometry(action).center())
                else:
                    holder.setActiveAction(action)
                    holder = next(
                        m for m in self.window.findChildren(QMenu) if m.menuAction() is action
                    )
                    until(holder.isVisible, 10)
        pause()

    def dialog(self, kind=QDialog):
        def shown():
            return next(
                (
                    w
                    for w in QApplication.topLevelWidgets()
                    if isinstance(w, kind) and w.isVisible()
                ),
                None,
            )

        return until(shown)

    def answer(self, label):
        """Presses a button of the message box that is up, and returns its text."""
        box = self.dialog(QMessageBox)
        text = box.text()
        self.press(box, label)
        pause()
        return text

    def type(self, editor, *texts):
        for box, text in zip(editor.boxes, texts, strict=False):
            line = box.lineEdit() if isinstance(box, QComboBox) else box
            if line is None:
                self.pick(box, text)
                continue
            QTest.keyClick(line, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
            QTest.keyClick(line, Qt.Key.Key_Delete)
            QTest.keyClicks(line, str(text))

    def pick(self, box, text):
        index = box.findText(text)
        assert index >= 0, text
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(index, 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        pause()

    def turn_to(self, tabs, title):
        bar = tabs.tabBar()
        index = next(n for n in range(bar.count()) if bar.tabText(n) == title)
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(index).center())
        pause()

    def click_row(self, number):
        view = self.window.results.tables.table.view
        index = view.model().index(number, 0)
        view.scrollTo(index)
        QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())
        self.settle()

    def click_item(self, name, part="", modifier=Qt.KeyboardModifier.NoModifier):
        tree = self.window.tree
        scenario = next(s for s in self.session.study.scenarios if s.name == name)
        place = tree.visualItemRect(tree.item(scenario.id, part)).center()
        QTest.mouseClick(tree.viewport(), LEFT, modifier, place)
        pause()

    def pixel_of(self, point):
        local = np.array([point]) - self.viewport.stage.grid.origin
        return QPoint(*self.viewport.project(local)[0, :2].round().astype(int).tolist())

    def import_file(self, path, **typed):
        self.choose("Model", "Open a block model", file=path)
        dialog = self.dialog()
        for name, text in typed.items():
            self.type(dialog.form[name], *([text] if isinstance(text, str) else text))
        until(dialog.accept_button.isEnabled)
        self.click(dialog.accept_button)
        self.settle()

    def run_task(self, menu, title, **typed):
        self.choose(menu, title)
        dialog = self.dialog()
        for name, text in typed.items():
            self.type(
                dialog.form[name.replace("__", ".")], *(text if isinstance(text, tuple) else [text])
            )
        self.click(dialog.accept_button)
        self.settle()
        return self.session.result

    def view(self):
        self.settle()
        return pixels(self.viewport.picture())

    def close(self):
        if not isValid(self.window):
            return
        for widget in QApplication.topLevelWidgets():
            if isinstance(widget, QDialog):
                widget.close()
        self.window.close_unasked()
        self.window.deleteLater()
        pause()

"""Shows the manual."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from mineplanner.folders import shipped
from mineplanner.gui.widgets import button, column, row

WIDTH = 900


class _Pages(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        """Screenshots are wider than the page."""
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        image = QImage(str(shipped("docs") / QUrl(name).path()))
        image.setDevicePixelRatio(max(1.0, image.width() / (WIDTH - 90)))
        return image


class ManualDialog(QDialog):
    def __init__(self, parent: QWidget, page: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("mineplanner manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.pages = _Pages(openExternalLinks=True)
        self.pages.document().setDocumentMargin(18)
        back = button("Back", "The page before.", self.pages.backward)
        contents = button("Contents", "The list of pages.", lambda: self.turn_to("index"))
        self.setLayout(
            column(
                self.pages,
                row(back, contents, None, button("Close", "Close the manual.", self.close)),
            )
        )
        self.resize(WIDTH, 660)
        self.turn_to(page)

    def turn_to(self, page: str) -> None:
        self.pages.setSource(QUrl.fromLocalFile(str(shipped("docs") / f"{page}.md")))


def show_manual(parent: QWidget, page: str) -> None:
    ManualDialog(parent, page).show()

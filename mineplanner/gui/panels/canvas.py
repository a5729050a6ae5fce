"""A chart in the window. It is drawn only once it can be seen, since drawing takes a moment."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QEvent, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from mineplanner.gui.theme import current_theme
from mineplanner.gui.widgets import column

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ChartView(QWidget):
    """`picked` gives the `gid` of an artist that was clicked."""

    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.canvas: Any = None
        self._draw: Callable[[Figure], object] | None = None
        self._is_due = False
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._layout = column()
        self._layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._layout)
        # A chart in a small dock is squeezed for a moment while the window is laid out.
        warnings.filterwarnings("ignore", "constrained_layout not applied|Glyph .* missing")

    def show_chart(self, draw: Callable[["Figure"], object] | None) -> None:
        self._draw, self._is_due = draw, True
        self._redraw()

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self.show_chart(self._draw)

    def _redraw(self) -> None:
        if not self._is_due or not self.isVisible():
            return
        from mineplanner.gui.panels.figure import ThemedCanvas  # matplotlib is slow to import

        self._is_due = False
        if self.canvas is None:
            self.canvas = ThemedCanvas(self.picked.emit)
            self._layout.addWidget(self.canvas)
        self.canvas.replace(self._draw, current_theme())

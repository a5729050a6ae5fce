"""The light and dark themes, icons, and the settings that outlive a window."""

from dataclasses import dataclass

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from mineplanner.folders import shipped, state_folder


@dataclass(frozen=True)
class Theme:
    window: str
    paper: str
    stripe: str
    ink: str
    faint: str
    line: str
    accent: str
    error: str
    sky: str


THEMES = {
    "light": Theme(
        "#f1f3f5",
        "#ffffff",
        "#f5f8fa",
        "#1d2429",
        "#66727c",
        "#ccd3d9",
        "#1f6f9e",
        "#b3261e",
        "#dfe8ef",
    ),
    "dark": Theme(
        "#272c31",
        "#1c2024",
        "#22272c",
        "#e3e7ea",
        "#98a3ac",
        "#414950",
        "#3a8fc2",
        "#ff8a80",
        "#303942",
    ),
}


def settings() -> QSettings:
    return QSettings(str(state_folder() / "window.ini"), QSettings.Format.IniFormat)


def current_theme() -> Theme:
    is_dark = QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128
    return THEMES["dark" if is_dark else "light"]


def apply_theme(name: str) -> None:
    theme, role = THEMES[name], QPalette.ColorRole
    palette = QPalette(QColor(theme.window), QColor(theme.window))
    for roles, colour in (
        ((role.Base, role.ToolTipBase), theme.paper),
        ((role.AlternateBase,), theme.stripe),
        ((role.Text, role.WindowText, role.ButtonText, role.ToolTipText), theme.ink),
        ((role.PlaceholderText,), theme.faint),
        ((role.Highlight, role.Link, role.Accent), theme.accent),
        ((role.HighlightedText,), "#ffffff"),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(theme.faint))
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if not application.styleSheet():
        application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(f"""
        QLabel[role="error"] {{ color: {theme.error}; }}
        QLabel[role="hint"] {{ color: {theme.faint}; }}
        QLabel[role="title"] {{ font-size: 22pt; color: {theme.accent}; }}
        QLabel[role="heading"] {{ font-weight: bold; color: {theme.accent}; }}
        QToolBar {{ border: none; border-bottom: 1px solid {theme.line}; spacing: 2px; }}
    """)


def icon(name: str, colour: str | None = None) -> QIcon:
    """An icon in the theme's ink, drawn large so that it stays sharp on any screen."""
    drawing = (shipped("resources") / "icons" / f"{name}.svg").read_text(encoding="utf-8")
    made = QIcon()
    for mode, ink in (
        (QIcon.Mode.Normal, colour or current_theme().ink),
        (QIcon.Mode.Selected, "#fff"),
    ):
        picture = QPixmap(96, 96)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            QSvgRenderer(QByteArray(drawing.replace("currentColor", ink).encode())).render(painter)
        made.addPixmap(picture, mode)
    return made

"""Asks for a file, starting from the folder that was used last."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from mineplanner.gui.theme import settings


def file_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    return _remembered(
        QFileDialog.getOpenFileName(parent, title, str(_folder()), f"{kinds};;All files (*)")[0]
    )


def file_to_save(parent: QWidget, title: str, name: str) -> Path | None:
    """`name` is the suggestion; its ending is added to a name that lacks it."""
    safe = "".join("_" if c in '<>:"/\\|?*' else c for c in name)
    ending = Path(safe).suffix
    path = _remembered(
        QFileDialog.getSaveFileName(parent, title, str(_folder() / safe), f"{title} (*{ending})")[0]
    )
    return (
        path
        if path is None or path.suffix.lower() == ending
        else path.with_name(path.name + ending)
    )


def _folder() -> Path:
    return Path(str(settings().value("folder", str(Path.home()))))


def _remembered(chosen: str) -> Path | None:
    if not chosen:
        return None
    settings().setValue("folder", str(Path(chosen).parent))
    return Path(chosen)

"""An editor for a list of tables, such as metals or shafts: a row for each."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QGridLayout, QLayout, QToolButton

from mineplanner.gui.forms.editors import Editor, Offers, make_editor
from mineplanner.gui.theme import icon
from mineplanner.gui.widgets import button, column, empty, holding, row, text_label, tooltip
from mineplanner.model.parameters import Parameters


class TablesEditor(Editor):
    """`rows` holds each row's editors by name. Keys with no column are kept as they were."""

    def __init__(self, table: type[Parameters], offers: Offers, names: Sequence[str] = ()) -> None:
        self._grid = QGridLayout()
        self.add_button = button("Add", "Add a row.", self._add)
        self.buttons = row(self.add_button, None)
        super().__init__(holding(column(self._grid, self.buttons)))
        self.rows: list[dict[str, Editor]] = []
        self._table, self._offers = table, offers
        self._names = list(names or table.model_fields)
        self._items: list[dict[str, Any]] = []
        self._grid.setSpacing(4)

    def value(self) -> Any:
        items = [
            item | {name: editor.value() for name, editor in editors.items()}
            for item, editors in zip(self._items, self.rows, strict=True)
        ]
        return [{k: v for k, v in item.items() if v is not None} for item in items] or None

    def set_value(self, value: Any) -> None:
        empty(self._grid)
        self._items, self.rows = [dict(item) for item in value or []], []
        for position, name in enumerate(self._names if self._items else []):
            setting = self._table.setting(name)
            unit = self._offers.units.spell(setting.unit, self._offers.grade_unit)
            heading = text_label(f"{setting.label} ({unit})" if unit else setting.label, "hint")
            self._grid.addWidget(heading, 0, position)
            self._grid.setColumnStretch(position, 2 if setting.entry == "range" else 1)
        for number, item in enumerate(self._items):
            self.rows.append({name: self._editor(name, item.get(name)) for name in self._names})
            for position, editor in enumerate(self.rows[-1].values()):
                self._grid.addWidget(editor, number + 1, position)
            remove = QToolButton(autoRaise=True)
            remove.setIcon(icon("remove"))
            remove.setToolTip("Remove this row.")
            remove.clicked.connect(lambda _=False, number=number: self._remove(number))
            self._grid.addWidget(remove, number + 1, len(self._names))
        self.edited.emit()

    def label_of(self, name: str) -> str:
        return self._table.setting(name).label if name in self._table.model_fields else name

    def _editor(self, name: str, value: Any) -> Editor:
        editor = make_editor(self._table, name, self._offers)
        editor.setToolTip(tooltip(self._table.setting(name).help))
        if layout := editor.layout():
            layout.setSpacing(2)
            layout.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        editor.setMinimumWidth(max(24, 62 * len(editor.boxes)))
        if value is not None:
            editor.set_value(value)
        editor.edited.connect(self.edited)
        return editor

    def _add(self) -> None:
        self.set_value([*(self.value() or []), {}])
        next(iter(self.rows[-1].values())).setFocus()

    def _remove(self, number: int) -> None:
        self.set_value([item for n, item in enumerate(self.value()) if n != number])

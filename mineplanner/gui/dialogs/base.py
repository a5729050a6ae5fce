"""What every dialog of parameters does: pages of fields, checked as they are typed."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QLayout, QTabWidget, QWidget

from mineplanner.errors import InputError
from mineplanner.gui.dialogs.manual import show_manual
from mineplanner.gui.forms.editors import Offers
from mineplanner.gui.forms.form import Form
from mineplanner.gui.theme import current_theme, icon
from mineplanner.gui.widgets import button, column, row, scrolling, text_label
from mineplanner.model.parameters import Parameters

Table = TypeVar("Table", bound=Parameters)


class ParameterDialog(QDialog):
    """A subclass adds forms and pages, may add checks in `further_problems`, and then `check`s.

    `page` is its page of the manual, which F1 opens.
    """

    page = "index"

    def __init__(self, parent: QWidget, title: str, accept_label: str = "OK") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.forms: list[Form] = []
        self.pages = QTabWidget(tabBarAutoHide=True)
        self.message = text_label(role="error")
        self.summary = text_label(role="hint")
        self.accept_button = button(accept_label, "Keep these settings.", self.accept)
        self.accept_button.setDefault(True)
        manual = button("Help", "Open this dialog's page of the manual (F1).", self._help)
        cancel = button("Cancel", "Close without changing anything.", self.reject)
        self.buttons = row(manual, None, cancel, self.accept_button)
        self.body = row(self.pages)
        self.setLayout(column(self.body, self.summary, self.message, self.buttons))
        QShortcut(QKeySequence(Qt.Key.Key_F1), self).activated.connect(self._help)
        self._accepting = [self.accept_button]
        self.resize(900, 560)

    def add_form(
        self, key: str, table: type[Table], start: Mapping[str, Any], offers: Offers
    ) -> Form[Table]:
        form = Form(key, table, start, offers)
        form.setParent(self)
        form.edited.connect(self.check)
        self.forms.append(form)
        return form

    def add_page(self, title: str, *columns: Sequence[QWidget | QLayout]) -> None:
        """A page of groups, in one column or several side by side."""
        layout = row()
        layout.setSpacing(18)
        for groups in columns:
            layout.addLayout(column(*groups, None), 1)
        self.pages.addTab(scrolling(layout), title)

    def tables(self) -> dict[str, Parameters | None]:
        """Each form's table, under its plan key."""
        return {form.key: form.parsed() for form in self.forms}

    def adapt(self) -> None:
        """Enables and labels fields to suit what the others hold."""

    def further_problems(self) -> None:
        """Raises an `InputError` for tables that are sound alone, but do not suit the model."""

    def check(self) -> None:
        self.adapt()
        self.summary.clear()
        problems = [problem for form in self.forms for problem in form.problems()]
        try:
            if not problems:
                self.further_problems()
        except InputError as error:
            problems = [error]
        self.show_problems(problems)

    def show_problems(self, problems: list[InputError]) -> None:
        others = problems
        for form in self.forms:
            others = form.show_problems(others)
        self.message.setText("\n".join(map(str, others[:3])))
        self.message.setVisible(bool(others))
        self.summary.setVisible(bool(self.summary.text()))
        for accepting in self._accepting:
            accepting.setEnabled(not problems)
        errors = [f.error for form in self.forms for f in form.fields.values() if f.error.text()]
        warning = icon("stale", current_theme().error) if errors else None
        for number in range(self.pages.count()):
            page = self.pages.widget(number)
            is_wrong = page is not None and any(page.isAncestorOf(error) for error in errors)
            self.pages.setTabIcon(number, warning if warning and is_wrong else QIcon())

    def _help(self) -> None:
        show_manual(self, self.page)

"""The tables, charts, totals and comparison under the viewport."""

import polars as pl
from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QSplitter, QTabWidget, QWidget

from mineplanner.formats.figures import spelt
from mineplanner.gui.panels.canvas import ChartView
from mineplanner.gui.panels.tableview import TableView
from mineplanner.gui.session import Session, selecting_column
from mineplanner.gui.widgets import button, column, combo, holding, refill, row, text_label, tooltip
from mineplanner.study.basis import basis_of
from mineplanner.study.charts import draw_comparison
from mineplanner.study.comparison import compare
from mineplanner.study.outputs import charts_of, headline
from mineplanner.study.plan import TASKS
from mineplanner.study.run import Solved
from mineplanner.study.summary import totals


class ResultsPanel(QTabWidget):
    """`menu_wanted` gives the screen position of a right click on a table."""

    menu_wanted, run_wanted = Signal(QPoint), Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(documentMode=True)
        self.tables, self.charts = TablesPage(session), ChartsPage(session)
        self.summary, self.comparison = SummaryPage(session), ComparisonPage(session)
        self.addTab(self.tables, "Tables")
        self.addTab(self.charts, "Charts")
        self.addTab(self.summary, "Totals and audit")
        self.addTab(self.comparison, "Compare")
        self.headline = text_label(role="heading", wraps=False)
        self.headline.setContentsMargins(0, 0, 8, 3)
        self.run_button = button(
            "Run", "Run this task, after any that it needs.", self.run_wanted.emit
        )
        corner = row(self.headline, self.run_button)
        corner.setContentsMargins(0, 0, 0, 0)
        self.setCornerWidget(holding(corner))
        self._session = session
        view = self.tables.table.view
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(
            lambda at: self.menu_wanted.emit(view.viewport().mapToGlobal(at))
        )
        session.changed.connect(self._refresh)

    def show_chart(self, title: str) -> None:
        """Turns to a chart, now or once there is a result that has it."""
        self.charts.wanted = title
        self.setCurrentWidget(self.charts)

    def _refresh(self) -> None:
        session = self._session
        scenario, task = session.scenario, session.task or ""
        text = headline(task, session.result) if session.result else "No result yet" * bool(task)
        if scenario and task and not session.result:
            basis = basis_of(scenario.plan.tasks, task)
            due = [
                k for k in basis if k not in scenario.runs or session.study.is_stale(scenario, k)
            ]
            self.run_button.setText(f"Run all {len(due) + 1} steps" if due else "Run")
            if shown := session.basis_on_show():
                text += f". The view shows: {TASKS[shown.task].title.lower()}"
        self.run_button.setVisible(bool(task) and not session.result)
        if scenario and task in scenario.runs and session.result is scenario.runs[task].result:
            text = "Stale. " * session.study.is_stale(scenario, task) + text
        self.headline.setText(text)
        self.cornerWidget().adjustSize()


class _Page(QWidget):
    """Catches up with the session only while it can be seen."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._shown: object = False
        session.changed.connect(self._catch_up)

    def subject(self) -> object:
        return self.session.solved

    def refresh(self, solved: Solved | None) -> None:
        """Shows the session's result."""

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def _catch_up(self) -> None:
        if self.isVisible() and (subject := self.subject()) != self._shown:
            self._shown = subject
            self.refresh(self.session.solved)


class TablesPage(_Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.names, self.table = combo("The table to show."), TableView()
        self.names.setMinimumWidth(230)
        self.filter = QLineEdit(
            placeholderText="Filter: a name, or value > 1e6 and level = 2", clearButtonEnabled=True
        )
        self.filter.setToolTip(
            tooltip('Keeps rows that hold this text or pass these tests, joined by "and".')
        )
        copy = button(
            "Copy", "Copy the selected rows, or all, for a spreadsheet (Ctrl+C).", self.table.copy
        )
        layout = column(row(self.names, self.filter, copy), self.table)
        layout.setContentsMargins(4, 4, 4, 0)
        self.setLayout(layout)
        self.names.currentTextChanged.connect(self._show_table)
        self.filter.textChanged.connect(self.table.set_filter)
        self.table.picked.connect(self._pick)
        self.table.model.modelReset.connect(self._select)
        session.selection_changed.connect(self._select)

    def refresh(self, solved: Solved | None) -> None:
        titles = [solved.table_title(name) for name in solved.result.tables] if solved else []
        is_alike = titles[:1] == [self.names.itemText(0)]
        refill(self.names, titles, self.names.currentText() if is_alike else None)
        self._show_table()

    def _show_table(self) -> None:
        if (solved := self.session.solved) is None:
            self.table.show_table(pl.DataFrame())
            return
        name, table = list(solved.result.tables.items())[self.names.currentIndex()]
        # What a stope holds matters more than where it is, so its position comes last.
        places = [c for c in table.columns if c in ("x", "y", "z") or c[1:] in ("_min", "_max")]
        if "stope" in table.columns and "value" in table.columns:
            table = table[[*(c for c in table.columns if c not in places), *places]]
        self.table.show_table(table, solved.columns(name), solved.schema.tables[name].has_total)

    def _pick(self) -> None:
        if name := selecting_column(self.table.model.frame):
            self.session.select(self.table.selected()[name])

    def _select(self) -> None:
        if name := selecting_column(self.table.model.frame):
            self.table.select(name, self.session.selection)


class ChartsPage(_Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.names, self.chart = combo("The chart to show."), ChartView()
        self.names.setMinimumWidth(260)
        self.wanted: str | None = None
        self.names.textActivated.connect(lambda title: setattr(self, "wanted", title))
        layout = column(row(self.names, None), self.chart)
        layout.setContentsMargins(4, 4, 4, 0)
        self.setLayout(layout)
        self.names.currentTextChanged.connect(self._show_chart)
        self.chart.picked.connect(lambda name: session.select([name]))
        session.selection_changed.connect(self._show_chart)

    def refresh(self, solved: Solved | None) -> None:
        refill(
            self.names,
            [c.title for c in charts_of(solved)] if solved else [],
            self.wanted,
        )
        self._show_chart()

    def _show_chart(self) -> None:
        solved, selection = self.session.solved, self.session.selection
        if solved is None or not self.names.count() or solved is not self._shown:
            self.chart.show_chart(None)
            return
        chart = charts_of(solved)[self.names.currentIndex()]
        self.chart.show_chart(lambda figure: chart.draw(figure, solved, selection))


class SummaryPage(_Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.table, self.audit = TableView(), QPlainTextEdit(readOnly=True)
        layout = row(self.table, self.audit)
        layout.setContentsMargins(4, 4, 4, 0)
        self.setLayout(layout)

    def refresh(self, solved: Solved | None) -> None:
        figures = totals(solved) if solved else []
        rows = [(f.label, spelt(f.value), f.unit) for f in figures if f.value is not None]
        self.table.show_table(pl.DataFrame(rows, schema=["Total", "Amount", "Unit"], orient="row"))
        notes = [f"• {note}" for note in solved.result.notes] if solved else []
        checks = [f"✓ {check}" for check in solved.result.audit] if solved else []
        self.audit.setPlainText("\n".join([*checks, "", *notes]).strip())


class ComparisonPage(_Page):
    """Every scenario that has a result for the task on show."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.table, self.chart = TableView(), ChartView()
        self.hint = text_label(
            "Duplicate a scenario, change it and run it, to compare the two.", "hint"
        )
        both = QSplitter()
        both.addWidget(holding(column(self.table, self.hint)))
        both.addWidget(self.chart)
        both.setSizes([560, 440])
        layout = row(both)
        layout.setContentsMargins(4, 4, 4, 0)
        self.setLayout(layout)

    def subject(self) -> object:
        return self.session.study, self.session.task

    def refresh(self, solved: Solved | None) -> None:
        study, task = self.session.study, self.session.task or ""
        scenarios = [scenario for scenario in study.scenarios if task in scenario.runs]
        results = [one for scenario in scenarios if (one := study.solved(scenario, task))]
        self.hint.setVisible(len(results) < 2)
        table, columns = compare(results) if results else (pl.DataFrame(), {})
        if results:
            names = [s.name + " (stale)" * study.is_stale(s, task) for s in scenarios]
            table = table.with_columns(scenario=pl.Series(names))
        self.table.show_table(table, columns)
        self.chart.show_chart(
            (lambda figure: draw_comparison(figure, table, columns)) if results else None
        )

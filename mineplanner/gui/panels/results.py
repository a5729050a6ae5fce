"""The tables, charts, totals and comparison under the viewport."""

import polars as pl
from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QSplitter, QTabWidget, QWidget

from mineplanner.formats.figures import spelt
from mineplanner.gui.panels.canvas import ChartView
from mineplanner.gui.panels.tableview import TableView
from mineplanner.gui.session import Session
from mineplanner.gui.widgets import button, column, combo, holding, refill, row, text_label, tooltip
from mineplanner.study.comparison import compare
from mineplanner.study.run import Solved
from mineplanner.study.summary import headline, totals

# Rows of these tables are not parts of one whole, so a total would mislead.
_NO_TOTALS = {
    "grade_tonnage",
    "realisations",
    "risk",
    "slice_comparison",
    "slice_realisations",
    "reliabilities",
    "npv_by_realisation",
    "dilution",
    "dig_polygons",
    "pit_by_pit",
    "raise_comparison",
    "stability",
    "sweep",
    "mining_frequency",
}


class ResultsPanel(QTabWidget):
    """`menu_wanted` gives the screen position of a right click on a table."""

    menu_wanted = Signal(QPoint)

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
        self.setCornerWidget(self.headline)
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
        text = (
            headline(session.result) if session.result else "No result yet: press Run" * bool(task)
        )
        if scenario and task in scenario.runs and session.result is scenario.runs[task].result:
            text = "Stale. " * session.study.is_stale(scenario, task) + text
        self.headline.setText(text)
        self.headline.adjustSize()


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
        self.names.setMinimumWidth(170)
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
        names = list(solved.result.tables) if solved else []
        was = [self.names.itemText(n) for n in range(self.names.count())]
        refill(self.names, names, self.names.currentText() if was[:1] == names[:1] else None)
        self._show_table()

    def _show_table(self) -> None:
        result, name = self.session.result, self.names.currentText()
        if result is None:
            self.table.show_table(pl.DataFrame())
            return
        table = result.tables[name]
        # What a stope holds matters more than where it is, so its position comes last.
        places = [c for c in table.columns if c in ("x", "y", "z") or c[1:] in ("_min", "_max")]
        if name == "stopes":
            table = table[[*(c for c in table.columns if c not in places), *places]]
        self.table.show_table(table, result.units, name not in _NO_TOTALS)

    def _pick(self) -> None:
        if "stope" in self.table.model.frame.columns:
            self.session.select(self.table.selected()["stope"])

    def _select(self) -> None:
        self.table.select("stope", self.session.selection)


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
        from mineplanner.study.charts import charts_of  # matplotlib is slow to import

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
        from mineplanner.study.charts import charts_of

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
        figures = totals(solved.result) if solved else []
        rows = [(f.name, spelt(f.value), f.unit) for f in figures if f.value is not None]
        self.table.show_table(pl.DataFrame(rows, schema=["total", "amount", "unit"], orient="row"))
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
        from mineplanner.study.charts.general import draw_comparison

        study, task = self.session.study, self.session.task or ""
        scenarios = [scenario for scenario in study.scenarios if task in scenario.runs]
        results = [one for scenario in scenarios if (one := study.solved(scenario, task))]
        self.hint.setVisible(len(results) < 2)
        table, units = compare(results) if results else (pl.DataFrame(), {})
        if results:
            names = [s.name + " (stale)" * study.is_stale(s, task) for s in scenarios]
            table = table.with_columns(scenario=pl.Series(names))
        self.table.show_table(table, units)
        self.chart.show_chart(
            (lambda figure: draw_comparison(figure, table, units)) if results else None
        )

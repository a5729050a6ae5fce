"""The status bar: the block under the pointer, and a solve's progress with its Stop button."""

import math
import time

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from mineplanner.formats.figures import percent, short
from mineplanner.gui.background import Background
from mineplanner.gui.runner import Runner, Running
from mineplanner.gui.widgets import button, text_label, tooltip
from mineplanner.study.outputs import OUTPUTS
from mineplanner.study.plan import TASKS

# Work that ends sooner shows no bar, which would only flicker.
BAR_SECONDS = 0.7


class StatusBar(QStatusBar):
    def __init__(self, runner: Runner, background: Background) -> None:
        super().__init__()
        self._runner, self._background = runner, background
        self.pointer, self.state = text_label(wraps=False), text_label(wraps=False)
        self.pointer.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setMaximumSize(150, 14)
        self.stop_button = button(
            "Stop", "End the solve and keep its best result so far.", runner.stop
        )
        self.setFixedHeight(self.stop_button.sizeHint().height() + 6)
        self.addWidget(self.pointer, 1)
        self.warning = text_label(role="error", wraps=False)
        self.warning.setMaximumWidth(420)
        for widget in (self.warning, self.state, self.bar, self.stop_button):
            self.addPermanentWidget(widget)
        self._started: tuple[Running | None, float] = None, 0.0
        self._clock = QTimer(self, interval=250)
        self._busy_since: float | None = None
        self._clock.timeout.connect(self._refresh)
        for signal in (runner.changed, background.changed):
            signal.connect(self._follow)
        self._refresh()

    def warn(self, text: str) -> None:
        """Stays until it is called with no text."""
        self.warning.setText(text)
        self.warning.setToolTip(tooltip(text) * bool(text))

    def _follow(self) -> None:
        """A solve's steps wait for the clock: without a graphics card, each repaint slows the solve."""
        if (running := self._runner.running) is None or running is not self._started[0]:
            self._refresh()

    def _refresh(self) -> None:
        running, doing = self._runner.running, self._background.doing
        self.stop_button.setVisible(running is not None)
        if not (running or doing):
            self._busy_since = None
            self._clock.stop()
        elif self._busy_since is None:
            self._busy_since = time.perf_counter()
            self._clock.start()
        self.bar.setVisible(time.perf_counter() - (self._busy_since or math.inf) > BAR_SECONDS)
        if running is None or running.step is None:
            self.bar.setRange(0, 0)
            waiting = (
                f"{running.scenario.name}: preparing…" if running else f"{doing}…" if doing else ""
            )
            left = self._runner.cold_solvers
            compiling = f"Preparing the solvers in the background: {left} to go…" * (left > 0)
            if running and running.compiled and running.compiled[0] < running.compiled[1]:
                waiting = "Compiling the solver, for its first use only: {} of {}".format(
                    *running.compiled
                )
                self.bar.setRange(0, running.compiled[1])
                self.bar.setValue(running.compiled[0])
            self.state.setText(waiting or compiling)
            return
        if self._started[0] is not running:
            self._started = running, time.perf_counter() - running.step.seconds
        seconds, step = time.perf_counter() - self._started[1], running.step
        self.bar.setRange(0, 1000)
        self.bar.setValue(
            min(1000, int(1000 * seconds / running.plan.solver_for(running.task).time_limit))
        )
        state = f"value {short(step.objective)}, gap {percent(step.gap)}"
        if running.best and (steps_done := OUTPUTS[running.task].steps_done):
            done, planned = steps_done(running.best)
            state = f"{done} of {planned} runs"
            self.bar.setValue(1000 * done // planned)
        queued = f", {len(self._runner.queue)} queued" * bool(self._runner.queue)
        self.state.setText(
            f"{running.scenario.name}, {TASKS[running.task].title.lower()}: {state}, "
            f"{seconds:.0f} s{queued}"
        )

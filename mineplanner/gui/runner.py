"""The queue of solves, and the worker process that takes them in turn."""

from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from mineplanner.engine.result import Result, Step, can_improve
from mineplanner.gui.session import Session
from mineplanner.study.basis import basis_of
from mineplanner.study.plan import TASKS, Plan
from mineplanner.study.project import Run, Scenario
from mineplanner.study.run import Solved
from mineplanner.study.tools import TOOLS
from mineplanner.study.worker import Event, Job, Worker


@dataclass
class Running:
    """A solve in hand. The study may be edited meanwhile, so it keeps what it started from."""

    scenario: Scenario
    task: str
    plan: Plan
    model_id: str
    step: Step | None = None
    best: Result | None = None
    compiled: tuple[int, int] | None = None


class Runner(QObject):
    """`changed` follows any change in the queue or in a solve's progress."""

    changed = Signal()
    failed = Signal(str)
    idle = Signal()
    _heard = Signal(str, object)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.queue: list[tuple[str, str]] = []
        self.running: Running | None = None
        self.worker: Worker | None = None
        self.cold_solvers = 0
        self._resumed: set[tuple[str, str]] = set()
        self._session = session
        self._heard.connect(self._hear, Qt.ConnectionType.QueuedConnection)

    def warm(self, warms_up: bool = True) -> Worker:
        """Starts the worker. With `warms_up` it compiles the solvers while the user is choosing."""
        if self.worker is None:
            self.worker, self.cold_solvers = (
                Worker(self._heard.emit, warms_up),
                len(TASKS) * warms_up,
            )
            self.changed.emit()
        return self.worker

    def run(self, scenario: Scenario, task: str | None = None) -> None:
        """Queues every task of a scenario, or one task and what it needs that is not up to date."""
        study = self._session.study
        for key in scenario.plan.tasks:
            is_due = key not in scenario.runs or study.is_stale(scenario, key)
            is_wanted = task in (None, key) or (
                task is not None and key in basis_of(scenario.plan.tasks, task) and is_due
            )
            if is_wanted and (scenario.id, key) not in self.queue:
                self.queue.append((scenario.id, key))
        self._next()

    def can_resume(self, scenario: Scenario | None, task: str | None) -> bool:
        """Whether a result is up to date, and more time could still improve it."""
        if scenario is None or task is None or task not in scenario.runs or task not in TOOLS:
            return False
        is_open = can_improve(scenario.runs[task].result)
        return is_open and not self._session.study.is_stale(scenario, task)

    def resume(self, scenario: Scenario, task: str) -> None:
        self._resumed.add((scenario.id, task))
        self.run(scenario, task)

    def stop(self) -> None:
        """Empties the queue, and ends the solve in hand with its best result so far."""
        self.queue.clear()
        if self.running and self.worker:
            self.worker.stop()
        self.changed.emit()

    def halt(self) -> None:
        """As `stop`, but at once: the worker is ended and its last streamed result is kept."""
        self.queue.clear()
        if self.running:
            self.close()
            self._keep_streamed()

    def close(self) -> None:
        if self.worker:
            self.worker.close()
        self.worker, self.cold_solvers = None, 0

    def _next(self) -> None:
        study = self._session.study
        while self.queue and not self.running:
            scenario_id, task = self.queue.pop(0)
            if (scenario := study.scenario(scenario_id)) and task in scenario.plan.tasks:
                self.running = Running(scenario, task, study.plan_of(scenario), study.model_id)
                last, is_asked = scenario.runs.get(task), (scenario_id, task) in self._resumed
                self._resumed.discard((scenario_id, task))
                job = Job(
                    self.running.plan,
                    task,
                    study.inputs(scenario, task).earlier,
                    last.result if last and last.model_id == study.model_id else None,
                    is_asked and self.can_resume(scenario, task),
                )
                self.warm(warms_up=False).solve(study.model, job)
        self.changed.emit()
        if not self.running:
            self.idle.emit()

    def _hear(self, event: Event, content: Any) -> None:
        running = self.running
        if event == "warm":
            self.cold_solvers = content
        elif event == "died":
            self.close()
            if running:
                kept = (
                    "Its best result so far is kept" if self._keep_streamed() else "Nothing is lost"
                )
                self.failed.emit(f"The solver's process ended unexpectedly. {kept}; run it again.")
        elif running and event == "compiling":
            running.compiled = content
        elif running and event == "step":
            running.step = content
        elif running and event == "better":
            running.best = content
            inputs = self._session.study.inputs(running.scenario, running.task)
            best = Solved(
                running.task,
                running.plan,
                inputs,
                replace(content, status="running"),
                running.scenario.name,
            )
            self._session.preview(running.scenario.id, best)
        elif running and event == "done":
            self._finish(content)
        elif running and event == "failed":
            self.queue = [job for job in self.queue if job[0] != running.scenario.id]
            self._finish(None)
            self.failed.emit(f"{running.scenario.name}: {content}")
        self.changed.emit()

    def _keep_streamed(self) -> bool:
        """A solve that was cut short must not replace a finished result that still holds."""
        assert self.running
        study, task = self._session.study, self.running.task
        scenario = study.scenario(self.running.scenario.id)
        holds = (
            scenario is not None and task in scenario.runs and not study.is_stale(scenario, task)
        )
        kept = None if holds else self.running.best
        self._finish(kept)
        return kept is not None

    def _finish(self, result: Result | None) -> None:
        assert self.running
        running, self.running = self.running, None
        study = self._session.study
        scenario = study.scenario(running.scenario.id)
        if result and scenario and running.task in scenario.plan.tasks:
            basis = tuple(run.id for run in running.scenario.earlier(running.task).values())
            runs = {
                **scenario.runs,
                running.task: Run(running.plan, result, running.model_id, basis),
            }
            self._session.project.change(
                f"run {scenario.name}", study.with_scenario(replace(scenario, runs=runs))
            )
        self._session.preview(running.scenario.id, None)
        self._next()

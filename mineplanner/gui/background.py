"""Runs slow work off the window's thread."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from mineplanner.errors import InputError, PlannerError

Value = TypeVar("Value")


class Background(QObject):
    """One thread that takes work in turn, and calls back on the window's thread."""

    changed = Signal()
    _finished = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="background")
        self._waiting: dict[
            Future, tuple[str, Callable[[Any], object], Callable[[PlannerError], object]]
        ] = {}
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def doing(self) -> str | None:
        """The label of the work in hand; None when there is none."""
        return next((label for label, _, _ in self._waiting.values()), None)

    def run(
        self,
        label: str,
        work: Callable[[], Value],
        done: Callable[[Value], object],
        failed: Callable[[PlannerError], object],
    ) -> None:
        future = self._pool.submit(work)
        self._waiting[future] = label, done, failed
        future.add_done_callback(self._tell)
        self.changed.emit()

    def forget(self) -> None:
        """Drops the work that has not started, and the outcome of any that has."""
        waiting, self._waiting = self._waiting, {}
        for future in waiting:
            future.cancel()

    def close(self, wait: bool = True) -> None:
        self.forget()
        self._pool.shutdown(wait)

    def _tell(self, future: Future) -> None:
        if future in self._waiting:
            self._finished.emit(future)

    def _deliver(self, future: Future) -> None:
        if future not in self._waiting:
            return
        _, done, failed = self._waiting.pop(future)
        self.changed.emit()
        try:
            value = future.result()
        except PlannerError as error:
            failed(error)
        except MemoryError:
            failed(
                InputError("There is not enough memory. Use larger blocks, or part of the model.")
            )
        else:
            done(value)

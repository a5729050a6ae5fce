"""Solves in another process, so that the window never waits and a crash costs one run."""

import multiprocessing
import os
import pickle
import queue
import signal
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, Literal

from mineplanner.engine.result import Result, Step
from mineplanner.engine.task import Inputs
from mineplanner.errors import PlannerError
from mineplanner.model.blocks import BlockModel
from mineplanner.study.plan import TASKS, Plan

# "warm" follows the start; a job may say that it is "compiling", gives "step"s and "better"
# results, and then is "done" or has "failed".
Event = Literal["warm", "compiling", "step", "better", "done", "failed", "died"]
STREAM_SECONDS = 0.5
# A fork of the window would inherit its threads' locks.
START_METHOD = "spawn"


@dataclass(frozen=True)
class Job:
    """`last` is the task's own last result. With `resumes`, nothing has changed since."""

    plan: Plan
    task: str
    earlier: Mapping[str, Result]
    last: Result | None = None
    resumes: bool = False


class Worker:
    """Runs one job at a time. `listener` is called from a thread of the worker's own."""

    def __init__(self, listener: Callable[[Event, Any], None], warms_up: bool = True) -> None:
        context: Any = multiprocessing.get_context(START_METHOD)
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(
            target=_serve, args=(far_end, warms_up), name="mineplanner-worker"
        )
        self._process.start()
        far_end.close()
        self._listener, self._is_closing = listener, False
        self._model: BlockModel | None = None
        self._outbox: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=run, daemon=True) for run in (self._post, self._read)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def pid(self) -> int | None:
        return self._process.pid

    def solve(self, model: BlockModel | None, job: Job) -> None:
        """Returns at once. A model that the worker holds already is not sent again."""
        if model is not self._model:
            self._model = model
            self._outbox.put(("model", model and model.without_rows()))
        self._outbox.put(("job", job))

    def stop(self) -> None:
        """Asks the job to finish with its best result so far."""
        self._outbox.put(("stop", None))

    def close(self) -> None:
        """Ends the process, whatever it is doing."""
        self._is_closing = True
        self._outbox.put(None)
        self._process.kill()
        self._process.join()
        for thread in self._threads:
            thread.join()
        self._pipe.close()

    def _post(self) -> None:
        with suppress(OSError):
            while (message := self._outbox.get()) is not None:
                _send(self._pipe, message)

    def _read(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._listener(*_receive(self._pipe))
        if not self._is_closing:
            self._listener("died", None)


def _send(pipe: Connection, message: object) -> None:
    """Arrays go as they lie in memory; copying them into a pickle would hold the GIL."""
    buffers: list[pickle.PickleBuffer] = []
    head = pickle.dumps(message, protocol=5, buffer_callback=buffers.append)
    pipe.send((head, len(buffers)))
    for buffer in buffers:
        pipe.send_bytes(buffer.raw())


def _receive(pipe: Connection) -> Any:
    head, count = pipe.recv()
    return pickle.loads(head, buffers=[bytearray(pipe.recv_bytes()) for _ in range(count)])


def _serve(pipe: Connection, warms_up: bool) -> None:
    """The worker process: warms the solvers while it is idle, and runs jobs as they come."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):  # solving takes every core, and the window must still get its turn
        os.nice(10)
    jobs: queue.SimpleQueue[tuple[BlockModel | None, Job, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, jobs), daemon=True).start()
    # A job waits for the compiling in hand, so a plain layout comes first and its options last.
    layout, *others = TASKS.values()
    plain = layout.rules.parse({"size_x": 1, "size_y": 1, "height": 1})
    cold = [(layout, plain), *((task, None) for task in (*others, layout))] if warms_up else []
    while True:
        if cold and jobs.empty():
            task, rules = cold.pop(0)
            task.ready_solver(rules)
            _send(pipe, ("warm", len(cold)))
        else:
            _send(pipe, _outcome(pipe, *jobs.get()))


def _listen(pipe: Connection, jobs: queue.SimpleQueue) -> None:
    model, stop = None, threading.Event()
    with suppress(EOFError, OSError):
        while True:
            kind, content = _receive(pipe)
            if kind == "model":
                model = content
            elif kind == "job":
                stop = threading.Event()
                jobs.put((model, content, stop))
            else:
                stop.set()
    os._exit(0)  # the window is gone, so leave nothing running behind it


def _outcome(
    pipe: Connection, model: BlockModel | None, job: Job, stop: threading.Event
) -> tuple[Event, Any]:
    next_stream = 0.0

    def stream(step: Step, solution: Callable[[], Result] | None) -> None:
        nonlocal next_stream
        _send(pipe, ("step", step))
        if solution and (started := time.perf_counter()) >= next_stream:
            _send(pipe, ("better", solution()))
            # Building and auditing a result may take at most about a tenth of the solve.
            next_stream = started + max(STREAM_SECONDS, 10 * (time.perf_counter() - started))

    try:
        inputs = Inputs(model, job.plan.economics, job.earlier, job.plan.tasks)
        task, rules = TASKS[job.task], job.plan.tasks[job.task]
        task.ready_solver(rules, lambda *counts: _send(pipe, ("compiling", counts)))
        if job.resumes and job.last:
            return "done", task.resume(
                inputs, rules, job.plan.solver_for(job.task), stream, stop, job.last
            )
        return "done", task.run(
            inputs, rules, job.plan.solver_for(job.task), stream, stop, job.last
        )
    except PlannerError as error:
        return "failed", str(error)
    except MemoryError:
        return "failed", "The solve ran out of memory. Use larger blocks, or a part of the model."
    except Exception:
        return "failed", f"A fault in mineplanner ended the solve:\n{traceback.format_exc()}"

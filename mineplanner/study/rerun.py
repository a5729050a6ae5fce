"""Decides for each task of a run whether its last result is kept, improved or started from."""

import threading
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property, partial

from polars.testing import assert_frame_equal

from mineplanner.engine.carrying import digest
from mineplanner.engine.progress import Listener
from mineplanner.engine.result import ROUNDING, Result, can_improve
from mineplanner.engine.settings import SolverSettings
from mineplanner.engine.task import Inputs, Task
from mineplanner.errors import AuditError, InputError
from mineplanner.formats.files import Writer
from mineplanner.model.blocks import BlockModel
from mineplanner.model.parameters import Parameters
from mineplanner.study import lastrun
from mineplanner.study.lastrun import Saved
from mineplanner.study.marks import model_mark, program_mark, table_mark
from mineplanner.study.tools import TOOLS


class Rerun:
    """Solves a run's tasks from the `last` run's results, and gathers its own for the next.

    `improving` names the tasks to search on. `notes` says what became of each last result.
    """

    def __init__(
        self,
        model: BlockModel | None,
        last: Mapping[str, Saved] | None = None,
        improving: Collection[str] = (),
    ) -> None:
        self._model, self._improving, self._has_last = model, improving, last is not None
        self._saved = dict(last or {})  # a task that is not reached keeps its last result
        self.notes: list[str] = []

    @property
    def files(self) -> dict[str, Writer]:
        return {lastrun.NAME: partial(lastrun.write_last_run, saved=self._saved)}

    def solve(
        self,
        task: Task,
        inputs: Inputs,
        rules: Parameters,
        settings: SolverSettings,
        listener: Listener | None,
        stop: threading.Event | None,
    ) -> Result:
        task.check(inputs, rules)
        task.load_solver(rules)  # before its hints are read
        saved, problem = self._saved.get(task.key), self._problem_mark(task, inputs, rules)
        last = saved.result() if saved and saved.model == self._model_mark else None
        is_same = False
        if saved and last and saved.problem == problem:
            _confirm(task, inputs, rules, last)
            if task.key in self._improving and can_improve(last):
                result = task.resume(inputs, rules, settings, listener, stop, last)
                outcome = "searched on from the last result."
                if is_same := _is_same(result, last):
                    result = replace(result, tables=last.tables)
            elif saved.is_whole:
                self.notes.append(f"{task.title}: {self._why_kept(task.key, last)}")
                return last
            else:
                result = task.run(inputs, rules, settings, listener, stop, last)
                outcome = "solved again from the last result, since that run was stopped early."
        else:
            result = task.run(inputs, rules, settings, listener, stop, last)
            outcome = self._why_solved(saved)
        if self._has_last:
            self.notes.append(f"{task.title}: {outcome}")
        is_whole = not (stop and stop.is_set())
        own = Saved.of(result, self._model_mark, problem, is_whole)
        # What was built on a design still holds if only its bound has moved.
        self._saved[task.key] = own._replace(id=saved.id) if saved and is_same else own
        return result

    @cached_property
    def _model_mark(self) -> str:
        return model_mark(self._model)

    def _problem_mark(self, task: Task, inputs: Inputs, rules: Parameters) -> str:
        """Of all that a result and its bound rest on."""
        basis = [self._saved[key].id for key in task.follows if key in inputs.earlier]
        model = self._model and (self._model_mark, self._model.name, self._model.notes)
        economics = table_mark(inputs.economics if inputs.has_economics else None)
        return digest(program_mark(), model, economics, table_mark(rules), basis).hex()

    def _why_kept(self, key: str, last: Result) -> str:
        if key in self._improving:
            return "kept the last result, since it cannot be improved."
        advice = ""
        if key not in TOOLS:
            advice = " To solve its runs under other limits, leave out --from."
        elif can_improve(last) and last.status != "heuristic":
            advice = f" To search on, give --keep-improving {key}."
        return f"kept the last result, since its inputs and rules are the same.{advice}"

    def _why_solved(self, saved: Saved | None) -> str:
        if saved is None:
            return "solved afresh, since the last run has no result for it."
        if saved.model != self._model_mark:
            return "solved afresh, since the block model has changed."
        if saved.program != program_mark():
            return "solved again from the last result, which another version of mineplanner made."
        return "solved again from the last result, since what it rests on has changed."


def _is_same(result: Result, last: Result) -> bool:
    """But for rounding, which differs with the way that the same design was reached."""
    if result.tables.keys() != last.tables.keys():
        return False
    try:
        for name, table in result.tables.items():
            assert_frame_equal(table, last.tables[name], rel_tol=1e-12, abs_tol=ROUNDING)
    except AssertionError:
        return False
    return True


def _confirm(task: Task, inputs: Inputs, rules: Parameters, last: Result) -> None:
    """A result from a file is audited again before it can be written as this run's."""
    try:
        task.audit(task.prepare(inputs, rules), rules, last)
    except AuditError as error:
        raise InputError(
            f"{lastrun.NAME}: its result for [{task.key}] does not hold. {error} {lastrun.AFRESH}"
        ) from None

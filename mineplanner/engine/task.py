"""The parts that every planning tool has."""

import math
import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from mineplanner.engine.columns import Schema
from mineplanner.engine.progress import Listener, Progress
from mineplanner.engine.result import Result, Step
from mineplanner.engine.settings import SolverSettings
from mineplanner.errors import InputError, NoSolutionError
from mineplanner.model.blocks import BlockModel
from mineplanner.model.checking import check_columns
from mineplanner.model.economics import Economics
from mineplanner.model.parameters import Parameters
from mineplanner.model.suggestions import suggest_economics
from mineplanner.model.units import Units
from mineplanner.model.valuation import BlockValues, value_blocks, value_for_stopes

Problem = TypeVar("Problem")
Rules = TypeVar("Rules", bound=Parameters)
Solver = Callable[[Problem, Rules, Progress], Result]


class Inputs:
    """What a task may draw on. Asking for a part that the plan left out raises an `InputError`.

    `earlier` holds the results that it may build on, and `rules` those of every task in the plan.
    """

    def __init__(
        self,
        model: BlockModel | None,
        economics: Economics | None,
        earlier: Mapping[str, Result] | None = None,
        rules: Mapping[str, Parameters] | None = None,
    ) -> None:
        self._model, self._economics = model, economics
        self.earlier, self.rules = dict(earlier or {}), rules or {}

    @property
    def has_model(self) -> bool:
        return self._model is not None

    @property
    def has_economics(self) -> bool:
        return self._economics is not None

    @property
    def model(self) -> BlockModel:
        if self._model is None:
            raise InputError("This task needs a block model. Name its file.", ("model", "file"))
        return self._model

    @property
    def economics(self) -> Economics:
        if self._economics is None:
            problem = "This task needs metals and costs, or a column of ready values."
            if self._model is not None and suggest_economics(self._model) is None:
                problem = (
                    f"Nothing can pay, since {self._model.name} has no column of grades or values. "
                    "Open a model that has one."
                )
            raise InputError(problem, ("economics",))
        return self._economics

    @property
    def units(self) -> Units:
        return self._model.units if self._model else Units()

    @property
    def grade_unit(self) -> str:
        return self._economics.grade_unit if self._economics else ""

    @cached_property
    def values(self) -> BlockValues:
        return value_blocks(self.model, self.economics)

    @cached_property
    def stope_values(self) -> BlockValues:
        """What stope designs optimise: `values`, or what lies above any stope cut-off."""
        if self.economics.stope_cutoff is None:
            return self.values
        return value_for_stopes(self.model, self.economics)

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was assumed in reading the model and, if it has been valued, in valuing it."""
        read = self._model.notes if self._model else ()
        valued = vars(self).get("values") or vars(self).get("stope_values")
        return (*read, *(valued.notes if valued else ()))

    def check(self) -> None:
        if self.has_model and self.has_economics:
            check_columns(self.model, self.economics)


@dataclass(frozen=True)
class Task(Generic[Problem, Rules]):
    """A planning tool, as the command line and the window see it.

    `key` names its table in a plan. `suggest` gives keys that suit the inputs, and `validate`
    raises an `InputError` for rules that do not; both are quick enough to run as the user types.
    `prepare` gathers what the solver takes. `load_solver` imports what some rules need, or
    with None everything, so that its kernels are compiled before the clock starts.
    `audit` raises an `AuditError` or returns the checks that were passed. `schema` declares the
    result's columns. `follows` names the tasks whose results this one may build on.
    """

    key: str
    title: str
    rules: type[Rules]
    suggest: Callable[[Inputs], dict[str, Any]]
    validate: Callable[[Inputs, Rules], object]
    prepare: Callable[[Inputs, Rules], Problem]
    load_solver: Callable[[Rules | None], Solver[Problem, Rules]]
    audit: Callable[[Problem, Rules, Result], tuple[str, ...]]
    schema: Schema
    follows: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The name of its package, and so of its modules in `study.outputs` and `gui.tools`."""
        return self.rules.__module__.split(".")[-2]

    def check(self, inputs: Inputs, rules: Rules) -> None:
        """As `validate`, with the error's key made whole."""
        try:
            self.validate(inputs, rules)
        except InputError as error:
            is_own = bool(error.key) and error.key[0] in self.rules.model_fields
            raise error.under(self.key) if is_own else error from None

    def ready_solver(
        self, rules: Rules | None, watcher: Callable[[int, int], None] | None = None
    ) -> Solver[Problem, Rules]:
        """As `load_solver`, with its kernels compiled. `watcher` hears how many are, of how many."""
        solver = self.load_solver(rules)
        if "mineplanner.engine.kernels" in sys.modules:  # numba is slow to import
            from mineplanner.engine.compiling import compile_kernels

            compile_kernels(watcher)
        return solver

    def run(
        self,
        inputs: Inputs,
        rules: Rules,
        settings: SolverSettings,
        listener: Listener | None = None,
        stop: threading.Event | None = None,
        earlier: Result | None = None,
    ) -> Result:
        """Solves. The result, and any that `listener` asks for on the way, has passed the audit.

        `earlier` is this task's last result on the same model, which the solver may start from.
        """
        self.check(inputs, rules)
        problem, solve = self.prepare(inputs, rules), self.ready_solver(rules)

        def audited(result: Result) -> Result:
            if not math.isfinite(result.objective):
                raise InputError(
                    "The result is too large to hold as a number. Look for a price, cost or "
                    "penalty that is far too large.",
                    (self.key,),
                )
            units = self.schema.units_of(result, inputs.units, inputs.grade_unit)
            result = replace(result, units=units)
            checks = self.audit(problem, rules, result)
            return replace(result, audit=checks, notes=(*result.notes, *inputs.notes))

        def relay(step: Step, solution: Callable[[], Result] | None) -> None:
            if listener:
                listener(step, (lambda: audited(solution())) if solution else None)

        return audited(solve(problem, rules, Progress(settings, relay, stop, earlier)))

    def resume(
        self,
        inputs: Inputs,
        rules: Rules,
        settings: SolverSettings,
        listener: Listener | None,
        stop: threading.Event | None,
        earlier: Result,
    ) -> Result:
        """Goes on from a result of just these inputs and rules. Neither value nor bound gets worse."""

        def joined(step: Step) -> Step:
            bounds = [own for own in (step.bound, earlier.bound) if own is not None]
            objective = max(step.objective, earlier.objective)
            return Step(step.seconds, objective, max(objective, min(bounds)) if bounds else None)

        def relay(step: Step, solution: Callable[[], Result] | None) -> None:
            if listener:
                listener(joined(step), solution if step.objective > earlier.objective else None)

        # Another seed tries other moves. A result that is within its gap is asked for half of it.
        gap = min(settings.gap, (earlier.gap or 0) / 2)
        further = {
            "seed": (settings.seed + len(earlier.history)) % 2**31,
            "gap": gap,
            "patience": None,
        }
        try:
            found = self.run(inputs, rules, settings.changed(**further), relay, stop, earlier)
        except NoSolutionError:  # it was stopped too soon
            return earlier
        later = (
            joined(own)._replace(seconds=earlier.seconds + own.seconds) for own in found.history
        )
        best = found if found.objective >= earlier.objective else earlier
        return replace(best, status=found.status, history=(*earlier.history, *later))

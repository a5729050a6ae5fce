"""Edits, runs, duplicates and deletes scenarios."""

from dataclasses import replace
from typing import TYPE_CHECKING

from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError
from mineplanner.gui import messages
from mineplanner.gui.dialogs import TASK_DIALOGS
from mineplanner.gui.dialogs.economics import EconomicsDialog
from mineplanner.model.parameters import Parameters
from mineplanner.model.valuation import count_realisations
from mineplanner.study.project import Scenario, new_id
from mineplanner.study.sweep.parameters import SweepRules
from mineplanner.study.sweep.variants import studied_tables, variants_of, varied
from mineplanner.study.tasks import TASKS
from mineplanner.underground.sequence.parameters import RELIABILITIES

if TYPE_CHECKING:
    from mineplanner.gui.window import MainWindow


class ScenarioCommands:
    def __init__(self, window: "MainWindow") -> None:
        self._window, self._session = window, window.session

    def open_part(self, part: str) -> None:
        """Opens the dialog of an item of the project tree."""
        if part == "model":
            self._window.files.import_model()
        elif part == "economics":
            self.edit_economics()
        elif part in TASKS:
            self.edit_task(part)

    def edit_economics(self) -> None:
        economics = self._session.scenario_or_first().plan.economics
        dialog = EconomicsDialog(self._window, self._session.study.model, economics)
        dialog.accepted.connect(lambda: self._session.edit("economics", dialog.tables()))
        dialog.open()

    def edit_task(self, key: str) -> None:
        scenario = self._session.scenario_or_first()
        try:
            dialog = TASK_DIALOGS[key](
                self._window, TASKS[key], scenario.plan, self._session.study.inputs(scenario, key)
            )
        except InputError as error:
            advice = (
                "Set the economics first."
                if error.key[:1] == ("economics",)
                else "Open a block model first."
            )
            messages.warn(
                self._window,
                f"{TASKS[key].title}: {error.problem.split('. ')[0].rstrip('.')}. {advice}",
            )
            return

        def accepted() -> None:
            self._session.edit(TASKS[key].title.lower(), dialog.tables(), key)
            if scenario := self._session.scenario:
                self._session.show(scenario.id, key)
                if dialog.wants_run:
                    self._window.runner.run(scenario, key)

        dialog.accepted.connect(accepted)
        dialog.open()

    def run(self) -> None:
        """Queues the selected scenarios. With no task yet, it asks for the main one's rules."""
        scenarios = self._window.tree.selected_scenarios()
        if not any(scenario.plan.tasks for scenario in scenarios):
            self.edit_task(next(iter(TASKS)))
        for scenario in scenarios:
            self._window.runner.run(scenario, self._session.task if len(scenarios) == 1 else None)

    def run_all(self) -> None:
        """Queues every task that has no result, or a stale one."""
        study = self._session.study
        for scenario in study.scenarios:
            for key in scenario.plan.tasks:
                if key not in scenario.runs or study.is_stale(scenario, key):
                    self._window.runner.run(scenario, key)

    def can_compare_with_slice(self) -> bool:
        scenario, model = self._session.scenario, self._session.study.model
        if not (scenario and model and scenario.plan.economics and "stopes" in scenario.plan.tasks):
            return False
        return any(
            "*" in name
            for name in (
                scenario.plan.economics.value or "",
                *(m.column for m in scenario.plan.economics.metals),
            )
        )

    def compare_with_slice(self) -> None:
        """Holds a third of the realisations out, unless the planner has chosen how many."""
        scenario, model = self._session.scenario, self._session.study.model
        assert scenario and model and scenario.plan.economics
        economics = scenario.plan.economics
        held = economics.hold_out or count_realisations(model, economics) // 3
        rules = scenario.plan.tasks["stopes"].changed(compare_with_slice=True)
        self._run_with(
            "stopes",
            {"economics": economics.changed(hold_out=held), "stopes": rules},
            "Risk profile",
        )

    def can_vary_reliability(self) -> bool:
        return (
            self._session.scenario is not None and "sequence" in self._session.scenario.plan.tasks
        )

    def vary_reliability(self) -> None:
        assert self._session.scenario
        rules = self._session.scenario.plan.tasks["sequence"].changed(reliabilities=RELIABILITIES)
        self._run_with("sequence", {"sequence": rules}, "Expected NPV against risk")

    def _run_with(self, task: str, tables: dict[str, Parameters | None], chart: str) -> None:
        self._session.edit(chart.lower(), tables, task)
        if scenario := self._session.scenario:
            self._session.show(scenario.id, task)
            self._window.runner.run(scenario, task)
            self._window.results.show_chart(chart)

    def open_run(self) -> None:
        """Makes a scenario of the study's run that is selected in its table, and solves it."""
        solved, chosen = self._session.solved, self._window.results.tables.table.selected()
        if solved is None or "run" not in chosen.columns or len(chosen) != 1:
            self._window.tell("Select one run in the sweep table first.")
            return
        rules, plan = (
            solved.plan.tasks["sweep"],
            replace(solved.plan, model=None).with_table("sweep", None),
        )
        assert isinstance(rules, SweepRules)
        inputs, number = Inputs(None, plan.economics, rules=plan.tasks), chosen["run"][0]
        try:
            tables = varied(studied_tables(inputs, rules.task), variants_of(inputs, rules)[number])
        except InputError as error:
            messages.warn(self._window, f"That run's plan is not sound. {error}")
            return
        for key, table in tables.items():
            plan = plan.with_table(key, table)
        scenario = Scenario(self._session.study.free_name(f"{solved.name}, run {number}"), plan)
        self._session.put("open run", scenario, list(tables)[-1])
        self._window.runner.run(scenario, list(tables)[-1])

    def duplicate(self) -> None:
        if scenario := self._session.scenario:
            name = self._session.study.free_name(
                scenario.name.rstrip("0123456789").strip() or scenario.name
            )
            self._session.put("duplicate", replace(scenario, name=name, id=new_id()))

    def delete(self) -> None:
        """Deletes what is selected in the tree: a reference drawing, a task, or scenarios."""
        study, (_, part) = self._session.study, self._window.tree.current_part()
        scenarios = self._window.tree.selected_scenarios()
        if part.startswith("reference:"):
            kept = {
                name: own for name, own in study.references.items() if f"reference:{name}" != part
            }
            self._session.project.change("delete reference", replace(study, references=kept))
        elif part in TASKS and len(scenarios) == 1 and len(scenarios[0].plan.tasks) > 1:
            self._session.edit(f"delete {TASKS[part].title.lower()}", {part: None})
        elif scenarios and part != "model":
            for scenario in scenarios:
                study = study.without_scenario(scenario.id)
            self._session.project.change("delete scenario", study)

"""Planning the whole mine in one go, and the study of its cut-off and rate, in the window."""

from dataclasses import replace
from functools import lru_cache

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from mineplanner.engine.settings import SolverSettings
from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError, counted
from mineplanner.gui import messages
from mineplanner.gui.dialogs.base import ParameterDialog
from mineplanner.gui.dialogs.task import TaskDialog
from mineplanner.gui.forms.editors import Offers
from mineplanner.gui.scene.layers import BLOCKS, Look
from mineplanner.gui.tools.parts import Desk, Tool, ToolCommand
from mineplanner.model.blocks import BlockModel
from mineplanner.model.economics import Economics
from mineplanner.study.plan import Plan
from mineplanner.study.project import Scenario
from mineplanner.study.strategy import TASK
from mineplanner.study.strategy.chain import (
    at_cutoff,
    at_rate,
    chain_of,
    planned_chain,
    rules_for,
    without_edits,
)
from mineplanner.study.strategy.parameters import MinePlan, StrategyRules
from mineplanner.study.tools import DEVELOPMENT, FOR_FLAT_ORE, MINE_DESIGNS, MINE_SCHEDULE
from mineplanner.underground.stopes.attitude import ore_attitude

# For a first look at a whole mine. Each tool's own dialog can ask for more.
QUICK = SolverSettings(gap=0.01, time_limit=15)
# Broken ore does not run down a footwall that is flatter than this, in degrees.
FLAT = 35


class PlanDialog(ParameterDialog):
    page = "strategy"

    def __init__(self, parent: QWidget, model: BlockModel, plan: Plan) -> None:
        super().__init__(parent, "Plan the mine", "Run")
        assert plan.economics
        self._own = plan.tasks
        self._model, offers = model, Offers.of(model, plan.economics.grade_unit)
        self.form = self.add_form(
            "mine_plan", MinePlan, (plan.mine_plan or MinePlan()).as_table(), offers
        )
        self.economics = self.add_form("economics", Economics, plan.economics.as_table(), offers)
        settings = QUICK if plan.solver == SolverSettings() else plan.solver
        self._solver = self.add_form("solver", SolverSettings, settings.as_table(), offers)
        group = self.form.group
        self.add_page(
            "Mine",
            [group("Design", "stopes", "portal"), self.economics.group("", "stope_cutoff")],
            [
                group("Schedule", "ore_a_day", "capital", "fixed_cost", "yearly_discount_rate"),
                self._solver.group("When each step stops", "gap", "time_limit"),
            ],
        )
        design = chain_of(MinePlan(), plan.tasks)[0]
        own = (word for word, task in MINE_DESIGNS.items() if task is design)
        self.form["stopes"].set_placeholder(next(own, None))
        scheduled = dict(plan.tasks.get(MINE_SCHEDULE.key) or {})
        self.form["ore_a_day"].set_placeholder(scheduled.get("max_ore_a_day") or "auto")
        portal = getattr(plan.tasks.get(DEVELOPMENT.key), "portal", None)
        self.form["portal"].set_placeholder(portal or ("auto",) * 3)
        for key in ("capital", "fixed_cost", "yearly_discount_rate"):
            usual = MINE_SCHEDULE.rules.model_fields[key].default
            self.form[key].set_placeholder(scheduled.get(key, usual))
        self.resize(1040, 340)
        self.check()

    def further_problems(self) -> None:
        if (economics := self.economics.parsed()) and not economics.gives_profit:
            raise InputError("A mine plan needs prices and costs. Add them under Economics.")
        Inputs(self._model, economics).check()
        design = chain_of(self.form.parsed() or MinePlan(), self._own)[0]
        words = f"{design.title}, then development, then a schedule. Each can be edited afterwards."
        if economics and design.key not in (*self._own, FOR_FLAT_ORE.key):
            dip = _dip_of(self._model, economics)
            words += f" The ore dips at {dip:.0f}°: if it is thin, choose panels." * (dip < FLAT)
        self.summary.setText(words)


@lru_cache(maxsize=1)
def _dip_of(model: BlockModel, economics: Economics) -> float:
    return ore_attitude(Inputs(model, economics).stope_values)[1]


class _Chain(QObject):
    """Sets up each step once the one before has a result, since its proposals rest on that."""

    def __init__(self, desk: Desk, brief: MinePlan, scenario_id: str) -> None:
        super().__init__(desk.parent)
        self._desk, self._brief, self._id = desk, brief, scenario_id
        self._steps = list(chain_of(brief, desk.session.scenario_or_first().plan.tasks))
        self._done = ""
        desk.runner.idle.connect(self._advance)
        self._advance()

    def _advance(self) -> None:
        session, study = self._desk.session, self._desk.session.study
        scenario = study.scenario(self._id)
        last = scenario.runs.get(self._done) if scenario else None
        has_failed = self._done and (
            not (scenario and last)
            or last.result.status == "cancelled"
            or study.is_stale(scenario, self._done)
        )
        if scenario is None or has_failed or not self._steps:
            self._end()
            return
        task = self._steps.pop(0)
        try:
            rules = rules_for(task, self._brief, study.inputs(scenario, task.key))
        except InputError as error:
            messages.warn(self._desk.parent, f"{task.title}: {error}")
            self._end()
            return
        scenario, self._done = (
            replace(scenario, plan=scenario.plan.with_table(task.key, rules)),
            task.key,
        )
        session.put("plan the mine", scenario, task.key)
        self._desk.runner.run(scenario, task.key)

    def _end(self) -> None:
        self._desk.runner.idle.disconnect(self._advance)
        self.deleteLater()


def _plan_the_mine(desk: Desk) -> None:
    model, plan = desk.session.study.model, desk.session.scenario_or_first().plan
    if model is None or plan.economics is None:
        messages.warn(desk.parent, "Open a block model with grades, and set its prices, first.")
        return
    dialog = PlanDialog(desk.parent, model, plan)

    def start() -> None:
        brief, tables = dialog.form.parsed(), dialog.tables()
        desk.session.edit("plan the mine", tables | {"mine_plan": None})
        if brief and desk.session.scenario:
            _Chain(desk, brief, desk.session.scenario.id)

    dialog.accepted.connect(start)
    dialog.open()


class StrategyDialog(TaskDialog):
    page = "strategy"

    def build(self) -> None:
        group = self.form.group
        self.add_page(
            "Study",
            [
                group("Try", "cutoffs", "rates"),
                group("Costs against the rate", "capital_exponent", "fixed_cost_exponent"),
            ],
            [self.solver_group()],
        )
        self.resize(900, 380)

    def describe(self, rules: StrategyRules) -> str:
        designs = len(set(rules.cutoffs))
        runs = counted(designs * len(set(rules.rates)), "mine schedule")
        return f"{counted(designs, 'design')} and {runs}. The time limit is for each."


def _open_point(desk: Desk) -> None:
    """The row that is selected in the study's table, or else the best."""
    solved, chosen = desk.session.solved, desk.results.tables.table.selected()
    if solved is None or solved.plan.economics is None:
        return
    point = chosen.row(0, named=True) if len(chosen) == 1 else solved.result.totals
    rules, (_, development, schedule) = (
        solved.plan.tasks[TASK.key],
        planned_chain(solved.plan.tasks),
    )
    assert isinstance(rules, StrategyRules)
    plan = replace(
        solved.plan, model=None, economics=at_cutoff(solved.plan.economics, point["cutoff"])
    )
    plan = plan.with_table(TASK.key, None).with_table(
        schedule, at_rate(plan.tasks[schedule], rules, point["rate"])
    )
    plan = plan.with_table(development, without_edits(plan.tasks[development]))
    scenario = Scenario(
        desk.session.study.free_name(f"Cut-off {point['cutoff']:g}, {point['rate']:g} a day"), plan
    )
    desk.session.put("open point", scenario, schedule)
    desk.runner.run(scenario, schedule)


_COMMANDS = (
    ToolCommand(
        "Plan the mine…", _plan_the_mine, lambda session: session.study.model, menu="Underground"
    ),
    ToolCommand(
        "Open the point as a scenario",
        _open_point,
        lambda session: session.task == TASK.key and session.result,
        pops_up=True,
    ),
)
TOOL = Tool(
    StrategyDialog,
    Look((replace(BLOCKS, by_default=lambda _subject, _display: True),)),
    commands=_COMMANDS,
)

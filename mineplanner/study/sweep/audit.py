"""Re-checks a study's tables. Each run has passed its own task's audit."""

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.engine.task import Inputs
from mineplanner.study.sweep.parameters import SweepRules


def audit(inputs: Inputs, _: SweepRules, result: Result) -> tuple[str, ...]:
    checks, runs = Checklist(), result.tables["sweep"]
    checks.require("Each run is listed once", runs["run"].is_unique().all())
    checks.require_equal(
        "The base run is the plan's own result",
        runs["objective"][0],
        inputs.earlier[result.totals["task"]].objective,
    )
    if "mining_frequency" in result.tables:
        counts = result.tables["mining_frequency"]["runs"].to_numpy()
        checks.require(
            "No block is mined by more runs than were solved", counts <= runs["objective"].count()
        )
    return checks.passed

"""Re-checks a pit from its list of blocks."""

import numpy as np

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.openpit.audits import check_walls
from mineplanner.openpit.orebody import Orebody
from mineplanner.openpit.pit.parameters import PitRules


def audit(orebody: Orebody, rules: PitRules, result: Result) -> tuple[str, ...]:
    checks, table, values = Checklist(), result.tables["pit"], orebody.values
    blocks = orebody.blocks_of(table)
    shells = (
        table["shell"].rank("dense").fill_null(len(table) + 1).to_numpy()
        if "shell" in table.columns
        else np.ones(len(blocks))
    )
    check_walls(checks, orebody, rules, blocks, shells)
    if values is None:
        assert orebody.instance
        worth = orebody.instance.profits[:, blocks].max(axis=0)
    else:
        worth = values.value.ravel()[blocks]
        if values.mining is not None:
            worth = np.where(table["destination"] == "mill", worth, -values.mining.ravel()[blocks])
    checks.require_objective(result, float(worth.sum()))
    return checks.passed

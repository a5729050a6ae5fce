"""Re-checks vein stopes from the blocks that their list gives."""

import numpy as np

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.underground.solids import stope_of_cells
from mineplanner.underground.vein.parameters import VeinRules
from mineplanner.underground.vein.section import Section


def audit(section: Section, rules: VeinRules, result: Result) -> tuple[str, ...]:
    checks, grid = Checklist(), section.values.model.grid
    owner = stope_of_cells(result, grid)
    along, up, across = (grid.block_size[axis] * (1 + 1e-6) for axis in section.axes)
    widths = (owner.transpose(section.axes) >= 0).sum(axis=2)
    checks.require("Stopes have the least width", widths[widths > 0] * across >= rules.min_width)
    matrix = result.tables["vein_matrix"].sort("row").drop("row").to_numpy().T
    checks.require("The matrix shows the listed blocks", matrix == (widths > 0))
    stope: list[np.ndarray] = []
    for column in [*matrix, np.zeros(1)]:
        if len(rows := np.flatnonzero(column)):
            checks.require(
                "Each column is one run of the least height",
                np.ptp(rows) + 1 == len(rows) >= rules.min_height / up,
            )
            stope.append(rows[[0, -1]])
        elif stope:
            checks.require("Stopes have the least length", len(stope) * along >= rules.min_length)
            steps = np.abs(np.diff(stope, axis=0)) * up * (1 - 3e-6)
            checks.require(
                "Floors and roofs keep their variation",
                steps <= [rules.floor_step, rules.roof_step],
            )
            stope = []
    checks.require_objective(result, float(section.values.value[owner >= 0].sum()))
    return checks.passed

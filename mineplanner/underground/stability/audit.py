"""Re-checks a stress field against the laws that any elastic one keeps."""

import numpy as np

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.underground.stability.openings import Section
from mineplanner.underground.stability.parameters import StabilityRules

# Differences between cells follow a field only where it is smooth, away from the walls.
CLEARANCE, TOLERANCE = 6, 0.02


def audit(section: Section, rules: StabilityRules, result: Result) -> tuple[str, ...]:
    from scipy.ndimage import binary_erosion  # slow to import

    checks, grid = Checklist(), section.grid
    for (_,), table in result.tables["stresses"].group_by("design"):
        field = np.full((3, grid.cell_count), np.nan)
        field[:, grid.cells_at(table.select("x", "y", "z").to_numpy())] = (
            table.select("sigma_along", "sigma_up", "sigma_shear").to_numpy().T
        )
        xx, zz, xz = field.reshape(3, *grid.shape[::2])
        is_clear, scale = (
            binary_erosion(~np.isnan(xx), iterations=CLEARANCE),
            np.nanmean(np.abs(xx) + np.abs(zz)),
        )
        sideways = np.gradient(xx, axis=0) + np.gradient(xz, axis=1)
        upward = np.gradient(xz, axis=0) + np.gradient(zz, axis=1)
        weight = rules.unit_weight * grid.block_size[2]
        unbalanced = np.hypot(sideways, upward)[is_clear]
        checks.require(
            "The rock is in equilibrium",
            np.quantile(unbalanced, 0.99) <= TOLERANCE * scale + weight,
        )
        tensors = np.zeros((len(table), 3, 3))
        tensors[:, [0, 1, 2, 1], [0, 1, 2, 0]] = table.select(
            "sigma_along", "sigma_up", "sigma_across", "sigma_shear"
        ).to_numpy()
        checks.require_equal(
            "The principal stresses are the tensor's",
            table.select("sigma_3", "sigma_1").to_numpy(),
            np.linalg.eigvalsh(tensors)[:, ::2],
        )
    own = result.tables["stresses"].filter(design=result.totals["design"])
    checks.require_objective(
        result, float((own[rules.criterion] < 1).sum()) * grid.block_size[0] ** 2
    )
    return checks.passed

"""Dipping stopes in a block model."""

from dataclasses import replace
from functools import partial

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.dipping.lattice import Lattice, Shape
from mineplanner.underground.dipping.locks import checked_lattice
from mineplanner.underground.dipping.parameters import DippingRules
from mineplanner.underground.dipping.result import dipping_result
from mineplanner.underground.dipping.search import search
from mineplanner.underground.dipping.sections import RUINOUS_SHARE, Remembered, Sections
from mineplanner.underground.dipping.shares import takes_of
from mineplanner.underground.stopes.advice import why_nothing_pays
from mineplanner.underground.stopes.edit_cost import with_edit_cost
from mineplanner.underground.stopes.grade_limits import Screen, ruinous_blocks, screen_of
from mineplanner.underground.stopes.graph import needed_strength
from mineplanner.underground.stopes.ground import excluded_blocks
from mineplanner.underground.stopes.why import Candidate


def solve(values: BlockValues, rules: DippingRules, progress: Progress) -> Result:
    """Edits change no close ceiling, so costing them and solving again both reuse those."""
    memory = dict(progress.earlier.hints.get("close_ceilings", {})) if progress.earlier else {}
    result = with_edit_cost(partial(_solve, memory))(values, rules, progress)
    return replace(result, hints={**result.hints, "close_ceilings": memory})


def _solve(
    memory: dict[bytes, Remembered], values: BlockValues, rules: DippingRules, progress: Progress
) -> Result:
    """`memory` is left holding just this solve's ceilings."""
    lattice, ruinous = (
        checked_lattice(values, rules),
        ruinous_blocks(values.value, 1 / RUINOUS_SHARE),
    )
    barred = excluded_blocks(values.model, rules) | ruinous

    def worth_of(shapes: list[Shape]) -> float:
        takes = takes_of(lattice, [lattice.broken(shape) for shape in shapes])
        return rules.mining_recovery * float(takes.total(takes.of(values.value)).sum())

    sections = _sections(values, lattice, screen_of(values, rules, barred), barred)
    sections.remembered = memory.get(fingerprint := sections.fingerprint, {})
    memory.clear()
    memory[fingerprint] = sections.remembered
    return search(
        sections,
        worth_of,
        partial(dipping_result, values, lattice, int(ruinous.sum()), progress),
        partial(why_nothing_pays, values, rules),
        progress,
    )


def best_holding(values: BlockValues, rules: DippingRules, point: np.ndarray) -> Candidate | None:
    """The best stope on the lattice that holds a world point, whether or not it pays."""
    lattice = checked_lattice(values, rules.model_copy(update={"locked": ()}))
    barred = excluded_blocks(values.model, rules) | ruinous_blocks(values.value, 1 / RUINOUS_SHARE)
    sections = _sections(values, lattice, screen_of(values, rules, barred), barred)
    if (shape := sections.best_holding(lattice.frame.to_offsets(point))) is None:
        return None
    corners = lattice.frame.to_world(lattice.offsets(shape))
    return Candidate(corners, takes_of(lattice, [lattice.broken(shape)]))


def _sections(
    values: BlockValues, lattice: Lattice, screen: Screen, barred: np.ndarray
) -> Sections:
    graph = lattice.rules.stable_limit
    needs = None if graph is None else partial(needed_strength, values.model, graph)
    return Sections(lattice, screen, barred, needs)

"""What one solve of a layout leaves for the next."""

from typing import Any, NamedTuple

import numpy as np

from mineplanner.engine.carrying import Carry, digest
from mineplanner.engine.result import Result
from mineplanner.underground.layout.site import Layout, Site
from mineplanner.underground.stopes.grade_limits import screen_of
from mineplanner.underground.stopes.ground import excluded_blocks

Span = tuple[int, int]


class LevelMemory(NamedTuple):
    """A level's prices, and its stopes with their worth. Any prices give a bound, so these are safe."""

    prices: np.ndarray
    stopes: np.ndarray
    worth: float


class Memory:
    """`levels` and `uppers` are by floor and height. The search reads them, and leaves its own."""

    def __init__(self, site: Site, earlier: Result | None) -> None:
        hints = earlier.hints if earlier else {}
        self._site, self._earlier = site, earlier
        self.levels: dict[Span, LevelMemory] = dict(hints.get("levels", {}))
        self.layout: Layout = hints.get("layout", [])
        self.uppers: dict[Span, float] = {}
        self._carry: Carry | None = None

    def carry_uppers(self) -> None:
        """Fills `uppers` with what still holds of the last ones."""
        site = self._site
        carry = self._carry = Carry(self._earlier, _basis(site), site.tariff.objective)
        if carry.proof:
            by_layer = np.append(0, carry.excess.sum(axis=(0, 1), where=~site.barred))
            self.uppers = {
                (floor, height): carry.carried(upper, by_layer[floor + 1 :][:height].sum())
                for (floor, height), upper in carry.proof.parts.items()
            }

    def hints(self, layout: Layout, bound: float | None) -> dict[str, Any]:
        hints: dict[str, Any] = {"levels": self.levels, "layout": layout}
        if self._carry is None or bound is None:
            return hints
        if self._site.rules.is_steered:  # the edits may be gone next time
            return hints | self._carry.passed_on
        return hints | self._carry.hints(bound, self.uppers)


def _basis(site: Site) -> bytes:
    rules, excluded = site.rules.unsteered(), excluded_blocks(site.values.model, site.rules)
    screen = screen_of(site.values, rules, excluded, site.tariff.objective)
    # Where waste is left, the values decide which rock a stope's limits are counted on.
    first = 0 if rules.leave_waste and len(screen.fields) > 1 else 1
    own = rules.model_dump(exclude={"level_cost", "cutoffs"})
    return digest(site.grid, own, excluded, screen.most_losses, *screen.fields[first:])

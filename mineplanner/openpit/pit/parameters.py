"""The `[pit]` table of a plan."""

from pydantic import PositiveFloat

from mineplanner.model.parameters import setting
from mineplanner.openpit.slopes import SlopeRules


class PitRules(SlopeRules):
    """The slopes, and the revenue factors of any nested pits."""

    revenue_factors: tuple[PositiveFloat, ...] = setting(
        "Revenue factors",
        "A nested pit for each, such as 0.4; 0.6; 0.8; 1; 1.2. Ready values above 0 are scaled.",
        entry="numbers",
        default=(),
        max_length=500,
    )

"""What the open-pit audits share: the ground, the walls and each block's money.

All of it is worked out afresh from the planner's inputs. No solver uses it.
"""

from mineplanner.openpit.ground.audit.money import Priced, at_processes, price_blocks, revenue
from mineplanner.openpit.ground.audit.terrain import check_outlines, rock_shares
from mineplanner.openpit.ground.audit.walls import (
    benches_sunk,
    check_walls,
    in_a_square,
    listed_blocks,
)

__all__ = [
    "Priced",
    "at_processes",
    "benches_sunk",
    "check_outlines",
    "check_walls",
    "in_a_square",
    "listed_blocks",
    "price_blocks",
    "revenue",
    "rock_shares",
]

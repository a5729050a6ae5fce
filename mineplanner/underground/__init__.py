"""The underground planning tools."""

from collections.abc import Mapping

from mineplanner.engine.result import Result
from mineplanner.errors import InputError

# The tasks whose result is a stope list.
DESIGN_TASKS = ("stopes", "dipping_stopes", "vein")


def chosen_design(
    earlier: Mapping[str, Result],
    key: str | None,
    advice: str,
    among: tuple[str, ...] = DESIGN_TASKS,
) -> Result:
    """The result of the task `key`, or else of the plan's first design."""
    found = [earlier[own] for own in among if own in earlier and key in (None, own)]
    if not found:
        raise InputError(
            f"There is no {f'[{key}] ' if key else ''}design to work on. {advice}", ("design",)
        )
    return found[0]

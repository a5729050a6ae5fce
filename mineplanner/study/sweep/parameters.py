"""The `[sweep]` table of a plan."""

from typing import Literal

from mineplanner.model.parameters import Parameters, setting


class Swept(Parameters):
    """One number of the plan, and what to try for it."""

    key: str = setting(
        "Parameter", "Its key, such as economics.metals[1].price or stopes.height.", entry="text"
    )
    values: tuple[float, ...] = setting(
        "Values",
        "Such as 40; 50; 60. Without them, the changes apply.",
        entry="numbers",
        default=(),
    )


class SweepRules(Parameters):
    """Runs a task again with other numbers."""

    task: str | None = setting(
        "Task",
        "The one whose result is studied. Without it, the plan's last.",
        entry="text",
        default=None,
    )
    parameters: tuple[Swept, ...] = setting(
        "Parameters", "The numbers to vary.", entry="tables", min_length=1
    )
    changes: tuple[float, ...] = setting(
        "Changes",
        "For each parameter that has no values.",
        unit="%",
        entry="numbers",
        default=(-20.0, -10.0, 10.0, 20.0),
        min_length=1,
    )
    mode: Literal["single", "grid"] = setting(
        "Mode", "One parameter at a time, or every combination.", entry="choice", default="single"
    )

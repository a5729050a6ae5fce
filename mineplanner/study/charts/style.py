"""What all charts share: their look, and their labels."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from mineplanner.formats.figures import short
from mineplanner.study.run import Solved

COLOURS = ("#2a86b8", "#e08a1e", "#3f9d63", "#c8504a", "#8a6bbe", "#8c8c8c", "#c9b22e", "#38b2ac")


@dataclass(frozen=True)
class Chart:
    """A chart of any result that has `table`.

    `draw` gets the names of the selected stopes. An artist with a name as `gid` selects it.
    """

    title: str
    table: str | None
    draw: Callable[[Figure, Solved, frozenset[str]], None]


def chart_style(ink: str = "#222222", paper: str = "#ffffff") -> AbstractContextManager[None]:
    return rc_context(
        {
            "axes.prop_cycle": cycler(color=COLOURS),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.axisbelow": True,
            "axes.formatter.useoffset": False,
            "axes.formatter.limits": (-6, 9),
            "axes.titlesize": 10,
            "font.size": 9,
            "grid.alpha": 0.25,
            "legend.frameon": False,
            "pdf.fonttype": 42,
            "text.parse_math": False,  # a "$" in a name or a unit is only a dollar sign
            "axes.facecolor": paper,
            "figure.facecolor": paper,
            "text.color": ink,
            "axes.labelcolor": ink,
            "axes.edgecolor": ink,
            "xtick.color": ink,
            "ytick.color": ink,
        }
    )


def label(axis: Axis, name: str, unit: str = "", is_large: bool = False) -> None:
    """Names an axis. Large amounts are shown in millions."""
    axis.set_label_text(f"{name} ({unit})" if unit else name)
    if is_large:
        axis.set_major_formatter(FuncFormatter(lambda amount, _: short(round(amount, 6), 5)))


def second_scale(axes: Axes) -> Axes:
    """Axes on the right-hand side, for a second quantity in the second colour."""
    twin = axes.twinx()
    twin.spines["right"].set_visible(True)
    twin.yaxis.label.set_color(COLOURS[1])
    return twin


def limit_lines(axes: Axes, limits: Iterable[float | None]) -> None:
    for limit in filter(None, limits):
        axes.axhline(limit, color=COLOURS[3], linestyle="--", linewidth=1)

"""Colours for numbers and categories, with the legend that explains them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mineplanner.formats.figures import short
from mineplanner.gui.scene.display import Palette

COLOUR_MAPS = ("viridis", "turbo", "plasma", "cividis", "coolwarm", "RdYlGn", "YlOrBr")
MISSING = (150, 150, 150)
MOST_SWATCHES = 16
Colour = tuple[int, int, int]
CATEGORY_COLOURS: tuple[Colour, ...] = (
    (78, 143, 196),
    (238, 154, 48),
    (80, 168, 104),
    (208, 88, 82),
    (146, 114, 196),
    (150, 108, 86),
    (222, 132, 190),
    (130, 138, 146),
    (196, 190, 62),
    (62, 188, 200),
    (168, 198, 230),
    (250, 204, 150),
)


@dataclass(frozen=True)
class Legend:
    """Labelled swatches; or, with a `ramp` of colours, labels spread evenly along it.

    `column` is given if the user's own palette for that column made it.
    """

    title: str
    labels: tuple[str, ...]
    colours: tuple[Colour, ...]
    is_ramp: bool = False
    column: str = ""


@dataclass(frozen=True, eq=False)
class Scale:
    """Numbers from `edges[n - 1]` up to `edges[n]` take `table[n]`."""

    edges: np.ndarray
    table: np.ndarray
    legend: Legend

    def colours(self, values: np.ndarray) -> np.ndarray:
        bands = np.searchsorted(self.edges, values, side="right")
        bands[np.isnan(values)] = len(self.table)
        return np.vstack([self.table, MISSING]).astype(np.uint8).take(bands, axis=0)


def number_scale(title: str, values: np.ndarray, palette: Palette) -> Scale:
    """In the user's intervals, or else a ramp over all but the most extreme of `values`."""
    column = getattr(palette, "column", "")
    if palette.intervals:
        limits = sorted(set(palette.intervals))
        table = _ramp(palette.colour_map, len(limits) + 1)
        middle = [f"{a:,g} to {b:,g}" for a, b in pairwise(limits)]
        labels = (f"below {limits[0]:,g}", *middle, f"{limits[-1]:,g} and above")
        return Scale(
            np.array(limits),
            table,
            Legend(title, labels[::-1], _as_colours(table[::-1]), False, column),
        )
    sample = values[:: len(values) // 100_000 + 1]
    sample = sample[np.isfinite(sample)]
    tails = [0.005, 0.995] if len(sample) > 2000 else [0, 1]
    low, high = np.quantile(sample, tails) if len(sample) else (0.0, 1.0)
    ticks = round_ticks(low, high, bool((sample == sample.round()).all()))
    table, is_ramp = _ramp(palette.colour_map, 64), len(np.unique(sample)) != 1
    table = table if is_ramp else table[32:33]  # one value needs one swatch
    labels = tuple(short(tick, 6) for tick in ticks)
    legend = Legend(title, labels, _as_colours(table), is_ramp, column)
    return Scale(np.linspace(ticks[0], ticks[-1], len(table) + 1)[1:-1], table, legend)


def round_ticks(low: float, high: float, is_whole: bool) -> list[float]:
    """Even, round numbers that take in a range.

    >>> round_ticks(1.55, 3.96, False), round_ticks(1, 59, True)
    ([1.5, 2.0, 2.5, 3.0, 3.5, 4.0], [0.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0])
    """
    if not high - low > 1e-9 * abs(high):
        return [float(low)]
    power = max(10.0 ** np.floor(np.log10((high - low) / 6)), is_whole)
    for step in (power * own for own in (1, 2, 5, 10, 20)):
        first, last = np.floor(low / step + 1e-9), np.ceil(high / step - 1e-9)
        if last - first <= 6:
            break
    return [float(f"{n * step + 0:.12g}") for n in np.arange(first, last + 1)]


def category_scale(
    title: str, labels: Sequence[str], colours: Sequence[Colour] = CATEGORY_COLOURS
) -> Scale:
    """For codes 0, 1, 2... that stand for `labels`."""
    table = np.array([colours[n % len(colours)] for n in range(max(1, len(labels)))])
    shown = list(labels[:MOST_SWATCHES])
    if len(labels) > MOST_SWATCHES:
        title += f" (first {MOST_SWATCHES} of {len(labels):,})"
    return Scale(
        np.arange(1, len(table)) - 0.5,
        table,
        Legend(title, tuple(shown), _as_colours(table[: len(shown)])),
    )


def _ramp(name: str, count: int) -> np.ndarray:
    from matplotlib import colormaps  # slow to import

    # The darkest end of most maps hides the edges and the shading of a solid.
    return colormaps[name if name in COLOUR_MAPS else COLOUR_MAPS[0]](
        np.linspace(0.18, 1, count), bytes=True
    )[:, :3]


def _as_colours(table: np.ndarray) -> tuple[Colour, ...]:
    return tuple((r, g, b) for r, g, b in table.tolist())

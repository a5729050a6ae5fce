"""The bands in which strength factors are drawn, in the viewport and in charts."""

import numpy as np
import polars as pl

BANDS = {
    "Tension": (128, 40, 150),
    "Below 1": (214, 48, 49),
    "1 to 1.5": (244, 150, 60),
    "1.5 to 2": (250, 220, 110),
    "2 to 3": (170, 214, 140),
    "3 to 5": (110, 184, 180),
    "Above 5": (96, 146, 200),
}


def band_of(stresses: pl.DataFrame, criterion: str) -> np.ndarray:
    return np.where(
        stresses["in_tension"], 0.0, np.digitize(stresses[criterion], [0, 1, 1.5, 2, 3, 5])
    )

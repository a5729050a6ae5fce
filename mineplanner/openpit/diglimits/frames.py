"""Which units lie in a frame that has one destination."""

import numpy as np


def window_sums(cells: np.ndarray, frame: tuple[int, int]) -> np.ndarray:
    """The sum over each place of the frame within the last two axes."""
    sums = np.pad(cells.cumsum(-1).cumsum(-2), [(0, 0)] * (cells.ndim - 2) + [(1, 0), (1, 0)])
    width, depth = frame
    return (
        sums[..., width:, depth:]
        - sums[..., :-width, depth:]
        - sums[..., width:, :-depth]
        + sums[..., :-width, :-depth]
    )


def spread(frames: np.ndarray, frame: tuple[int, int]) -> np.ndarray:
    """For each unit, the sum over the frames that hold it."""
    return window_sums(np.pad(frames, [(side - 1, side - 1) for side in frame]), frame)


def uniform_frames(
    choice: np.ndarray, inside: np.ndarray, frame: tuple[int, int], count: int
) -> np.ndarray:
    """For each destination, the frames whose units inside the outline all go there."""
    return window_sums(inside & (choice != np.arange(count)[:, None, None]), frame) == 0


def misfits(choice: np.ndarray, inside: np.ndarray, frame: tuple[int, int]) -> np.ndarray:
    """The units that lie in no such frame."""
    return inside & (
        spread(uniform_frames(choice, inside, frame, choice.max() + 1).sum(axis=0), frame) == 0
    )

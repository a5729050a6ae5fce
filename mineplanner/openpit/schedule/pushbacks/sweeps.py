"""A panel that is shared between periods is dug as one face, which sweeps across it."""

import numpy as np

from mineplanner.openpit.schedule.pushbacks.site import Benches

# A little askew, so that no two blocks tie.
HEADINGS = np.exp(2j * np.pi * (np.arange(8) + 0.01) / 8)
# A sweep's worth is known at this many steps.
STEPS = 12


def swept(benches: Benches, pushback: np.ndarray, headings: np.ndarray) -> dict[int, np.ndarray]:
    """Each panel's rock in the order of its sweep. Panels count through each pushback's benches."""
    rock = np.flatnonzero(benches.is_rock & (pushback < benches.count))
    panel = pushback[rock] * benches.depth + benches.place[rock, 0]
    points = benches.place[rock, 1:] * benches.block_size[:2] @ [1, 1j]
    order = np.lexsort(((points * HEADINGS[headings.ravel()[panel]]).real, panel))
    numbers, starts = np.unique(panel[order], return_index=True)
    return dict(zip(numbers.tolist(), np.split(rock[order], starts[1:]), strict=False))


def leads_of(benches: Benches, pushback: np.ndarray, worth: np.ndarray) -> np.ndarray:
    """As `Site.leads`, from each block's `Site.worth`."""
    panels, shares = benches.count * benches.depth, np.linspace(0, 1, STEPS + 1)
    leads = np.zeros((panels, len(HEADINGS), STEPS + 1, worth.shape[1]))
    for heading in range(len(HEADINGS)):
        for number, blocks in swept(benches, pushback, np.full(panels, heading)).items():
            sums = np.vstack([0 * worth[:1], worth[blocks]]).cumsum(axis=0)
            own = sums[np.searchsorted(sums[:, 0], shares * sums[-1, 0])]
            leads[number, heading] = own - own[:, :1] / (sums[-1, 0] or 1.0) * sums[-1]
    return leads.reshape(benches.count, benches.depth, *leads.shape[1:])

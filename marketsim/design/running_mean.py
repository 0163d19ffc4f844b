"""An interval for a figure that is seen in passing, and so in a number of draws that depends on the draws.

Maurer and Pontil's empirical Bernstein bound holds for a number of draws that is fixed in advance. Sharing δ among a
fixed ladder of such numbers makes it hold for whichever rung is reached.
"""

import math

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.bandits import Estimate

_LADDER = np.rint(2 ** np.arange(1, 21.5, 0.5)).astype(int)


class RunningMean:
    """The mean of independent draws that lie between ``low`` and ``high``."""

    MOST_DRAWS = int(_LADDER[-1])
    """Later draws are ignored."""

    def __init__(self, low: float, high: float) -> None:
        self.low = low
        self.high = high
        self._batches = [np.empty(0)]
        self._count = 0

    def add(self, draws: Floats) -> None:
        """Take in a batch."""
        if self._count < self.MOST_DRAWS:
            self._batches.append(draws[: self.MOST_DRAWS - self._count].copy())
            self._count += len(draws)

    def estimate(self, delta: float) -> Estimate:
        """All the intervals that this ever returns hold together with probability 1 − ``delta``."""
        draws = np.concatenate(self._batches)
        low, high = self.low, self.high
        if rung := int(_LADDER[len(draws) >= _LADDER].max(initial=0)):
            evidence = math.log(4 * len(_LADDER)) - math.log(delta)
            centre, variance = float(draws[:rung].mean()), float(draws[:rung].var(ddof=1))
            radius = math.sqrt(2 * variance * evidence / rung) + 7 * (high - low) * evidence / (3 * (rung - 1))
            low, high = np.clip([centre - radius, centre + radius], low, high).tolist()
        return Estimate(min(max(float(draws.mean()), low), high) if len(draws) else (low + high) / 2, low, high)

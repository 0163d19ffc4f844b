"""When a frequency is too far from its probability to be bad luck."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

_FALSE_ALARM = 1e-12
"""For one comparison of a sample with its law. A check makes at most a few thousand."""


def evidence_needed(log_events: float = 0.0) -> float:
    """Minus the log of the chance at which one of so many events, each too common or too rare, raises the alarm."""
    return math.log(2 / _FALSE_ALARM) + log_events


def surprising(counts: ArrayLike, size: int, probabilities: ArrayLike, log_events: float = 0.0) -> NDArray[np.bool_]:
    """Where Chernoff's bound exp(−size · KL) rules out chance. It holds at any size and for any probability."""
    shares, expected = np.divide(counts, size), np.clip(probabilities, 0, 1)
    divergence = special.rel_entr(shares, expected) + special.rel_entr(1 - shares, 1 - expected)
    return np.asarray(size * divergence > evidence_needed(log_events))

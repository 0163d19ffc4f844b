"""Sample paths, kept short."""

from collections.abc import Sequence

import numpy as np

from marketsim import SamplePath

_MOST_POINTS = 40


def sample_path(arm: int, points: Sequence[tuple[int, float]], eliminated: bool) -> SamplePath:
    """A path through a few of an arm's (pulls, running mean) points, among them the first and the last."""
    kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).round().astype(int)
    return SamplePath(
        arm, tuple(int(points[at][0]) for at in kept), tuple(float(points[at][1]) for at in kept), bool(eliminated)
    )

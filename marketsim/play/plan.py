"""What all the histories of a run have in common."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marketsim.model.arrays import Floats, Ints

_CHECKPOINTS = 160
_MOST_CELLS = 2_000_000
_MOST_SAMPLED_ROUNDS = 20_000
_MOST_SAMPLED_CELLS = 500_000


@dataclass(frozen=True)
class Plan:
    """The size of a run, and which of its rounds are kept in detail. Memory does not grow with the rounds."""

    rounds: int
    replications: int
    players: int
    tolerance: float

    @cached_property
    def checkpoints(self) -> Ints:
        """The numbers of rounds after which balances are noted: evenly spaced, and closer together at first."""
        half = max(4, min(_CHECKPOINTS, _MOST_CELLS // self.players) // 2)
        spots: Floats = np.concatenate([np.linspace(0, self.rounds, half + 1)[1:], np.geomspace(1, self.rounds, half)])
        return np.unique(np.maximum(spots.round(), 1).astype(np.int64))

    def sample_stride(self, width: int) -> int:
        """Every how many rounds, counted across histories, a row of ``width`` amounts is kept."""
        stride = math.ceil(
            self.rounds * self.replications / max(40, min(_MOST_SAMPLED_ROUNDS, _MOST_SAMPLED_CELLS // width))
        )
        while math.gcd(stride, self.rounds) > 1:  # Otherwise every history would give the same rounds.
            stride += 1
        return stride

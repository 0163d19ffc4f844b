"""The compiled part of a shifted rule: one pass over a batch, where NumPy makes two slower ones."""

import numpy as np

from marketsim.jit import kernel
from marketsim.model.arrays import Floats


@kernel
def charge(values: Floats, base: Floats, constants: Floats) -> Floats:
    """v_n − b_n + c_n. A base with one column is the same for every player."""
    payments = np.empty(values.shape)
    for round_ in range(values.shape[0]):
        if base.shape[1] == 1:
            common = base[round_, 0]
            for player in range(values.shape[1]):
                payments[round_, player] = values[round_, player] - common + constants[player]
        else:
            for player in range(values.shape[1]):
                payments[round_, player] = values[round_, player] - base[round_, player] + constants[player]
    return payments

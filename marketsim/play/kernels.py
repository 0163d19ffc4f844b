"""Compiled bookkeeping. Every sum runs in round order, so no result depends on how rounds were batched."""

import numpy as np

from marketsim.jit import kernel
from marketsim.model.arrays import Floats, Ints, Profiles

TOTAL, ORIGIN, SQUARES, LOSSES, LOWEST, PEAK, DRAWDOWN, SOLVENT, FLOOR = range(9)
LANES = 16
"""Accounts are stored in groups of this many. Fixed offsets within a group let the compiler use vector code."""


@kernel
def net(values: Floats, payments: Floats, tolerance: float, paid: Floats) -> Floats:
    """Utilities without their rounding. Adds each player's payments to ``paid``."""
    utilities = np.empty(values.shape)
    for round_ in range(values.shape[0]):
        for player in range(values.shape[1]):
            value, payment = values[round_, player], payments[round_, player]
            utilities[round_, player] = (
                0.0 if abs(value - payment) <= tolerance + 1e-15 * abs(value) else value - payment
            )
            paid[player] += payment
    return utilities


@kernel
def add_by_type(utilities: Floats, types: Profiles, sums: Floats) -> None:
    """Add to ``sums[player, type]`` the utility and a count of one."""
    for round_ in range(types.shape[0]):
        for player in range(types.shape[1]):
            type_index = np.uint32(types[round_, player])
            sums[player, type_index, 0] += utilities[round_, player]
            sums[player, type_index, 1] += 1.0


@kernel
def post(amounts: Floats, start: int, state: Floats, checkpoints: Ints, trace: Floats) -> None:
    """Add rounds to the accounts, whose ``state`` is shaped (groups, fields × LANES)."""
    width = amounts.shape[1]
    first_checkpoint = np.searchsorted(checkpoints, start + 1)
    for group in range(len(state)):
        first = group * LANES
        lanes = min(LANES, width - first)
        own = state[group]
        checkpoint = first_checkpoint
        if start == 0:
            own[ORIGIN * LANES : ORIGIN * LANES + lanes] = amounts[0, first : first + lanes]
        for round_ in range(len(amounts)):
            for lane in range(lanes):
                amount = amounts[round_, np.uint64(first + lane)]
                total = own[TOTAL * LANES + lane] = own[TOTAL * LANES + lane] + amount
                lowest = own[LOWEST * LANES + lane] = min(own[LOWEST * LANES + lane], total)
                peak = own[PEAK * LANES + lane] = max(own[PEAK * LANES + lane], total)
                own[DRAWDOWN * LANES + lane] = max(own[DRAWDOWN * LANES + lane], peak - total)
                own[SQUARES * LANES + lane] += (amount - own[ORIGIN * LANES + lane]) ** 2
                own[LOSSES * LANES + lane] += amount < 0
                own[SOLVENT * LANES + lane] += lowest >= own[FLOOR * LANES + lane]
            if start + round_ + 1 == checkpoints[checkpoint]:
                for lane in range(lanes):
                    trace[checkpoint, first + lane] = own[TOTAL * LANES + lane]
                checkpoint += 1

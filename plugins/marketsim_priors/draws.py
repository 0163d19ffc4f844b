"""Fast draws of independent types, by Walker's alias method: one uniform number and one look-up for each."""

import numpy as np
from numpy.typing import NDArray

from marketsim import Floats, Ints, Profiles, kernel


@kernel
def alias_tables(probabilities: Floats) -> tuple[Floats, Profiles]:
    """For each row, columns of equal mass. Column k yields k below its threshold, and its alias above."""
    rows, width = probabilities.shape
    thresholds = np.full((rows, width), np.inf)
    aliases = np.zeros((rows, width), dtype=np.int32)
    for row in range(rows):
        mass = probabilities[row] * width
        small = [k for k in range(width) if mass[k] < 1]
        large = [k for k in range(width) if mass[k] >= 1]
        # What rounding leaves unpaired must not go to a type that cannot occur.
        aliases[row] = np.argmax(mass)
        while small:
            light = small.pop()
            thresholds[row, light] = light + mass[light]
            if large:
                heavy = aliases[row, light] = large[-1]
                mass[heavy] -= 1 - mass[light]
                if mass[heavy] < 1:
                    small.append(large.pop())
    return thresholds, aliases


@kernel
def draw_by_alias(uniforms: Floats, states: Ints, thresholds: Floats, aliases: Profiles) -> Profiles:
    """Profiles from tables that have a row for each state and player."""
    rounds, players = uniforms.shape
    width = thresholds.shape[1]
    profiles = np.empty((rounds, players), dtype=np.int32)
    for round_ in range(rounds):
        first = np.uint64(states[round_] * players)
        for player in range(players):
            row = first + np.uint64(player)
            point = uniforms[round_, player] * width
            column = np.uint32(point)
            alias = aliases[row, column]
            profiles[round_, player] = np.int32(column) if point < thresholds[row, column] else alias
    return profiles


def draw_evenly(rng: np.random.Generator, size: int, counts: Ints) -> Profiles:
    """Profiles in which each player's types are equally likely, by Lemire's method: 32 bits and one product each."""
    cells = size * len(counts)
    bits = rng.integers(0, 2**64, -(-cells // 2), dtype=np.uint64).view(np.uint32)[:cells].reshape(size, len(counts))
    if _scale_bits(bits, counts.astype(np.uint32), (2**32 % counts).astype(np.uint32)):
        return bits.view(np.int32)
    return rng.integers(0, counts, bits.shape, dtype=np.int32)


@kernel
def _scale_bits(bits: NDArray[np.uint32], counts: NDArray[np.uint32], unfair_below: NDArray[np.uint32]) -> bool:
    """Turn bits into types in place. False if any was one of the few patterns that would favour some types."""
    unfair = np.uint32(0)
    for round_ in range(bits.shape[0]):
        for player in range(bits.shape[1]):
            product = np.uint64(bits[round_, player]) * np.uint64(counts[player])
            bits[round_, player] = product >> np.uint64(32)
            unfair |= np.uint32(np.uint32(product) < unfair_below[player])
    return bool(unfair == 0)

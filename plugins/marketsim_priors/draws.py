"""Fast draws of independent types, by Walker's alias method: one uniform number and one look-up for each."""

import numpy as np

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


@kernel
def draw_evenly(uniforms: Floats, counts: Floats) -> Profiles:
    """Profiles in which each player's types are equally likely."""
    profiles = np.empty(uniforms.shape, dtype=np.int32)
    for round_ in range(uniforms.shape[0]):
        for player in range(uniforms.shape[1]):
            profiles[round_, player] = np.int32(uniforms[round_, player] * counts[player])
    return profiles

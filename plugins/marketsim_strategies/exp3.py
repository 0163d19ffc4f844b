"""The learner's compiled steps. Arrays are indexed by player, true type and declaration."""

import math

import numpy as np

from marketsim import Floats, Ints, Profiles, kernel


@kernel
def choose(chances: Floats, counts: Ints, types: Profiles, noise: Floats) -> Profiles:
    declared = np.empty(types.shape, dtype=np.int32)
    for player in range(types.shape[1]):
        for round_ in range(types.shape[0]):
            own, below, choice = np.uint32(types[round_, player]), 0.0, 0
            for option in range(counts[player] - 1):
                below += chances[player, own, option]
                choice += below <= noise[round_, player]
            declared[round_, player] = choice
    return declared


@kernel
def score(
    chances: Floats,
    scores: Floats,
    rounds: Floats,
    totals: Floats,
    spread: Floats,
    types: Profiles,
    declared: Profiles,
    utilities: Floats,
) -> None:
    for player in range(types.shape[1]):
        for round_ in range(types.shape[0]):
            own, choice, utility = types[round_, player], declared[round_, player], utilities[round_, player]
            if rounds[player, own] > 0:
                surprise = utility - totals[player, own] / rounds[player, own]
                weighted = surprise / chances[player, own, choice]
                scores[player, own, choice] += weighted
                spread[player, own] += surprise * weighted
            rounds[player, own] += 1
            totals[player, own] += utility


@kernel
def reweigh(
    chances: Floats, scores: Floats, rounds: Floats, spread: Floats, counts: Ints, rate: float, exploration: float
) -> None:
    for player, count in enumerate(counts):
        for own in range(count):
            if spread[player, own] == 0:
                continue
            step = rate * math.sqrt(math.log(count) / spread[player, own])
            best, total = -np.inf, 0.0
            for option in range(count):
                best = max(best, scores[player, own, option])
            for option in range(count):
                chances[player, own, option] = math.exp(step * (scores[player, own, option] - best))
                total += chances[player, own, option]
            forced = min(1.0, exploration * (count / rounds[player, own]) ** (1 / 3))
            for option in range(count):
                chances[player, own, option] = (1 - forced) * chances[player, own, option] / total + forced / count

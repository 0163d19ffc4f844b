"""The declaration that is best on average against truthful others."""

import numpy as np
from pydantic import Field

from marketsim import Count, Floats, Ints, Rule, Setting, Strategy
from marketsim_strategies.simple import Scripted

_SAMPLING_SECONDS = 20.0
_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 2000


class BestResponse(Strategy):
    """For each own type, the declaration that is best on average if the others are truthful. Truth wins a tie.

    Averages are exact where the prior can be enumerated quickly, and otherwise come from ``samples`` draws a type.
    """

    kind = "best_response"
    samples: Count | None = Field(default=None, ge=1, le=1_000_000)

    def prepare(self, setting: Setting, rule: Rule, players: Ints) -> Scripted:
        counts = setting.market.type_counts[players]
        exact = self.samples is None and setting.can_enumerate(rule.reads, repeats=2 * int(counts.sum()))
        affordable = _SAMPLING_SECONDS / (2 * setting.oracle.cost(rule.reads).seconds * (counts**2).sum())
        samples = self.samples or int(np.clip(affordable, _FEWEST_SAMPLES, _MOST_SAMPLES))
        declarations = np.tile(np.arange(counts.max(), dtype=np.int32), (len(players), 1))
        for row, player in enumerate(players.tolist()):
            gains = _exact_gains(setting, rule, player) if exact else _sampled_gains(setting, rule, player, samples)
            lies = np.flatnonzero(gains.max(axis=1) > setting.market.tolerance)
            declarations[row, lies] = gains[lies].argmax(axis=1)
        return Scripted(declarations)


def _exact_gains(setting: Setting, rule: Rule, player: int) -> Floats:
    """The mean gain by true type and declaration. It is zero for a type that never occurs."""
    count = setting.market.type_counts[player]
    gains, chances = np.zeros((count, count)), setting.prior.type_probabilities()[player]
    for profiles, weights in setting.weighted_profiles():
        types = profiles[:, player]
        each = setting.lie_gains(rule, profiles, np.array([player]))[:, 0]
        np.add.at(gains, types, each * (weights / chances[types])[:, None])
    return gains


def _sampled_gains(setting: Setting, rule: Rule, player: int, samples: int) -> Floats:
    count = setting.market.type_counts[player]
    gains, rng = np.zeros((count, count)), setting.rng("best response", player)
    for type_index in np.flatnonzero(setting.prior.type_probabilities()[player]).tolist():
        for start in range(0, samples, _MOST_SAMPLES):
            profiles = setting.prior.draw_given(rng, min(_MOST_SAMPLES, samples - start), player, type_index)
            gains[type_index] += setting.lie_gains(rule, profiles, np.array([player]))[:, 0].sum(axis=0) / samples
    return gains

"""An additive control variate for welfare.

Most of the swing in w is a sum of effects f_n(t_n), one for each player. For any table f, the prior's factors give
E[Σ f | t_n = k] exactly, so w − (Σ f − E[Σ f | t_n = k]) has the same conditional mean as w. With f fitted to earlier
draws it varies far less, at the price of a wider range. A poor fit costs draws, and never validity.
"""

import numpy as np

from marketsim.model.arrays import Floats, Ints, Profiles
from marketsim.model.prior import Factors

_SHRINKAGE = 16
"""A type's effect counts half once it rests on this many draws."""


class Control:
    """β Σ f_n(t_n), with a mean of 0. It is 0 throughout until it is first fitted."""

    def __init__(self, factors: Factors) -> None:
        self._factors = factors
        self._chances: Floats = np.einsum("s,snk->nk", factors.weights, factors.probabilities)
        self._effects = np.zeros_like(self._chances)
        self._players = np.arange(len(self._chances))
        self._weight = 0.0
        self._moments = np.zeros(2)
        self._draws = 0.0
        self.given = np.zeros_like(self._chances)
        """Its mean given t_n = k."""
        self.lowest = self.highest = 0.0

    def of(self, profiles: Profiles, welfare: Floats | None = None) -> Floats:
        """Its value for each profile. Draws from the prior pass their ``welfare``, from which the next β is chosen."""
        totals: Floats = self._effects[self._players, profiles].sum(axis=1)
        if welfare is not None:
            centred = totals - totals.mean()
            self._moments += (centred * (welfare - welfare.mean())).sum(), (centred**2).sum()
            self._draws += len(profiles) - 1
        return self._weight * totals

    def fit(self, interim: Floats, seen: Ints, aim: float) -> None:
        """Fit f to estimates of E[w | t_n = k], and choose β for an accuracy of ``aim``."""
        known = np.where(seen > 0, interim, 0.0)
        typical = (known * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
        effects = (known - typical[:, None]) * seen / (seen + _SHRINKAGE)
        effects -= (effects * self._chances).sum(axis=1, keepdims=True)
        occurs = self._chances > 0
        lowest = float(np.where(occurs, effects, np.inf).min(axis=1).sum())
        highest = float(np.where(occurs, effects, -np.inf).max(axis=1).sum())

        # The draws needed go roughly as 3 · variance + 2 · aim · range, and this β makes that least.
        covariance, variance = self._moments.tolist()
        gain = covariance - self._draws * aim * (highest - lowest) / 6
        self._weight = min(max(gain / variance, 0.0), 1.0) if variance > 0 else 0.0
        self._moments /= 2
        self._draws /= 2

        self._effects = effects
        self.lowest, self.highest = self._weight * lowest, self._weight * highest
        self.given = self._weight * (effects + self._others_given(effects))

    def _others_given(self, effects: Floats) -> Floats:
        """E[Σ_{m≠n} f_m | t_n = k]: the others are independent of t_n in each state, but t_n shifts the odds."""
        weights, probabilities = self._factors.weights, self._factors.probabilities
        each = np.einsum("snk,nk->sn", probabilities, effects)
        others = each.sum(axis=1, keepdims=True) - each
        joint: Floats = np.einsum("s,snk,sn->nk", weights, probabilities, others)
        return joint / np.where(self._chances > 0, self._chances, 1.0)

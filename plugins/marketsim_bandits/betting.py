"""Confidence sequences for best means, by betting. docs/estimators.md gives the argument in full.

Before a reward X with mean μ is drawn, fix a centre c and a stake λ ≥ 0 such that y = λ (X − c) is sure to exceed −1.
Then (1 + y) exp(−λ (μ − c)) has a mean of at most 1, so by Ville's inequality, at all times at once,

    Σ λ μ  >  Σ λ c + Σ ln(1 + y) − ln(1 / α)      with probability 1 − α

No arm's mean exceeds the best, so bets on whichever arms lead bound the best mean from below. Bets against each arm
bound it from above, and of those only the best arm's need hold. A bandit thus runs two risks, however many arms it has.
"""

import math
from dataclasses import dataclass

import numpy as np

from marketsim import Bandits, Floats


@dataclass(frozen=True)
class Bets:
    """One round's centres and stakes, all fixed before any of its rewards is seen."""

    centres: Floats
    backing: Floats
    opposing: Floats


class Sequences:
    """What is known of each bandit's best mean. Arrays are shaped (bandits,) or (bandits, most arms)."""

    def __init__(self, bandits: Bandits, delta: float) -> None:
        shape = bandits.chances.shape
        self.evidence = math.log(2 * shape[0]) - math.log(delta)
        """ln(1 / α) for each of the two risks of each bandit."""
        self.exists = np.arange(shape[1]) < np.array([[arms.count] for arms in bandits.arms])
        self.low = np.array([arms.low for arms in bandits.arms])
        """Each best mean is at least this."""
        self.ceilings = np.where(self.exists, [[arms.high] for arms in bandits.arms], -np.inf)
        """The best arm's mean is at most its ceiling."""
        self.counts = np.zeros(shape)
        self.means = np.where(self.exists, (self.low[:, None] + self.ceilings) / 2, 0.0)
        self.leaders = self.exists
        self._widths = (self.high - self.low)[:, None]
        self._squares = np.zeros(shape)
        self._backed = np.zeros((2, shape[0]))
        self._opposed = np.zeros((2, *shape))

    @property
    def high(self) -> Floats:
        """Each best mean is at most this."""
        return np.asarray(self.ceilings.max(axis=1))

    @property
    def values(self) -> Floats:
        """The best average of each bandit."""
        best = self._averages().max(axis=1)
        return np.clip(np.where(np.isfinite(best), best, self.means[:, 0]), self.low, self.high)

    def errors(self) -> Floats:
        """For each arm, the distance from its bandit's value to an end of the interval, that pulling it would cut."""
        values = self.values[:, None]
        decisive = self.leaders | (self._averages() >= values)
        return np.maximum(self.ceilings - values, np.where(decisive, values - self.low[:, None], 0.0))

    def bets(self, low: Floats, high: Floats, epsilon: float, horizons: Floats) -> Bets:
        """Stakes for rewards within these bounds, if each arm can expect ``horizons`` pulls when the budget is spent.

        A stake of a / (σ² + a · room) suits an accuracy of a, and can never lose all where a reward has that much room.
        """
        centres = np.clip(self.means, low, high)
        variances = self._variances()
        aims = np.maximum(self._attainable(horizons), np.minimum(epsilon, self._attainable(self.counts)))
        backing, opposing = (aims / (variances + 1.01 * aims * room) for room in (centres - low, high - centres))
        return Bets(centres, backing * self.leaders, opposing)

    def settle(self, bets: Bets, moments: Floats) -> None:
        """Take in a round, given the moments of its rewards' departures from the centres."""
        counts, sums, squares, least, greatest = np.moveaxis(moments, 2, 0)
        self._backed += _returns(bets.backing, bets.centres, counts, sums, squares, least).sum(axis=2)
        self._opposed += _returns(bets.opposing, -bets.centres, counts, -sums, squares, -greatest)
        self.ceilings = np.minimum(self.ceilings, -_floor(self._opposed, self.evidence))
        # The ends can cross only when one of them is wrong.
        self.low = np.minimum(np.maximum(self.low, _floor(self._backed, self.evidence)), self.high)

        self.counts += counts
        step = sums / np.maximum(self.counts, 1)
        self.means = bets.centres + step
        self._squares += np.maximum(squares - sums * step, 0.0)
        noise = np.sqrt(self._variances() / np.maximum(self.counts, 1))
        cautious = np.where(self.exists, self.means - noise, -np.inf)
        first = np.argmax(cautious, axis=1)[:, None]
        self.leaders = cautious >= np.take_along_axis(cautious - noise, first, axis=1)

    def _averages(self) -> Floats:
        return np.where((self.counts > 0) & (self.ceilings >= self.low[:, None]), self.means, -np.inf)

    def _variances(self) -> Floats:
        """They start at the largest possible, and are never 0."""
        variances: Floats = (self._squares + self._widths**2 / 4) / (self.counts + 1)
        return np.maximum(variances, np.finfo(float).tiny)

    def _attainable(self, counts: Floats) -> Floats:
        """Roughly the accuracy that so many pulls can reach."""
        rate = self.evidence / np.maximum(counts, 1)
        radii: Floats = np.sqrt(2 * self._variances() * rate) + self._widths * rate
        return radii.clip(max=self._widths)


def _returns(stakes: Floats, centres: Floats, counts: Floats, sums: Floats, squares: Floats, least: Floats) -> Floats:
    """Σ λ, and a lower bound on Σ λ c + Σ ln(1 + y), from ln(1 + y) ≥ y − y² (−ln(1 − u) − u) / u² for y ≥ −u."""
    worst = np.maximum(-stakes * least, 1e-4)
    curvature = (-np.log1p(-worst) - worst) / worst**2
    return np.stack([stakes * counts, stakes * (centres * counts + sums - curvature * stakes * squares)])


def _floor(totals: Floats, evidence: float) -> Floats:
    staked, returned = totals
    floor: Floats = np.divide(returned - evidence, staked, out=np.full_like(staked, -np.inf), where=staked > 0)
    return floor

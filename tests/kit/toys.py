"""Small components that keep their contracts. The tests break them one method at a time."""

import math
import types
from typing import ClassVar

import numpy as np

import marketsim
from marketsim import ABSENT, Promise, Promises
from marketsim.testing import check

ALWAYS, ON_AVERAGE, NEVER = Promise("every_round"), Promise("on_average"), Promise("not_promised")


class Auction(marketsim.Market):
    """One item. The decision is its winner, or None."""

    kind = "toy"
    worth: ClassVar = [[1.0, 8.0], [2.0, 6.0], [2.0, 4.0, 7.0]]

    def __init__(self, options, context):
        names = {"ann": ("low", "high"), "bob": ("low", "high"), "cy": ("low", "mid", "high")}
        super().__init__([marketsim.Player(name, types) for name, types in names.items()])

    def bids(self, profile):
        return {player: self.worth[player][index] for player, index in enumerate(profile) if index is not None}

    def solve(self, profile):
        bids = self.bids(profile)
        return max(bids, key=bids.get, default=None)

    def value(self, player, type_index, decision):
        return self.worth[player][type_index] if decision == player else 0.0

    def welfare_bounds(self):
        return 0.0, 8.0


class Fast(marketsim.DecisionOracle):
    kind = "fast"
    market_kind = "toy"

    def decide(self, profiles):
        return [self.market.solve([None if k == ABSENT else k for k in row]) for row in profiles.tolist()]


class Weather(marketsim.Prior):
    """Types are mostly low together or mostly high together."""

    kind = "weather"
    weights = np.array([0.5, 0.5])
    tables = np.array([[[0.9, 0.1, 0], [0.9, 0.1, 0], [0.8, 0.2, 0]], [[0.1, 0.9, 0], [0.1, 0.9, 0], [0.2, 0.8, 0]]])

    def draw(self, rng, size):
        return self.draw_in(rng, self.tables[rng.integers(2, size=size)])

    def draw_in(self, rng, tables):
        return (rng.random((len(tables), 3, 1)) > tables.cumsum(axis=2)[:, :, :-1]).sum(axis=2)

    def type_probabilities(self):
        return self.tables.mean(axis=0)

    def factors(self):
        return marketsim.Factors(self.weights, self.tables)


class Hoeffding(marketsim.BanditEstimator):
    kind = "hoeffding"

    def radius(self, arms, pulls, epsilon, delta):
        return (arms.high - arms.low) * math.sqrt(math.log(2 * arms.count / delta) / (2 * pulls))

    def best_mean(self, arms, epsilon, delta):
        pulls = int(min(500, arms.remaining // arms.count))
        best = max(arms.pull(arm, pulls).mean() for arm in range(arms.count))
        radius = self.radius(arms, pulls, epsilon, delta)
        return marketsim.Estimate(best, best - radius, best + radius)


def mechanism(settle, expected_revenue=None, **promised):
    """A mechanism of the kind `mine` that promises only what is given."""

    class Rule(marketsim.Rule):
        def settle(self, outcomes):
            return settle(outcomes)

    class Mine(marketsim.Mechanism):
        kind = "mine"

        def design(self, setting):
            promises = dict.fromkeys(["efficient", "truthful", "worth_joining", "balanced"], NEVER) | promised
            return marketsim.Design(rule=Rule(), promises=Promises(**promises), expected_revenue=expected_revenue)

    return Mine


def variant(base, **methods):
    return type(base.__name__, (base,), methods)


def checked(market=Auction, oracle=None, prior=None, estimator=None, mechanism=None, rival=None, **more):
    """The report on a scenario that uses the given components."""
    offered = {
        "markets": [market],
        "oracles": [oracle, rival],
        "priors": [prior],
        "estimators": [estimator],
        "mechanisms": [mechanism],
    }
    plugin = types.ModuleType("toys")
    for role, components in offered.items():
        setattr(plugin, f"register_{role}", _hook([*filter(None, components)]))
    sections = {"market": market, "oracle": oracle, "prior": prior, "estimator": estimator}
    scenario = {key: {"kind": component.kind} for key, component in sections.items() if component}
    scenario["mechanisms"] = [{"kind": mechanism.kind if mechanism else "clarke"}]
    return check(scenario | more, plugins={"toys": plugin})


def _hook(components):
    return marketsim.hookimpl(lambda: components)

"""The matching market's oracles."""

import math

import numpy as np

from marketsim import ABSENT, Cost, DecisionOracle, Floats, Ints, Outcomes, Profiles, Quantity
from marketsim_matching.market import Matching


class MatchingOracle(DecisionOracle):
    """Values decisions in batches, however they were found."""

    market_kind = Matching.kind
    market: Matching

    def values(self, decisions: Ints, types: Profiles) -> Floats:
        from marketsim_matching import hungarian

        return hungarian.values(self.market.pairs, np.asarray(decisions), types)


class NetworkX(MatchingOracle):
    """networkx's blossom algorithm, or its network simplex where a capacity exceeds 1."""

    kind = "networkx"

    def decide(self, profiles: Profiles) -> Ints:
        decisions = np.empty((len(profiles), self.market.pairs.most_matches), dtype=np.int64)
        for row, profile in enumerate(profiles.tolist()):
            decisions[row] = self.market.solve([None if index == ABSENT else index for index in profile])
        return decisions

    def solve_seconds(self) -> float:
        return 2e-4 + 3e-6 * self.market.pairs.size * math.sqrt(len(self.market.players))


class Hungarian(MatchingOracle):
    """Compiled shortest augmenting paths, whose dual prices give the marginal contributions."""

    kind = "hungarian"

    def decide(self, profiles: Profiles) -> Ints:
        from marketsim_matching import hungarian

        return hungarian.decide(self.market.pairs, profiles)

    def marginals(self, outcomes: Outcomes) -> Floats:
        from marketsim_matching import hungarian

        return hungarian.marginals(self.market.pairs, outcomes.profiles)

    def solve_seconds(self) -> float:
        pairs = self.market.pairs
        return 1e-7 * len(self.market.players) + 1e-8 * float(pairs.capacities @ np.diff(pairs.first_arc))

    def cost(self, quantity: Quantity) -> Cost:
        if quantity != "marginals":
            return super().cost(quantity)
        capacities = self.market.pairs.capacities
        repairs = capacities[capacities > 1].sum() / max(1, self.market.pairs.most_matches)
        return Cost(2, float(3 + 3 * repairs) * self.solve_seconds())

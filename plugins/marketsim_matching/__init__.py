"""Two-sided matching, with private values and capacities on both sides."""

from marketsim import DecisionOracle, Market, hookimpl
from marketsim_matching.market import Matching
from marketsim_matching.oracles import Hungarian, NetworkX


@hookimpl
def register_markets() -> list[type[Market]]:
    return [Matching]


@hookimpl
def register_oracles() -> list[type[DecisionOracle]]:
    return [Hungarian, NetworkX]

"""The supply chain's oracle against networkx, and a trading network too large to search."""

from typing import Any

import networkx as nx
import numpy as np

from benchmarks.harness import cpu_seconds, quick, show
from marketsim import Context, Market, Options, Outcomes, Profiles
from marketsim_trading.chain import SupplyChain
from marketsim_trading.chain_graph import flow_graph
from marketsim_trading.chain_oracles import NetworkX, Simplex
from marketsim_trading.network import TradingNetwork
from marketsim_trading.network_oracles import Milp


def generated(kind: type[Market], rounds: int, **sizes: int) -> tuple[Any, Profiles]:
    """A market with four types a player, and profiles of it."""
    market = kind(kind.Options.model_validate({"generate": {"types": 4, **sizes}}), Context())
    return market, np.random.default_rng(0).integers(4, size=(rounds, len(market.players)), dtype=np.int32)


def supply_chain(rounds: int, slow_rounds: int) -> None:
    """networkx gets its graphs ready made. The oracle starts from the profiles."""
    market, profiles = generated(SupplyChain, rounds, firms=30, links=100)
    oracle, few = Simplex(Options(), market), profiles[:slow_rounds]
    graphs = [flow_graph(market.chain, profile) for profile in few.tolist()]
    np.testing.assert_array_equal(Outcomes(oracle, few).welfare, Outcomes(NetworkX(Options(), market), few).welfare)
    solve, marginals, networkx = cpu_seconds(
        lambda: oracle.decide(profiles),
        lambda: Outcomes(oracle, profiles).marginals,
        lambda: [nx.network_simplex(graph) for graph in graphs],
    )
    show("Supply chain of 30 firms and 100 links: microseconds a profile", 1e6 * solve / rounds)
    show("  speed over networkx's network_simplex", networkx / slow_rounds * rounds / solve, at_least=30)
    show("  solves that all 30 marginal contributions cost", marginals / solve)


def trading_network(rounds: int) -> None:
    """The oracle raises unless every optimum is proven."""
    market, profiles = generated(TradingNetwork, rounds, players=20, trades=60)
    oracle = Milp(Milp.Options(), market)
    (seconds,) = cpu_seconds(lambda: oracle.decide(profiles), repeats=2)
    show("Trading network of 20 firms and 60 trades: milliseconds to a proven optimum", 1e3 * seconds / rounds)


if __name__ == "__main__":
    supply_chain(*((50, 2) if quick() else (1000, 20)))
    trading_network(2 if quick() else 20)

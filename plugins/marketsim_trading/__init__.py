"""Networks of firms: indivisible trades with values on bundles, and divisible flows along a supply chain."""

from marketsim import DecisionOracle, Market, hookimpl
from marketsim_trading.chain import SupplyChain
from marketsim_trading.chain_oracles import NetworkX, Simplex
from marketsim_trading.network import TradingNetwork
from marketsim_trading.network_oracles import Auto, Milp, Search


@hookimpl
def register_markets() -> list[type[Market]]:
    return [TradingNetwork, SupplyChain]


@hookimpl
def register_oracles() -> list[type[DecisionOracle]]:
    return [Auto, Search, Milp, Simplex, NetworkX]

"""The electricity double auction, and the mechanisms that only it can have."""

from marketsim import DecisionOracle, Market, Mechanism, hookimpl
from marketsim_electricity.market import Electricity
from marketsim_electricity.mechanisms import McAfee, UniformPrice
from marketsim_electricity.oracle import MeritOrder


@hookimpl
def register_markets() -> list[type[Market]]:
    return [Electricity]


@hookimpl
def register_oracles() -> list[type[DecisionOracle]]:
    return [MeritOrder]


@hookimpl
def register_mechanisms() -> list[type[Mechanism]]:
    return [McAfee, UniformPrice]

"""The general market: any finite decisions, and a table of what each is worth to each type."""

from marketsim import DecisionOracle, Market, hookimpl
from marketsim_table.market import TableMarket
from marketsim_table.oracle import Search


@hookimpl
def register_markets() -> list[type[Market]]:
    return [TableMarket]


@hookimpl
def register_oracles() -> list[type[DecisionOracle]]:
    return [Search]

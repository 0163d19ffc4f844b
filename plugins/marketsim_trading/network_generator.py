"""Made-up trading networks."""

from collections import defaultdict

import numpy as np

from marketsim import Context, Market, TooLargeError
from marketsim_trading.links import between_tiers, tiers
from marketsim_trading.network_options import Bundle, GenerateNetwork, Trade, Trader, TraderType

MOST_BUNDLES = 1_000_000
MAKING, HANDLING, USING = (-30, -5), (-10, 0), (20, 70)
"""The range of a unit's value to the first tier, a middle one and the last."""
MOST_SYNERGY = 15


def generate_network(options: GenerateNetwork, context: Context) -> tuple[list[Trade], list[Trader]]:
    """A bundle moves one unit or two. Two are worth more together than apart, so trades are complements."""
    Market.check_size(options.players, options.types)
    if (count := options.players * options.types * options.bundles) > MOST_BUNDLES:
        message = f"players × types × bundles is {count:,}, beyond the limit of {MOST_BUNDLES:,}. Use fewer."
        raise TooLargeError(message, "generate")
    rng = context.rng(options.seed)
    names = tiers(options.players)
    links = between_tiers(names, 3 * options.players // 2 if options.trades is None else options.trades, rng)
    trades = [Trade(name=f"trade{number + 1}", **dict(link)) for number, link in enumerate(links)]
    sales, purchases = defaultdict(list), defaultdict(list)
    for trade in trades:
        sales[trade.seller].append(trade.name)
        purchases[trade.buyer].append(trade.name)

    roles = [(MAKING, [sales]), *[(HANDLING, [purchases, sales])] * (len(names) - 2), (USING, [purchases])]
    players = []
    for tier, (unit_values, sides) in zip(names, roles, strict=True):
        for name in tier:
            menu = _menu([side[name] for side in sides], options.bundles, rng)
            types = [_type(menu, len(sides), unit_values, rng) for _ in range(options.types)]
            players.append(Trader(name=name, types=types))
    return trades, players


def _menu(sides: list[list[str]], most: int, rng: np.random.Generator) -> list[tuple[str, ...]]:
    """Distinct bundles, each with equally many trades from every side."""
    if not all(sides):
        return []
    units = rng.integers(1, min(2, *map(len, sides)) + 1, most)
    drawn = [[side[index] for side in sides for index in rng.choice(len(side), size, replace=False)] for size in units]
    return sorted({tuple(sorted(bundle)) for bundle in drawn})


def _type(menu: list[tuple[str, ...]], sides: int, limits: tuple[int, int], rng: np.random.Generator) -> TraderType:
    bundles = []
    for trades in menu:
        units = len(trades) // sides
        value = rng.integers(*limits, units, endpoint=True).sum() + rng.integers(MOST_SYNERGY * (units - 1) + 1)
        bundles.append(Bundle(trades=list(trades), value=float(value)))
    return TraderType(bundles=bundles)

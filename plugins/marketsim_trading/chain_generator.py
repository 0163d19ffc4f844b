"""Made-up supply chains."""

import numpy as np

from marketsim import Context, InputError, Market, TooLargeError
from marketsim_trading.chain_options import Firm, FirmType, GenerateChain, Link
from marketsim_trading.links import between_tiers, tiers

MOST_TYPES = 500_000
CENTS = {"produce": (100, 800), "relay": (10, 150), "consume": (600, 1600)}
STEPS = {"produce": 2, "relay": 1, "consume": 2}


def generate_chain(options: GenerateChain, context: Context) -> tuple[list[Link], list[Firm]]:
    """Prices are in whole cents and quantities in tenths."""
    count = options.firms or options.players or 6
    if options.players not in (None, count):
        raise InputError("firms and players mean the same. Give one of them.", "generate", "players")
    Market.check_size(count, options.types)
    if count * options.types > MOST_TYPES:
        message = f"{count:,} firms × {options.types:,} types is beyond the limit of {MOST_TYPES:,}. Use fewer."
        raise TooLargeError(message, "generate")
    rng = context.rng(options.seed)
    names = tiers(count)
    links = [
        Link(**dict(ends), capacity=rng.integers(20, 81) / 10, cost=rng.integers(5, 101) / 100)
        for ends in between_tiers(names, 2 * count if options.links is None else options.links, rng)
    ]
    roles = ["produce", *["relay"] * (len(names) - 2), "consume"]
    firms = [
        Firm(name=name, types=[_type(role, rng) for _ in range(options.types)])
        for tier, role in zip(names, roles, strict=True)
        for name in tier
    ]
    return links, firms


def _type(role: str, rng: np.random.Generator) -> FirmType:
    prices = rng.integers(*CENTS[role], STEPS[role], endpoint=True) / 100
    quantities = rng.integers(40 // STEPS[role], 120 // STEPS[role], STEPS[role], endpoint=True) / 10
    return FirmType.model_validate({role: np.column_stack([prices, quantities]).tolist()})

"""Checks on the probabilities that a scenario gives."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from marketsim import Floats, InputError, Market, Number

Probability = Annotated[Number, Field(ge=0, le=1)]

_ROUNDING = 1.5e-6
"""Thirds that are written to six places pass, and are scaled to sum to 1."""


def normalised(probabilities: Sequence[float], *key: str | int) -> Floats:
    """Probabilities that sum to 1."""
    total = math.fsum(probabilities)
    if abs(total - 1) > _ROUNDING:
        raise InputError(f"the probabilities sum to {total:.9g}. Make them sum to 1.", *key)
    return np.array(probabilities, dtype=np.float64) / total


def even_chances(market: Market) -> Floats:
    """P(t_n = k) when each player's types are equally likely."""
    return market.has_type / market.type_counts[:, None]


def by_player(market: Market, given: Mapping[str, Sequence[float]], *key: str | int) -> Floats:
    """P(t_n = k). A player left out has the probabilities that came with the market's data, or else equal ones."""
    stated = market.stated_probabilities
    table: Floats = even_chances(market) if stated is None else stated.copy()
    for name, probabilities in given.items():
        player = market.player_index(name, *key, name)
        if len(probabilities) != (count := market.type_counts[player]):
            message = f"{name!r} has {count} types but {len(probabilities)} probabilities. Give one for each type."
            raise InputError(message, *key, name)
        table[player, :count] = normalised(probabilities, *key, name)
    return table

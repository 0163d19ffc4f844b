"""Every curve of an auction, laid out as arrays on common grids of prices and quantities."""

import math
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from marketsim import Floats, InputError, Ints, Profiles
from marketsim_electricity.curves import Curve

_EXACT_WHOLE_NUMBERS = 2**53


class Book(NamedTuple):
    """Distinct curves, each a run of steps in order of price. Curve 0 is empty.

    Quantities are whole numbers of lots, so that decimal quantities add up exactly.
    """

    prices: Floats
    """The distinct prices, ascending. A level is a position in them."""
    curve_of: Profiles
    """Shaped (players, most types + 1). The last column is empty, and so serves ``ABSENT``."""
    first_step: Ints
    """Curve c has the steps from ``first_step[c]`` up to ``first_step[c + 1]``."""
    level: Ints
    buy: Floats
    sell: Floats
    lot: float
    penalty: float
    """The cost of each unit that a type is made to take or deliver beyond its curve. No price can repay it."""


def lay_out(curves: Sequence[Sequence[Curve]]) -> tuple[Book, Fraction]:
    """The book for each player's curves, and the exact size of its lot."""
    distinct = {Curve(): 0}
    curve_of = np.zeros((len(curves), max(map(len, curves)) + 1), dtype=np.int32)
    for player, types in enumerate(curves):
        curve_of[player, : len(types)] = [distinct.setdefault(curve, len(distinct)) for curve in types]

    steps = [step for curve in distinct for step in curve.buy + curve.sell]
    prices = sorted({price for price, _ in steps}) or [0.0]
    level_of = {price: level for level, price in enumerate(prices)}
    sizes = np.array([sum(quantity for _, quantity in curve.buy + curve.sell) for curve in distinct], dtype=float)
    lots, lot = _in_lots({quantity for _, quantity in steps}, float(sizes[curve_of].max(axis=1).sum()))

    first_step, rows = [0], []
    for curve in distinct:
        merged: dict[int, list[int]] = defaultdict(lambda: [0, 0])
        for side, side_steps in enumerate(curve):
            for price, quantity in side_steps:
                merged[level_of[price]][side] += lots[quantity]
        rows += [(level, *merged[level]) for level in sorted(merged)]
        first_step.append(len(rows))
    level, buy, sell = np.array(rows, dtype=np.int64).reshape(-1, 3).T.copy()
    penalty = 2.0 * max(map(abs, prices)) or 1.0
    grid = np.array(prices, dtype=float)
    return Book(
        grid, curve_of, np.array(first_step), level, buy.astype(float), sell.astype(float), float(lot), penalty
    ), lot


def by_type(book: Book, of_steps: Floats) -> Floats:
    """The sum of a figure over each type's steps, shaped like ``curve_of``."""
    curves = len(book.first_step) - 1
    owner = np.repeat(np.arange(curves), np.diff(book.first_step))
    return np.bincount(owner, of_steps, curves).astype(float)[book.curve_of]


def surplus_at(book: Book, buy_at: float, sell_at: float) -> Floats:
    """What each type would gain if it could buy and sell all it liked at these prices."""
    prices = book.prices[book.level]
    gains = book.buy * np.maximum(prices - buy_at, 0) + book.sell * np.maximum(sell_at - prices, 0)
    return by_type(book, gains * book.lot)


def has_unit_traders(book: Book) -> bool:
    """Whether every type bids or offers one lot at most."""
    return bool((np.diff(book.first_step) <= 1).all() and (book.buy + book.sell == 1).all())


def _in_lots(quantities: set[float], most_in_a_round: float) -> tuple[dict[float, int], Fraction]:
    """The largest lot of which every quantity is a multiple, keeping as many decimals as sums can hold exactly."""
    if not quantities:
        return {}, Fraction(1)
    decimals = min(200, math.floor(math.log10(_EXACT_WHOLE_NUMBERS / 2) - math.log10(most_in_a_round)))
    whole = {quantity: round(Decimal(repr(float(quantity))).scaleb(decimals)) for quantity in quantities}
    for quantity, rounded in whole.items():
        if not math.isclose(rounded * 10.0**-decimals, quantity, rel_tol=1e-6):
            raise InputError(
                f"the quantity {quantity!r} is too fine to add up exactly beside a total of {most_in_a_round:g}. "
                f"Round quantities to {decimals} decimals."
            )
    common = math.gcd(*whole.values())
    return {quantity: rounded // common for quantity, rounded in whole.items()}, common / Fraction(10) ** decimals

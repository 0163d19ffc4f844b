"""Unit traders' types in order of keenness, which is all that their least rents depend on.

A unit trader's least rent is a sum over the less keen types on its own side: what it would trade by declaring
that type, times the gap in price up to the next one. A lie across the divide earns a penalty and never counts.
"""

from typing import NamedTuple

import numpy as np

from marketsim import Floats, Profiles
from marketsim_electricity.book import Book, by_type


class Ladders(NamedTuple):
    """Each player's types as rungs: its bids from the lowest, then its offers from the highest, then the rest."""

    order: Profiles
    """By rung: the level of a bid, or the number of levels plus that of an offer."""
    gap: Floats
    """By rung: the money between it and the next."""
    rung: Profiles
    """By type: its own rung."""
    foot: Profiles
    """By type: the first rung of its side. For a type that stays out, its own rung."""


def build_ladders(book: Book) -> Ladders:
    """The ladders of a book of unit traders."""
    levels = len(book.prices)
    buys, sells = by_type(book, book.buy) > 0, by_type(book, book.sell) > 0
    level = by_type(book, book.level.astype(float)).astype(np.int32)
    types = np.argsort(np.select([buys, sells], [level, 2 * levels - level], 3 * levels), axis=1, kind="stable")
    rung = np.argsort(types, axis=1)
    prices = book.prices[np.take_along_axis(level, types, axis=1)]
    return Ladders(
        order=np.take_along_axis(level + levels * sells, types, axis=1).astype(np.int32),
        gap=np.abs(np.diff(prices, axis=1, append=0.0)) * book.lot,
        rung=rung.astype(np.int32),
        foot=np.select([buys, sells], [0, buys.sum(axis=1, keepdims=True)], rung).astype(np.int32),
    )

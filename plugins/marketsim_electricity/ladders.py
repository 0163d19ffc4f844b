"""Unit traders' types in order of keenness.

A unit trader's least rent is a sum over the less keen types on its own side: what it would trade by declaring
that type, times the gap in price up to the next one. A lie across the divide earns a penalty and never counts.
"""

from typing import NamedTuple

import numpy as np

from marketsim import Floats, Profiles
from marketsim_electricity.book import Book, by_type


class Ladders(NamedTuple):
    """Each player's types as rungs: its bids from the lowest, then its offers from the highest, then the rest.

    With L price levels, a bid's slot is its level, an offer's is L plus its level, and staying out is 2L.
    """

    money: Floats
    """By level: the price of one lot."""
    slot_of: Profiles
    """By player and type plus one, so that ``ABSENT`` comes first."""
    rung_of: Profiles
    """By player and type. The rest are by player and rung."""
    slot: Profiles
    gap: Floats
    """The money between a rung and the next."""
    foot: Profiles
    """The first rung of its side, or itself if it stays out."""


def build_ladders(book: Book) -> Ladders:
    """The ladders of a book of unit traders."""
    levels, money = len(book.prices), book.prices * book.lot
    sides = [by_type(book, book.buy) > 0, by_type(book, book.sell) > 0]
    level = by_type(book, book.level.astype(float)).astype(np.int32)
    slot_of = np.select(sides, [level, levels + level], 2 * levels).astype(np.int32)
    types = np.argsort(np.select(sides, [level, 2 * levels - level], 3 * levels), axis=1, kind="stable")
    rung_of = np.argsort(types, axis=1).astype(np.int32)
    foot_of = np.select(sides, [0, sides[0].sum(axis=1, keepdims=True)], rung_of).astype(np.int32)
    slot, rung_level, foot = (np.take_along_axis(of_type, types, axis=1) for of_type in (slot_of, level, foot_of))
    return Ladders(
        money, np.roll(slot_of, 1, axis=1), rung_of, slot, np.abs(np.diff(money[rung_level], axis=1, append=0.0)), foot
    )

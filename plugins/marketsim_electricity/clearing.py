"""Compiled clearing of a batch of rounds.

Cut the price axis just below level x. ``demand[x]`` is the quantity bid above that cut and ``supply[x]`` the quantity
offered below it. Then w = ∫ min(demand, supply) dp, and the volume is the largest of those minima.
"""

from typing import NamedTuple

import numpy as np

from marketsim import Floats, Profiles, kernel
from marketsim_electricity.book import Book


class Depth(NamedTuple):
    """Working space that describes one round."""

    demand: Floats
    supply: Floats
    bid_fill: Floats
    """The share of each level's bids that trades."""
    offer_fill: Floats


@kernel
def new_depth(book: Book) -> Depth:
    levels = len(book.prices)
    return Depth(np.zeros(levels + 1), np.zeros(levels + 1), np.zeros(levels), np.zeros(levels))


@kernel
def fill(room: float, named: float) -> float:
    """The share of the lots ``named`` at one price that fits into the ``room`` left by better prices."""
    return min(1.0, max(0.0, room / max(named, 1.0)))


@kernel
def survey(book: Book, profile: Profiles, depth: Depth) -> float:
    """Fill in ``depth`` for one profile, and return its welfare."""
    demand, supply, bid_fill, offer_fill = depth
    levels = len(book.prices)
    demand[:] = 0
    supply[:] = 0
    for player in range(len(profile)):
        curve = book.curve_of[player, profile[player]]
        for step in range(book.first_step[curve], book.first_step[curve + 1]):
            demand[book.level[step]] += book.buy[step]
            supply[book.level[step] + 1] += book.sell[step]
    bid = offered = 0.0
    for cut in range(levels):
        bid = demand[levels - 1 - cut] = bid + demand[levels - 1 - cut]
        offered = supply[cut + 1] = offered + supply[cut + 1]

    welfare = volume = 0.0
    for cut in range(1, levels):
        traded = min(demand[cut], supply[cut])
        welfare += traded * (book.prices[cut] - book.prices[cut - 1])
        volume = max(volume, traded)
    for level in range(levels):
        bid_fill[level] = fill(volume - demand[level + 1], demand[level] - demand[level + 1])
        offer_fill[level] = fill(volume - supply[level], supply[level + 1] - supply[level])
    return welfare * book.lot


@kernel
def clear(book: Book, profiles: Profiles) -> tuple[Floats, Floats]:
    """Each round's welfare, and each player's value as declared."""
    depth = new_depth(book)
    welfare, values = np.empty(len(profiles)), np.empty(profiles.shape)
    for round_ in range(len(profiles)):
        welfare[round_] = survey(book, profiles[round_], depth)
        for player in range(profiles.shape[1]):
            curve, value = book.curve_of[player, profiles[round_, player]], 0.0
            for step in range(book.first_step[curve], book.first_step[curve + 1]):
                level = book.level[step]
                net = book.buy[step] * depth.bid_fill[level] - book.sell[step] * depth.offer_fill[level]
                value += book.prices[level] * net
            values[round_, player] = value * book.lot
    return welfare, values


@kernel
def allocate(book: Book, profiles: Profiles) -> tuple[Floats, Floats]:
    """The decisions, shaped (rounds, 2, players), and each round's lowest and highest clearing price."""
    depth = new_depth(book)
    decisions, ranges = np.empty((len(profiles), 2, profiles.shape[1])), np.empty((len(profiles), 2))
    for round_ in range(len(profiles)):
        survey(book, profiles[round_], depth)
        low, high = 0, len(book.prices) - 1
        for player in range(profiles.shape[1]):
            curve, bought, sold = book.curve_of[player, profiles[round_, player]], 0.0, 0.0
            for step in range(book.first_step[curve], book.first_step[curve + 1]):
                level, buy, sell = book.level[step], book.buy[step], book.sell[step]
                taken, given = buy * depth.bid_fill[level], sell * depth.offer_fill[level]
                bought, sold = bought + taken, sold + given
                low = max(low, level if (given > 0) | (taken < buy) else 0)
                high = min(high, level if (taken > 0) | (given < sell) else high)
            decisions[round_, 0, player], decisions[round_, 1, player] = bought * book.lot, sold * book.lot
        ranges[round_, 0], ranges[round_, 1] = book.prices[low], book.prices[high]
    return decisions, ranges


@kernel
def worth(book: Book, curve: int, bought: float, sold: float) -> float:
    """What buying and selling these quantities is worth to a curve."""
    first, end = book.first_step[curve], book.first_step[curve + 1]
    value, rounding = 0.0, 1e-12 * (bought + sold)
    for step in range(first, end):
        dearest = first + end - 1 - step
        taken, given = min(bought, book.buy[dearest] * book.lot), min(sold, book.sell[step] * book.lot)
        value += book.prices[book.level[dearest]] * taken - book.prices[book.level[step]] * given
        bought, sold = bought - taken, sold - given
    return value - book.penalty * (bought + sold) * (bought + sold > rounding)


@kernel
def value(book: Book, decisions: Floats, types: Profiles) -> Floats:
    """What any decisions are worth to any types."""
    values = np.zeros(types.shape)
    for round_ in range(types.shape[0]):
        for player in range(types.shape[1]):
            if types[round_, player] >= 0:
                curve = book.curve_of[player, types[round_, player]]
                values[round_, player] = worth(book, curve, decisions[round_, 0, player], decisions[round_, 1, player])
    return values


@kernel
def crossing(depth: Depth) -> int:
    """A level whose price clears the market: demand exceeds supply at every cut below it, and at none above."""
    level = 0
    for cut in range(1, len(depth.demand) - 1):
        level += depth.demand[cut] > depth.supply[cut]
    return level


@kernel
def marginals(book: Book, profiles: Profiles) -> Floats:
    """Every m_n, with no further clearing.

    It is n's surplus at the clearing price, plus the integral of the others' imbalance from that price to the one
    that would clear the market without n. For a small player the two prices are the same.
    """
    depth = new_depth(book)
    prices, demand, supply = book.prices, depth.demand, depth.supply
    result = np.empty(profiles.shape)
    for round_ in range(len(profiles)):
        survey(book, profiles[round_], depth)
        clearing = crossing(depth)
        for player in range(profiles.shape[1]):
            curve = book.curve_of[player, profiles[round_, player]]
            first, end = book.first_step[curve], book.first_step[curve + 1]
            gain = above = below = 0.0  # Its own excess demand, at the cuts on either side of the clearing level.
            higher, lower = end, first - 1
            for step in range(first, end):
                level, buy, sell = book.level[step], book.buy[step], book.sell[step]
                margin = prices[level] - prices[clearing]
                gain += buy * max(margin, 0.0) + sell * max(-margin, 0.0)
                above += buy if level > clearing else -sell
                below += buy if level >= clearing else -sell
                higher -= level > clearing
                lower += level < clearing

            cut = clearing + 1
            while cut < len(prices) and demand[cut] - supply[cut] > above:
                gain += (demand[cut] - supply[cut] - above) * (prices[cut] - prices[cut - 1])
                if higher < end and book.level[higher] == cut:
                    above -= book.buy[higher] + book.sell[higher]
                    higher += 1
                cut += 1
            cut = clearing
            while cut > 0 and demand[cut] - supply[cut] < below:
                gain += (supply[cut] - demand[cut] + below) * (prices[cut] - prices[cut - 1])
                cut -= 1
                if lower >= first and book.level[lower] == cut:
                    below += book.buy[lower] + book.sell[lower]
                    lower -= 1
            result[round_, player] = gain * book.lot
    return result

"""Compiled least rents, from one survey of each round."""

import numpy as np

from marketsim import Floats, Ints, Profiles, kernel
from marketsim_electricity.book import Book
from marketsim_electricity.clearing import Depth, crossing, fill, new_depth, survey, worth


@kernel
def least_rents(book: Book, profiles: Profiles, type_counts: Ints) -> Floats:
    """Least rents of any curves: what a player would trade under each of its types, and then longest paths."""
    depth = new_depth(book)
    rents = np.zeros(profiles.shape)
    gains, least = np.empty((type_counts.max(), type_counts.max())), np.empty(type_counts.max())
    for round_ in range(len(profiles)):
        survey(book, profiles[round_], depth)
        clearing = crossing(depth)
        for player, count in enumerate(type_counts):
            declared, curves = profiles[round_, player], book.curve_of[player]
            if declared < 0 or count == 1:
                continue
            for lie in range(count):
                bought, sold = _trade_instead(book, depth, curves[declared], curves[lie], clearing)
                claimed = worth(book, curves[lie], bought, sold)
                for true in range(count):
                    gains[lie, true] = worth(book, curves[true], bought, sold) - claimed
            _longest_paths(gains, least, count)
            rents[round_, player] = least[declared]
    return rents


@kernel
def _longest_paths(gains: Floats, least: Floats, count: int) -> None:
    least[:count] = 0.0
    for _ in range(count - 1):
        settled = True
        for lie in range(count):
            for true in range(count):
                if least[lie] + gains[lie, true] > least[true]:
                    least[true], settled = least[lie] + gains[lie, true], False
        if settled:
            break


@kernel
def _depth_instead(book: Book, depth: Depth, old: int, new: int, cut: int) -> tuple[float, float]:
    """Demand and supply at a cut, with one curve replaced by another."""
    demand, supply = depth.demand[cut], depth.supply[cut]
    for curve, sign in ((old, -1.0), (new, 1.0)):
        for step in range(book.first_step[curve], book.first_step[curve + 1]):
            if book.level[step] >= cut:
                demand += sign * book.buy[step]
            else:
                supply += sign * book.sell[step]
    return demand, supply


@kernel
def _trade_instead(book: Book, depth: Depth, old: int, new: int, clearing: int) -> tuple[float, float]:
    """What a player would buy and sell if it replaced its curve."""
    # Close in on the cuts between which demand falls to supply. They are seldom far from where they were.
    short, long = 0, len(book.prices)
    cut, stride, volume = clearing, 1, 0.0
    while long - short > 1:
        if not short < cut < long:
            cut = (short + long) // 2
        demand, supply = _depth_instead(book, depth, old, new, cut)
        volume = max(volume, min(demand, supply))
        short, long, cut = (cut, long, cut + stride) if demand > supply else (short, cut, cut - stride)
        stride = min(2 * stride, len(book.prices))

    bought = sold = 0.0
    for step in range(book.first_step[new], book.first_step[new + 1]):
        bid_from, offered_below = _depth_instead(book, depth, old, new, book.level[step])
        bid_above, offered_to = _depth_instead(book, depth, old, new, book.level[step] + 1)
        bought += book.buy[step] * fill(volume - bid_above, bid_from - bid_above)
        sold += book.sell[step] * fill(volume - offered_below, offered_to - offered_below)
    return bought * book.lot, sold * book.lot

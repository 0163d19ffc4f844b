"""Compiled clearing for unit traders.

All traders in one slot, which is a side and a price level, fare alike. So a round is a count of the slots, a figure
for each slot, and a look-up for each player. Rounds go through in tiles, with the round as the last axis, which turns
the work on slots into vector code.
"""

import numpy as np

from marketsim import Floats, Profiles, kernel
from marketsim_electricity.clearing import fill
from marketsim_electricity.ladders import Ladders

_TILE = 32


@kernel
def _survey(slot_of: Profiles, profiles: Profiles, levels: int) -> tuple[Profiles, Floats, Floats]:
    """Each player's slot, and demand and supply by cut and round."""
    slots, flat, width = np.empty(profiles.shape, dtype=np.int32), slot_of.ravel(), slot_of.shape[1]
    counts = np.zeros((len(profiles), 2 * levels + 1), dtype=np.int32)
    for round_ in range(profiles.shape[0]):
        for player in range(profiles.shape[1]):
            slot = slots[round_, player] = flat[np.uint64(player * width + 1 + profiles[round_, player])]
            counts[round_, np.uint32(slot)] += 1
    demand, supply = np.zeros((levels + 1, len(profiles))), np.zeros((levels + 1, len(profiles)))
    for level in range(levels):
        down = levels - 1 - level
        for round_ in range(len(profiles)):
            demand[down, round_] = demand[down + 1, round_] + counts[round_, down]
            supply[level + 1, round_] = supply[level, round_] + counts[round_, levels + level]
    return slots, demand, supply


@kernel
def _hand_out(by_slot: Floats, slots: Profiles, by_player: Floats) -> None:
    for round_ in range(slots.shape[0]):
        for player in range(slots.shape[1]):
            by_player[round_, player] = by_slot[np.uint32(slots[round_, player]), round_]


@kernel
def _shares(demand: Floats, supply: Floats, newcomers: int, shares: Floats) -> None:
    """What one trader in each slot trades, after ``newcomers`` keener traders on its side have moved down to it."""
    levels = len(demand) - 1
    for level in range(levels):
        for round_ in range(demand.shape[1]):
            bid_above, offered_below = demand[level + 1, round_], supply[level, round_]
            bids, offers = demand[level, round_] - bid_above, supply[level + 1, round_] - offered_below
            shares[level, round_] = fill(offered_below - bid_above + newcomers, bids + newcomers)
            shares[levels + level, round_] = fill(bid_above - offered_below + newcomers, offers + newcomers)


@kernel
def clear(ladders: Ladders, profiles: Profiles) -> tuple[Floats, Floats]:
    """Each round's welfare, and each player's value as declared."""
    money, levels = ladders.money, len(ladders.money)
    welfare, values = np.zeros(len(profiles)), np.empty(profiles.shape)
    by_slot = np.zeros((2 * levels + 1, _TILE))
    for first in range(0, len(profiles), _TILE):
        tile = slice(first, first + _TILE)
        slots, demand, supply = _survey(ladders.slot_of, profiles[tile], levels)
        _shares(demand, supply, 0, by_slot)
        gains = welfare[tile]
        for level in range(levels):
            gap = money[level] - money[max(level - 1, 0)]
            for round_ in range(len(slots)):
                by_slot[level, round_] *= money[level]
                by_slot[levels + level, round_] *= -money[level]
                gains[round_] += gap * min(demand[level, round_], supply[level, round_])
        _hand_out(by_slot, slots, values[tile])
    return welfare, values


@kernel
def value(ladders: Ladders, penalty: float, profiles: Profiles, types: Profiles) -> Floats:
    """What the decisions for ``profiles`` are worth to other ``types``. The penalty is for one lot."""
    levels = len(ladders.money)
    worth = np.full((2, 2 * levels + 1), -penalty)  # Of buying or of selling a lot, to a type in each slot.
    worth[0, :levels], worth[1, levels:-1] = ladders.money, -ladders.money
    values, shares = np.empty(profiles.shape), np.zeros((2 * levels + 1, _TILE))
    for first in range(0, len(profiles), _TILE):
        tile = slice(first, first + _TILE)
        true, result = types[tile], values[tile]
        slots, demand, supply = _survey(ladders.slot_of, profiles[tile], levels)
        _shares(demand, supply, 0, shares)
        for round_ in range(slots.shape[0]):
            for player in range(slots.shape[1]):
                slot, own = np.uint32(slots[round_, player]), true[round_, player]
                each = worth[np.uint32(slot >= levels), np.uint32(ladders.slot_of[player, np.uint32(own + 1)])]
                result[round_, player] = shares[slot, round_] * each * (own >= 0)
    return values


@kernel
def marginals(ladders: Ladders, profiles: Profiles) -> Floats:
    """Every m_n. A trader adds to min(demand, supply) wherever its own side is not the longer one."""
    money, levels = ladders.money, len(ladders.money)
    result, by_slot = np.empty(profiles.shape), np.zeros((2 * levels + 1, _TILE))
    for first in range(0, len(profiles), _TILE):
        tile = slice(first, first + _TILE)
        slots, demand, supply = _survey(ladders.slot_of, profiles[tile], levels)
        for up in range(1, levels):
            down = levels - up
            for round_ in range(len(slots)):
                bid = (money[up] - money[up - 1]) * (demand[up, round_] <= supply[up, round_])
                offer = (money[down] - money[down - 1]) * (supply[down, round_] <= demand[down, round_])
                by_slot[up, round_] = by_slot[up - 1, round_] + bid
                by_slot[levels + down - 1, round_] = by_slot[levels + down, round_] + offer
        _hand_out(by_slot, slots, result[tile])
    return result


@kernel
def least_rents(ladders: Ladders, profiles: Profiles) -> Floats:
    """Every least rent: what a trader would trade on each rung below its own, times the gap up to the next."""
    levels, (players, rungs) = len(ladders.money), ladders.gap.shape
    rents, shares = np.empty(profiles.shape), np.zeros((2 * levels + 1, _TILE))
    by_rung = np.zeros((rungs, _TILE))
    for first in range(0, len(profiles), _TILE):
        tile = slice(first, first + _TILE)
        declared, result = profiles[tile], rents[tile]
        _, demand, supply = _survey(ladders.slot_of, declared, levels)
        _shares(demand, supply, 1, shares)
        for player in range(players):
            for rung in range(1, rungs):
                slot, gap = ladders.slot[player, rung - 1], ladders.gap[player, rung - 1]
                climbs = ladders.foot[player, rung] < rung
                for round_ in range(_TILE):
                    by_rung[rung, round_] = climbs * (by_rung[rung - 1, round_] + gap * shares[slot, round_])
            for round_ in range(len(declared)):
                result[round_, player] = by_rung[np.uint32(ladders.rung_of[player, declared[round_, player]]), round_]
    return rents

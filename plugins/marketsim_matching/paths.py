"""Shortest augmenting paths in a matching with capacities.

Each player has a price p ≥ 0. A matching is best when each of its pairs gains at least its two prices, every other
pair gains at most that, and everybody with room left has the price 0. A player with room and a positive price mends
this along the cheapest chain of offers and displacements. The gaps between gains and prices are the chain's lengths,
and Dijkstra's algorithm finds it. Either side can search.

The state is two arrays of records, because compiled calls pay for each array that they are handed.
"""

from heapq import heappop, heappush
from typing import Any

import numpy as np

from marketsim import kernel
from marketsim_matching.pairs import Pairs

Records = Any
"""An array of ``PLAYER`` or ``ARC``. Compiled code reads the fields as attributes."""
Frontier = list[tuple[float, Any]]

NOBODY = -1
AUCTION_STEPS = 16
PLAYER = np.dtype(
    [
        ("price", float),
        ("distance", float),  # It is ∞ between searches.
        ("first", np.uint32),
        ("last", np.uint32),
        ("capacity", np.uint32),
        ("load", np.uint32),
        ("came_by", np.uint32),
        ("reached_before", np.int32),
        ("on_left", bool),
    ],
    align=True,
)
ARC = np.dtype(
    [
        ("gain", float),  # It is −∞ where a player is absent.
        ("partner", np.uint32),
        ("reverse", np.uint32),
        ("held", np.uint32),  # A player's first `load` slots list its matched arcs.
        ("matched", bool),
    ],
    align=True,
)


def blank_state(pairs: Pairs) -> tuple[Records, Records]:
    """The players and arcs of the empty matching."""
    players, arcs = np.zeros(len(pairs.capacities), PLAYER), np.zeros(len(pairs.partner), ARC)
    players["first"], players["last"] = pairs.first_arc[:-1], pairs.first_arc[1:]
    players["capacity"], players["distance"] = pairs.capacities, np.inf
    players["on_left"][: pairs.left_count] = True
    arcs["partner"], arcs["reverse"] = pairs.partner, pairs.reverse
    return players, arcs


@kernel
def bid(players: Records, arcs: Records, number: int) -> int:
    """Price a newcomer at its best offer. Returns the player who may still have to search.

    Between players of capacity 1, a few steps of an auction save most searches: the bidder takes its best partner at
    the price that makes the second best as good, and whoever it displaces bids next.
    """
    for step in range(AUCTION_STEPS + 1):
        bidder = players[number]
        best, second, choice = 0.0, 0.0, bidder.first
        for offer in range(bidder.first, bidder.last):
            surplus = arcs[offer].gain - players[arcs[offer].partner].price
            choice = offer if surplus > best else choice
            best, second = max(best, surplus), max(second, min(best, surplus))
        bidder.price = best
        if best == second or bidder.capacity != 1 or step == AUCTION_STEPS:
            break
        partner = players[arcs[choice].partner]
        held = arcs[partner.first].held
        if partner.capacity != 1 or (partner.load and players[arcs[held].partner].capacity != 1):
            break
        bidder.price, partner.price = second, partner.price + (best - second)
        toggle(players, arcs, choice)
        if partner.load == 1:
            break
        toggle(players, arcs, held)
        number = arcs[held].partner
    return number


@kernel
def explore(players: Records, arcs: Records, frontier: Frontier, to_end: bool) -> tuple[int, float, int]:
    """Find distances from the frontier, which lies on one side: everywhere, or up to the nearest end of a chain.

    A chain ends at a player of the other side who has room, or at one of this side who lets a partner go. Returns
    that player, the chain's length, and the last player reached, from whom ``reached_before`` leads to the rest.
    """
    end, length, latest = NOBODY, np.inf, NOBODY
    while frontier and frontier[0][0] < length:
        distance, number = heappop(frontier)
        player = players[number]
        if distance > player.distance:
            continue
        price = player.price
        if to_end and distance + price <= length:
            end, length = number, distance + price
        for offer in range(player.first, player.last):
            partner = players[arcs[offer].partner]
            further = distance + max(price + partner.price - arcs[offer].gain, 0.0)
            if further >= min(length, partner.distance) or arcs[offer].matched:
                continue
            latest = _reach(players, arcs, offer, further, latest)
            if to_end and partner.load < partner.capacity:
                end, length = arcs[offer].partner, further
                continue
            for slot in range(partner.first, partner.first + partner.load):
                held = arcs[slot].held
                rival = players[arcs[held].partner]
                beyond = further + max(arcs[held].gain - partner.price - rival.price, 0.0)
                if beyond < min(length, rival.distance):
                    latest = _reach(players, arcs, held, beyond, latest)
                    heappush(frontier, (beyond, np.int64(arcs[held].partner)))
    frontier.clear()
    return end, length, latest


@kernel
def _reach(players: Records, arcs: Records, arc: int, distance: float, latest: int) -> int:
    """Record a shorter way to the player at the end of an arc. Returns the last player to be reached anew."""
    player = players[arcs[arc].partner]
    if player.distance == np.inf:
        player.reached_before, latest = latest, arcs[arc].partner
    player.distance, player.came_by = distance, arc
    return latest


@kernel
def settle(players: Records, arcs: Records, frontier: Frontier, number: int) -> None:
    """Find partners for a player until it is full or its price is 0."""
    seeker = players[number]
    while seeker.price > 0 and seeker.load < seeker.capacity:
        seeker.distance = 0.0
        frontier.append((0.0, np.int64(number)))
        end, length, seeker.reached_before = explore(players, arcs, frontier, True)
        reached = number
        while reached != NOBODY:
            player = players[reached]
            change = max(length - player.distance, 0.0)
            player.price = max(player.price + (-change if player.on_left == seeker.on_left else change), 0.0)
            player.distance, reached = np.inf, player.reached_before
        if players[end].on_left == seeker.on_left:
            players[end].price = 0.0
        while end != number:
            arc = players[end].came_by
            toggle(players, arcs, arc)
            end = arcs[arcs[arc].reverse].partner


@kernel
def toggle(players: Records, arcs: Records, arc: int) -> None:
    """Match a pair, or part it if it is matched."""
    for own in (np.uint32(arc), arcs[arc].reverse):
        player = players[arcs[arcs[own].reverse].partner]
        if arcs[own].matched:
            player.load -= 1
            slot = player.first
            while arcs[slot].held != own:
                slot += 1
            arcs[slot].held = arcs[player.first + player.load].held
        else:
            arcs[player.first + player.load].held = own
            player.load += 1
        arcs[own].matched = not arcs[own].matched

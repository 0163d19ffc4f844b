"""Limits on a supply chain's welfare and marginal contributions, in ticks times lots."""

from itertools import accumulate

import numpy as np

from marketsim import Floats, Ints
from marketsim_trading.chain_values import scaled_values
from marketsim_trading.circulation import best_flows
from marketsim_trading.ledger import CONSUME, PRODUCE, RELAY, Chain, Curve


def most_welfare(chain: Chain, type_counts: Ints) -> float:
    """The welfare if each firm handled every lot as cheaply as any of its types does."""
    hopeful = chain.with_curves(
        [
            [_lower_envelope([chain.curve(player, index, role) for index in range(count)]) for role in range(3)]
            for player, count in enumerate(type_counts)
        ]
    )
    only = np.zeros((1, len(type_counts)), dtype=np.int32)
    return float(scaled_values(hopeful, best_flows(hopeful, only), only).sum())


def most_marginals(chain: Chain, type_counts: Ints) -> Floats:
    """Without n the lots that avoid it could move as before, so m_n is at most what its own lots gain.

    Each of those gains at most what it would on the cheapest route to n and the best route onwards. Subsidies could
    make a cycle pay, and routes then have no cheapest.
    """
    players = len(type_counts)
    cheapest = np.full(len(chain.first_step) - 1, np.inf)
    filled = np.diff(chain.first_step) > 0
    cheapest[filled] = chain.step_costs[chain.first_step[:-1][filled]]
    by_role = np.minimum.reduceat(cheapest.reshape(-1, 3), chain.first_curve[:-1] // 3).T
    if min(by_role[RELAY].min(), chain.link_costs.min(initial=0)) < 0:
        return np.full(players, np.inf)

    link_costs = np.where(chain.link_lots > 0, chain.link_costs, np.inf)
    inbound = _route_costs(by_role[PRODUCE], by_role[RELAY], chain.sellers, chain.buyers, link_costs)
    outbound = _route_costs(by_role[CONSUME], by_role[RELAY], chain.buyers, chain.sellers, link_costs)
    room_in, room_out = (np.bincount(ends, chain.link_lots, players) for ends in (chain.buyers, chain.sellers))
    routes = np.column_stack([outbound, inbound + outbound, inbound]).tolist()
    rooms = np.column_stack([room_out, np.minimum(room_in, room_out), room_in]).tolist()

    def most_gain(player: int, index: int) -> float:
        return sum(
            _gain(chain.curve(player, index, role), routes[player][role], rooms[player][role]) for role in range(3)
        )

    return np.array(
        [max(most_gain(player, index) for index in range(count)) for player, count in enumerate(type_counts)]
    )


def _lower_envelope(curves: list[Curve]) -> Curve:
    """The curve whose every lot costs the least that it does on any of these."""
    ends = [
        (cost, end)
        for curve in curves
        for (cost, _), end in zip(curve, accumulate(lots for _, lots in curve), strict=True)
    ]
    envelope, covered = [], 0
    for cost, end in sorted(ends):
        if end > covered:
            envelope.append((cost, end - covered))
            covered = end
    return envelope


def _route_costs(terminal: Floats, relaying: Floats, starts: Ints, ends: Ints, link_costs: Floats) -> Floats:
    """For each firm, the least cost of a route of one link or more between it and a terminal step."""
    costs = np.full(len(terminal), np.inf)
    while True:
        before = costs.copy()
        np.minimum.at(costs, ends, np.minimum(terminal, costs + relaying)[starts] + link_costs)
        if np.array_equal(costs, before):
            return costs


def _gain(curve: Curve, route_cost: float, room: float) -> float:
    total = 0.0
    for cost, lots in curve:
        total += max(-cost - route_cost, 0.0) * min(lots, room)
        room = max(room - lots, 0.0)
    return total

"""The best flows by networkx, whose network simplex is exact for whole numbers."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from marketsim import Ints
from marketsim_trading.ledger import Chain

HUB = "hub"


def flow_graph(chain: Chain, profile: Sequence[int | None]) -> nx.MultiDiGraph:
    """The circulation of ``marketsim_trading.circulation``. A link's key is its position."""
    graph, nodes = nx.MultiDiGraph(), 2 * len(profile) + 1
    graph.add_node(HUB)
    links = np.column_stack([chain.sellers, chain.buyers, chain.link_costs, chain.link_lots]).tolist()
    for link, (seller, buyer, cost, lots) in enumerate(links):
        graph.add_edge(("ships", seller), ("receives", buyer), link, weight=cost * nodes + 1, capacity=lots)
    for player, type_index in enumerate(profile):
        if type_index is not None:
            ships, receives = ("ships", player), ("receives", player)
            for role, ends in enumerate([(HUB, ships), (receives, ships), (receives, HUB)]):
                for cost, lots in chain.curve(player, type_index, role):
                    graph.add_edge(*ends, weight=cost * nodes, capacity=lots)
    return graph


def best_flows(chain: Chain, profile: Sequence[int | None]) -> Ints:
    """The lots on each link."""
    if not len(chain.sellers):
        return np.zeros(0, dtype=np.int64)
    _, flows = nx.network_simplex(flow_graph(chain, profile))
    links = enumerate(zip(chain.sellers.tolist(), chain.buyers.tolist(), strict=True))
    return np.array([flows["ships", seller]["receives", buyer][link] for link, (seller, buyer) in links])

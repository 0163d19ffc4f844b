"""The best matching by networkx, whose algorithms are exact only for whole numbers."""

import networkx as nx
import numpy as np

from marketsim import Floats
from marketsim_matching.pairs import Pairs

HUB = "hub"


def best_pairs(pairs: Pairs, gains: Floats) -> list[int]:
    """The numbers of the matched pairs, in order."""
    graph = gain_graph(pairs, gains)
    matched = _by_flow(graph, pairs) if graph and pairs.capacities.max() > 1 else nx.max_weight_matching(graph)
    return sorted(graph.edges[ends]["pair"] for ends in matched)


def gain_graph(pairs: Pairs, gains: Floats) -> nx.Graph:
    """The pairs that gain. Weights are the gains times a power of two that makes them all whole."""
    gaining = np.flatnonzero(gains > 0)
    ratios = [gain.as_integer_ratio() for gain in gains[gaining].tolist()]
    scale = max((denominator for _, denominator in ratios), default=1)
    lefts, rights = (players.tolist() for players in pairs.ends(gaining))
    graph = nx.Graph()
    for pair, left, right, (numerator, denominator) in zip(gaining.tolist(), lefts, rights, ratios, strict=True):
        graph.add_edge(left, right, weight=numerator * (scale // denominator), pair=pair)
    return graph


def _by_flow(graph: nx.Graph, pairs: Pairs) -> list[tuple[int, int]]:
    """With capacities, a matching is a circulation from a hub to the left, across to the right, and back."""
    network = nx.DiGraph()
    for player in graph:
        arc = (HUB, player) if player < pairs.left_count else (player, HUB)
        network.add_edge(*arc, capacity=int(pairs.capacities[player]))
    across = [(min(ends), max(ends)) for ends in graph.edges]
    for ends in across:
        network.add_edge(*ends, capacity=1, weight=-graph.edges[ends]["weight"])
    _, flows = nx.network_simplex(network)
    return [(left, right) for left, right in across if flows[left][right]]

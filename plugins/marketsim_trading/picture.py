"""A network drawn in columns, from producers to consumers."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from marketsim import Network

MOST_NODES = 48
MOST_LINKS = 150

Link = tuple[int, int]


def draw(title: str, names: Sequence[str], links: Iterable[tuple[int, int, float]]) -> Network:
    """Parallel links are drawn as one. A large network is cut down to its busiest players and links."""
    flows: dict[Link, float] = defaultdict(float)
    traffic = dict.fromkeys(range(len(names)), 0.0)
    for seller, buyer, flow in links:
        flows[seller, buyer] += flow
        traffic[seller] += flow
        traffic[buyer] += flow
    shown = dict(Counter(traffic).most_common(MOST_NODES))
    kept = Counter({link: flow for link, flow in flows.items() if link[0] in shown and link[1] in shown})
    busiest = dict(kept.most_common(MOST_LINKS))
    if len(shown) < len(names) or len(busiest) < len(flows):
        title += f" (showing {len(shown)} of {len(names):,} players and {len(busiest)} of {len(flows):,} links)"
    places = _places(sorted(shown), list(busiest))
    return Network(
        title=title,
        nodes={names[player]: place for player, place in sorted(places.items())},
        links=[(names[seller], names[buyer], flow) for (seller, buyer), flow in sorted(busiest.items())],
    )


def _places(players: list[int], links: list[Link]) -> dict[int, tuple[float, float]]:
    """Each player stands right of its sellers, except where a cycle closes, and near their mean height."""
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(sorted(players, key=lambda player: any(buyer == player for _, buyer in links)))
    graph.add_edges_from(sorted(links))
    depths: dict[int, int] = {}
    for player in reversed(list(nx.dfs_postorder_nodes(graph))):
        depths[player] = 1 + max((depths[seller] for seller in graph.pred[player] if seller in depths), default=-1)

    last = max(depths.values())
    places: dict[int, tuple[float, float]] = {}
    for depth in range(last + 1):
        pulls = {
            player: fmean([places[seller][1] for seller in graph.pred[player] if seller in places] or [0.5])
            for player in players
            if depths[player] == depth
        }
        for row, player in enumerate(sorted(pulls, key=pulls.__getitem__, reverse=True)):
            # Alternate columns are offset, so that a link which skips one misses its players.
            places[player] = (depth / last if last else 0.5, 1 - (row + 0.4 + 0.2 * (depth % 2)) / len(pulls))
    return places

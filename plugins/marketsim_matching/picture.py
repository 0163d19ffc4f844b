"""A matching drawn as two columns."""

from collections.abc import Sequence

import numpy as np

from marketsim import Ints, Network
from marketsim_matching.pairs import Pairs

MOST_ROWS = 20
MOST_FAINT_LINKS = 100


def draw(names: Sequence[str], pairs: Pairs, matched: Ints) -> Network:
    """A large market is cut down to its first players, matched ones before the rest."""
    is_left = np.arange(len(names)) < pairs.left_count
    first_ends = pairs.ends(matched[:MOST_ROWS])
    nodes: dict[str, tuple[float, float]] = {}
    shown = np.zeros(len(names), dtype=bool)
    for x, side, ends in zip((0.0, 1.0), (is_left, ~is_left), first_ends, strict=True):
        members = np.flatnonzero(side)
        column = np.sort(members[np.argsort(~np.isin(members, ends), kind="stable")[:MOST_ROWS]])
        shown[column] = True
        nodes |= {names[player]: (x, 1 - (row + 0.5) / len(column)) for row, player in enumerate(column)}

    left, right = pairs.ends(np.arange(pairs.size))
    visible = np.flatnonzero(shown[left] & shown[right])
    if len(visible) > MOST_FAINT_LINKS:
        visible = np.intersect1d(visible, matched)
    title = f"Pairs matched: {len(matched):,}"
    if not shown.all():
        title += f" (showing {len(nodes)} of {len(names):,} players)"
    links = [(names[left[pair]], names[right[pair]], float(pair in matched)) for pair in visible]
    return Network(title=title, nodes=nodes, links=links, directed=False)

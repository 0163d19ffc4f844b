"""The primal network simplex for a least-cost circulation, in whole numbers.

The basis is a spanning tree under the last node, the root. Every node can always send more flow up to the root, and
the leaving arc is chosen to keep it so. By Cunningham's argument, degenerate pivots then cannot cycle.
"""

from typing import Any

import numpy as np

from marketsim import kernel

Records = Any
"""An array of ``ARC`` or ``NODE``, whose fields compiled code reads as attributes."""

NONE = -1
ARC = np.dtype(
    [
        ("cost", np.int64),
        ("capacity", np.int64),
        ("flow", np.int64),
        ("direction", np.int64),  # How its flow may change: 1 when empty, −1 when full, 0 in the tree.
        ("tail", np.int64),
        ("head", np.int64),
    ]
)
NODE = np.dtype([(field, np.int64) for field in ("potential", "depth", "parent", "arc", "child", "next", "previous")])


@kernel
def plant(nodes: Records, arcs: Records) -> None:
    """Start from the tree in which arc v leads from node v to the root."""
    for node in nodes:
        node.potential, node.depth, node.child = 0, 0, NONE
    for number in range(len(nodes) - 1):
        _hang(nodes, number, len(nodes) - 1, number)
        arcs[number].direction = 0


@kernel
def optimise(nodes: Records, arcs: Records) -> None:
    """Pivot until no arc can lower the cost. Each entering arc is the best of a block. Costs may have changed."""
    branch = nodes[-1].child
    while branch != NONE:
        _refresh(nodes, arcs, branch)
        branch = nodes[branch].next
    block = int(np.sqrt(len(arcs))) + 8
    start, unpromising = 0, 0
    while unpromising < len(arcs):
        stop = min(start + block, len(arcs))
        entering, steepest = 0, 0
        for number in range(start, stop):
            arc = arcs[np.uint64(number)]
            slope = arc.direction * (
                arc.cost + nodes[np.uint64(arc.tail)].potential - nodes[np.uint64(arc.head)].potential
            )
            entering, steepest = number if slope < steepest else entering, min(slope, steepest)
        if steepest < 0:
            _pivot(nodes, arcs, entering)
        unpromising = 0 if steepest < 0 else unpromising + stop - start
        start = stop if stop < len(arcs) else 0


@kernel
def _pivot(nodes: Records, arcs: Records, entering: int) -> None:
    """Push flow from the apex down to ``source``, across to ``target`` and up again, until an arc blocks it."""
    arc = arcs[entering]
    source, target = arc.tail, arc.head
    if arc.direction < 0:
        source, target = target, source
    down_room, down_at, up_room, up_at = arc.capacity, NONE, arc.capacity, NONE
    down, up = source, target
    while down != up:
        if nodes[down].depth > nodes[up].depth:
            link = arcs[nodes[down].arc]
            room = link.flow if link.tail == down else link.capacity - link.flow
            if room < down_room:
                down_room, down_at = room, down
            down = nodes[down].parent
        else:
            link = arcs[nodes[up].arc]
            room = link.capacity - link.flow if link.tail == up else link.flow
            if room <= up_room:
                up_room, up_at = room, up
            up = nodes[up].parent

    amount = min(down_room, up_room)
    if amount > 0:
        arc.flow += arc.direction * amount
        for number, upwards in ((source, -amount), (target, amount)):
            while number != up:
                link = arcs[nodes[number].arc]
                link.flow += upwards if link.tail == number else -upwards
                number = nodes[number].parent

    if up_at != NONE and up_room <= down_room:
        _exchange(nodes, arcs, entering, target, source, up_at)
    elif down_at != NONE:
        _exchange(nodes, arcs, entering, source, target, down_at)
    else:
        arc.direction = -arc.direction


@kernel
def _exchange(nodes: Records, arcs: Records, entering: int, inside: int, outside: int, cut: int) -> None:
    """Cut off the branch under ``cut``, and hang it by its node ``inside`` from ``outside``."""
    leaving = arcs[nodes[cut].arc]
    leaving.direction, arcs[entering].direction = -1 if leaving.flow else 1, 0
    number, parent, arc = inside, outside, entering
    while parent != cut:
        node = nodes[number]
        old_parent, old_arc = node.parent, node.arc
        if node.previous == NONE:
            nodes[old_parent].child = node.next
        else:
            nodes[node.previous].next = node.next
        if node.next != NONE:
            nodes[node.next].previous = node.previous
        _hang(nodes, number, parent, arc)
        number, parent, arc = old_parent, number, old_arc
    _refresh(nodes, arcs, inside)


@kernel
def _hang(nodes: Records, number: int, parent: int, arc: int) -> None:
    node = nodes[number]
    node.parent, node.arc, node.previous, node.next = parent, arc, NONE, nodes[parent].child
    if node.next != NONE:
        nodes[node.next].previous = number
    nodes[parent].child = number


@kernel
def _refresh(nodes: Records, arcs: Records, top: int) -> None:
    """Work out depths and potentials from a node down."""
    number = top
    while True:
        node = nodes[number]
        parent, arc = nodes[node.parent], arcs[node.arc]
        node.depth = parent.depth + 1
        node.potential = parent.potential + (-arc.cost if arc.tail == number else arc.cost)
        if node.child != NONE:
            number = node.child
            continue
        while number != top and nodes[number].next == NONE:
            number = nodes[number].parent
        if number == top:
            return
        number = nodes[number].next

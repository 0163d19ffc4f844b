"""A market from a table with the columns player, type, partner and value."""

from collections.abc import Mapping, Sequence

import numpy as np

from marketsim import Context, InputError, Ints, Player, Table, TableFile, read_table
from marketsim_matching.options import whole_capacity
from marketsim_matching.pairs import Sides
from marketsim_matching.stated import Allowed, Roster

ELSEWHERE = {"capacity": "the market's key `capacities`", "probability": "the prior's key `probabilities`"}
"""Columns that would change the market if they were read, and so must not pass in silence."""


def from_table(context: Context, source: TableFile, capacities: Mapping[str, float], allowed: Allowed) -> Sides:
    """Players, and each player's types, keep the order in which they first appear."""
    table = read_table(context, source, ["player", "partner", "value"], ["type"])
    for heading in table.ignored:
        if fix := ELSEWHERE.get(heading.casefold()):
            raise InputError(f"a value table has no column {heading!r}. Remove it, and use {fix}.", where=source.file)
    owners, partners = table.text("player"), table.text("partner")
    labels: Sequence[str | None] = table.text("type") if table.has("type") else [None] * len(table)

    on_left = _sides(table, owners, partners)
    type_positions: dict[str, dict[str | None, int]] = {name: {} for name in on_left}
    types = np.array(
        [
            type_positions[owner].setdefault(label, len(type_positions[owner]))
            for owner, label in zip(owners, labels, strict=True)
        ]
    )
    names = sorted(on_left, key=lambda name: not on_left[name])
    players = [Player(name, tuple(type_positions[name]) or (None,)) for name in names]
    roster = Roster(players, sum(on_left.values()), [1] * len(players))
    for name, capacity in capacities.items():
        roster.capacities[roster.find(name, "capacities", name)] = whole_capacity(name, capacity, "capacities", name)

    owner_at, partner_at = (np.array([roster.positions[name] for name in column]) for column in (owners, partners))
    if (row := _first_repeat(owner_at, types, partner_at)) is not None:
        message = f"{owners[row]!r} values {partners[row]!r} twice in one type. Keep one of the rows."
        raise table.error(row, "partner", message)
    return roster.valued(owner_at, types, partner_at, table.numbers("value"), allowed)


def _sides(table: Table, owners: list[str], partners: list[str]) -> dict[str, bool]:
    """Whether each player is on the left. In each connected group, the first to appear is."""
    side: dict[str, bool] = {}
    groups: dict[str, list[str]] = {}
    for row, (owner, partner) in enumerate(zip(owners, partners, strict=True)):
        for name in owner, partner:
            if name not in side:
                side[name], groups[name] = True, [name]
        if groups[owner] is not groups[partner]:
            smaller, larger = sorted([groups[owner], groups[partner]], key=len)
            swap = side[owner] == side[partner]
            for name in smaller:
                side[name] ^= swap
                groups[name] = larger
            larger.extend(smaller)
        elif owner == partner:
            raise table.error(row, "partner", f"{owner!r} is its own partner. Name a player on the other side.")
        elif side[owner] == side[partner]:
            message = f"earlier rows put {owner!r} and {partner!r} on the same side. Pair players of opposite sides."
            raise table.error(row, "partner", message)
    left_side: dict[str, bool] = {}
    return {name: side[name] == left_side.setdefault(groups[name][0], side[name]) for name in side}


def _first_repeat(*columns: Ints) -> int | None:
    """The first row that equals an earlier one."""
    order = np.lexsort(columns)
    repeats = order[1:][np.all([np.diff(column[order]) == 0 for column in columns], axis=0)]
    return int(repeats.min()) if len(repeats) else None

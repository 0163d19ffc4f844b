"""Bid tables: one row for each step, by type or by period."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from marketsim import Context, Floats, InputError, Market, Player, Table, TableFile, read_table
from marketsim_electricity.bid_rows import BidRows, read_quantities, refuse
from marketsim_electricity.curves import Traders

_BUY = {"buy", "bid", "b", "buyer", "demand", "purchase"}
_SELL = {"sell", "offer", "ask", "s", "seller", "supply", "sale"}
_TIME = re.compile(r"hours?|times?|timestamp|datetime|dates?|days?|intervals?|scenarios?|states?", re.IGNORECASE)
_ROUNDING = 1.5e-6
"""Thirds that are written to six places pass, and are scaled to sum to 1."""

Types = dict[str, dict[str, list[int]]]
"""The rows of each type of each player."""


def read_bids(context: Context, source: TableFile) -> Traders:
    """The traders of a bid table. With neither ``type`` nor ``period``, each has one type."""
    table = read_table(
        context,
        source,
        required=("player", "side", "price", "quantity"),
        optional=("type", "probability", "period"),
        numeric=("price", "quantity", "probability"),
    )
    label = _label_column(table, source.file)
    players = table.text("player")
    labels = table.text(label) if label else [""] * len(table)
    quantities = read_quantities(table, "quantity")
    prices = table.numbers("price", empty=math.nan)
    refuse(table, "price", np.isnan(prices) & (quantities > 0), "the cell is empty. Give a price, or remove the row.")
    rows = BidRows(players, labels, _buying(table, quantities), np.nan_to_num(prices), quantities)
    return rows.by_period(source.file) if label == "period" else _by_type(table, rows)


def _label_column(table: Table, file: str) -> str | None:
    if table.has("type") and table.has("period"):
        raise InputError("a bid table has the column 'type' or 'period', not both. Remove or rename one.", where=file)
    if table.has("probability") and not table.has("type"):
        raise InputError("the column 'probability' needs the column 'type'. Add that, or remove it.", where=file)
    label = next(filter(table.has, ("type", "period")), None)
    if label is None and (heading := next(filter(_TIME.fullmatch, table.ignored), None)):
        message = f"the rows of every {heading!r} would be cleared together. Call that column 'period', or remove it."
        raise InputError(message, where=file)
    return label


def _buying(table: Table, quantities: Floats) -> NDArray[np.bool_]:
    sides = table.text("side", empty="")
    buying = dict.fromkeys(sides, False)
    for side in buying:
        if side and side.casefold() not in _BUY | _SELL:
            raise table.error(sides.index(side), "side", f"unknown side {side[:60]!r}. Write buy or sell.")
        buying[side] = side.casefold() in _BUY
    if "" in buying:
        empty = np.array([not side for side in sides])
        refuse(table, "side", empty & (quantities > 0), "the cell is empty. Write buy or sell.")
    return np.fromiter(map(buying.__getitem__, sides), np.bool_, len(sides))


def _by_type(table: Table, rows: BidRows) -> Traders:
    types: Types = {}
    for row, (player, label) in enumerate(zip(rows.players, rows.labels, strict=True)):
        types.setdefault(player, {}).setdefault(label, []).append(row)
    Market.check_size(len(types), max(map(len, types.values())))
    first_rows = np.array([types[player][label][0] for player, label in zip(rows.players, rows.labels, strict=True)])
    return Traders(
        players=[Player(player, tuple(label or None for label in labels)) for player, labels in types.items()],
        curves=[tuple(curves.values()) for _, curves in rows.curves(first_rows)],
        probabilities=_probabilities(table, types) if table.has("probability") else None,
    )


def _probabilities(table: Table, types: Types) -> Floats:
    """A player with no probability at all has equally likely types."""
    column = table.numbers("probability", empty=math.nan)
    refuse(table, "probability", (column < 0) | (column > 1), "a probability lies between 0 and 1. Correct it.")
    given = column.tolist()
    probabilities = np.zeros((len(types), max(map(len, types.values()))))
    for position, (player, labels) in enumerate(types.items()):
        stated = [_probability(table, given, rows) for rows in labels.values()]
        starts = [rows[0] for rows in labels.values()]
        if all(map(math.isnan, stated)):
            stated = [1 / len(stated)] * len(stated)
        for start, probability in zip(starts, stated, strict=True):
            if math.isnan(probability):
                raise table.error(start, "probability", f"this type of {player!r} has no probability. Give it one.")
        if abs((total := math.fsum(stated)) - 1) > _ROUNDING:
            message = f"the probabilities of the types of {player!r} sum to {total:.9g}. Make them sum to 1."
            raise table.error(starts[0], "probability", message)
        probabilities[position, : len(stated)] = np.array(stated) / total
    return probabilities


def _probability(table: Table, given: Sequence[float], rows: Sequence[int]) -> float:
    """The one probability that a type's rows give, or NaN."""
    filled = [row for row in rows if not math.isnan(given[row])]
    for row in filled:
        if given[row] != given[filled[0]]:
            message = f"an earlier row gives this type the probability {given[filled[0]]:.15g}. Make them agree."
            raise table.error(row, "probability", message)
    return given[filled[0]] if filled else math.nan

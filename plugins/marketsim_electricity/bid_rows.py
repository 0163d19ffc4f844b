"""Rows of bid steps, and the curves and types that they add up to."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from marketsim import Floats, Ints, Market, Observations, Player, Table, TooLargeError
from marketsim_electricity.curves import Curve, Step, Traders

OBSERVED_TYPES = 250_000_000
"""Players times periods."""


@dataclass(frozen=True)
class BidRows:
    """One entry for each row of a table."""

    players: Sequence[str]
    labels: Sequence[str]
    """The type or the period."""
    buying: NDArray[np.bool_]
    prices: Floats
    quantities: Floats

    def curves(self, labels: Ints) -> Iterator[tuple[str, dict[int, Curve]]]:
        """Each player, in order of appearance, with its curve for each of the numbered labels, in rising order."""
        names, players = numbered(self.players)
        order = np.lexsort((self.prices, self.buying, labels, players))
        for name, rows in zip(names, np.split(order, np.bincount(players).cumsum()[:-1]), strict=True):
            columns = (column[rows].tolist() for column in (labels, self.buying, self.prices, self.quantities))
            groups = groupby(zip(*columns, strict=True), itemgetter(0))
            yield name, {label: _curve(steps) for label, steps in groups}

    def by_period(self, where: str) -> Traders:
        """Each period is an observed profile. A player's types are its distinct curves, in the periods' order."""
        labels, periods = numbered(self.labels)
        count = len(set(self.players))
        if count * len(labels) > OBSERVED_TYPES:
            raise TooLargeError(
                f"{count:,} players × {len(labels):,} periods is beyond the limit of {OBSERVED_TYPES:,}. Use fewer.",
                where=where,
            )
        profiles = np.empty((len(labels), count), dtype=np.int32)
        players, curves = [], []
        for position, (name, given) in enumerate(self.curves(periods)):
            first_absence = next((index for index, period in enumerate(given) if index != period), len(given))
            met = list(given.values())
            if first_absence < len(labels):
                met.insert(first_absence, Curve())
            types = {curve: index for index, curve in enumerate(dict.fromkeys(met))}
            Market.check_size(count, len(types))
            profiles[:, position] = types.get(Curve(), 0)
            profiles[list(given), position] = [types[curve] for curve in given.values()]
            players.append(Player(name, (None,) * len(types)))
            curves.append(tuple(types))
        return Traders(players, curves, Observations(tuple(labels), profiles))


def numbered(names: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct names in order of appearance, and each entry's position among them."""
    positions = {name: position for position, name in enumerate(dict.fromkeys(names))}
    return list(positions), np.fromiter(map(positions.__getitem__, names), np.int64, len(names))


def read_quantities(table: Table, column: str) -> Floats:
    """A column with no negative number."""
    quantities = table.numbers(column)
    refuse(table, column, quantities < 0, "a quantity cannot be negative. The side says who buys and who sells.")
    return quantities


def refuse(table: Table, column: str, faulty: NDArray[np.bool_], message: str) -> None:
    """Raise for the first faulty row, if there is one."""
    if faulty.any():
        raise table.error(int(faulty.argmax()), column, message)


def _curve(rows: Iterable[tuple[int, bool, float, float]]) -> Curve:
    """Rows at one price are one step. They add up in decimal, so that 0.1 and 0.2 make the same step as 0.3."""
    buy: list[Step] = []
    sell: list[Step] = []
    for _, buying, price, quantity in rows:
        steps = buy if buying else sell
        if steps and steps[-1][0] == price:
            quantity = float(Decimal(repr(steps.pop()[1])) + Decimal(repr(quantity)))
        steps.append((price, quantity))
    return Curve.of(buy, sell)

"""Traders and their step curves, wherever they were read from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from marketsim import Floats, Observations, Player

Step = tuple[float, float]
"""A price, and the quantity that is bid or offered at it."""


class Curve(NamedTuple):
    """One type: what it would buy and what it would sell. With neither, it stays out."""

    buy: tuple[Step, ...] = ()
    sell: tuple[Step, ...] = ()

    @classmethod
    def of(cls, buy: Iterable[Step] = (), sell: Iterable[Step] = ()) -> "Curve":
        """Steps in merit order and without empty ones, so that equal curves compare equal."""
        return cls(
            tuple(sorted((step for step in buy if step[1] > 0), reverse=True)),
            tuple(sorted(step for step in sell if step[1] > 0)),
        )

    @classmethod
    def unit(cls, number: float) -> "Curve":
        """The paper's type: 5 buys a unit worth 5, -3 sells one that costs 3, and 0 stays out."""
        return cls(((number, 1.0),) if number > 0 else (), ((-number, 1.0),) if number < 0 else ())


@dataclass(frozen=True)
class Traders:
    """The players of an auction, with a curve for each of their types."""

    players: Sequence[Player]
    curves: Sequence[Sequence[Curve]]
    observations: Observations | None = None
    probabilities: Floats | None = None
    """Shaped (players, most types) and padded with zeros, if the source stated them."""

"""One decision is taken for everybody, and v_n(d; t_n) is read from a table.

This is the general setting of Osogami, Kinoshita and Wasserkrug. An absent player's values are ignored. Nobody can
opt out of the decision, so welfare and marginal contributions may be negative.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from marketsim import Bars, Context, Floats, Market
from marketsim_table.options import TableOptions, tabulate

MOST_BARS = 24


class TableMarket(Market):
    """Any finite decisions, with a value for each decision and type."""

    kind = "table"
    Options = TableOptions
    default_oracle = "search"

    def __init__(self, options: TableOptions, context: Context) -> None:
        table = tabulate(options, context)
        super().__init__(table.players)
        self.decisions = table.decisions
        self.first_rows = np.cumsum(self.type_counts) - self.type_counts
        self.scale, self.scaled_values = _without_decimals(table.values, len(self.players))

    def solve(self, profile: Sequence[int | None]) -> int:
        """The position of the best decision. Among equals, the first listed."""
        return int(self._totals(profile).argmax())

    def value(self, player: int, type_index: int, decision: int) -> float:
        return float(self.scaled_values[self.first_rows[player] + type_index, decision] / self.scale)

    def welfare_bounds(self) -> tuple[float, float]:
        low, high = (float(values.sum(axis=0).max()) / self.scale for values in self._extremes())
        return low, high

    def marginal_bounds(self) -> tuple[Floats, Floats]:
        """m_n lies between n's value of the decision taken without it and that of the one taken with it."""
        least, most = self._extremes()
        return least.min(axis=1) / self.scale, most.max(axis=1) / self.scale

    def details(self, profile: Sequence[int], decision: int) -> dict[str, Any]:
        return {"decision": self.decisions[decision]}

    def picture(self, profile: Sequence[int], decision: int) -> Bars:
        totals = self._totals(profile) / self.scale
        shown = np.sort(np.argsort(-totals, kind="stable")[:MOST_BARS])
        which = "each decision" if len(shown) == len(totals) else f"the best {len(shown)} of {len(totals):,} decisions"
        return Bars(
            title=f"Welfare of {which}",
            value_label="Welfare",
            bars={self.decisions[column]: totals[column] for column in shown},
            chosen=self.decisions[decision],
        )

    def _totals(self, profile: Sequence[int | None]) -> Floats:
        totals = np.zeros(len(self.decisions))
        for first, type_index in zip(self.first_rows, profile, strict=True):
            if type_index is not None:
                totals += self.scaled_values[first + type_index]
        return totals

    def _extremes(self) -> tuple[Floats, Floats]:
        """The least and the most that each decision is worth to each player, present or absent."""
        least = np.minimum.reduceat(self.scaled_values, self.first_rows)
        most = np.maximum.reduceat(self.scaled_values, self.first_rows)
        return np.minimum(least, 0), np.maximum(most, 0)


def _without_decimals(values: Floats, players: int) -> tuple[float, Floats]:
    """A power of ten, and the values times it. Where that makes them whole, 0.1 + 0.2 ties with 0.3."""
    scale = 1.0
    while scale <= 1e22 and scale * players * np.abs(values).max() < 2**53:
        whole = np.rint(values * scale)
        if (whole / scale == values).all():
            return scale, whole
        scale *= 10
    return 1.0, values

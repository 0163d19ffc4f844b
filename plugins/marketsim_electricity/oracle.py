"""The auction's fast oracle."""

from functools import cached_property
from typing import Any

import numpy as np

from marketsim import ClosedForm, Cost, DecisionOracle, Factors, Floats, Options, Outcomes, Profiles, Quantity
from marketsim_electricity.book import Book, has_unit_traders
from marketsim_electricity.closed_form import closed_form
from marketsim_electricity.ladders import Ladders, build_ladders
from marketsim_electricity.market import Electricity

_MOST_UNIT_LEVELS = 1 << 16
"""Beyond this, the tiles of the unit traders' kernels would take too much memory."""


class Clearings:
    """A batch of decisions. Truthful play reads only their values, so quantities are worked out on demand."""

    def __init__(self, book: Book, ladders: Ladders | None, profiles: Profiles) -> None:
        self._book = book
        self._ladders = ladders
        self.profiles = profiles

    def __len__(self) -> int:
        return len(self.profiles)

    def __getitem__(self, round_: Any) -> Floats:
        decision: Floats = self.quantities[round_]
        return decision

    @cached_property
    def welfare_and_values(self) -> tuple[Floats, Floats]:
        from marketsim_electricity import clearing, units

        return units.clear(self._ladders, self.profiles) if self._ladders else clearing.clear(self._book, self.profiles)

    @cached_property
    def quantities(self) -> Floats:
        from marketsim_electricity import clearing

        return clearing.allocate(self._book, self.profiles)[0]


class MeritOrder(DecisionOracle):
    """Compiled clearing, with shortcuts for marginal contributions and least rents, and a closed form."""

    kind = "merit_order"
    market_kind = "electricity"

    def __init__(self, options: Options, market: Electricity) -> None:
        super().__init__(options, market)
        self._book = market.book

    def decide(self, profiles: Profiles) -> Clearings:
        return Clearings(self._book, self._ladders, profiles)

    def values(self, decisions: Any, types: Profiles) -> Floats:
        from marketsim_electricity import clearing, units

        if isinstance(decisions, Clearings):
            if types is decisions.profiles:
                return decisions.welfare_and_values[1]
            if self._ladders:
                penalty = self._book.penalty * self._book.lot
                return units.value(self._ladders, penalty, decisions.profiles, np.ascontiguousarray(types))
            decisions = decisions.quantities
        return clearing.value(self._book, np.ascontiguousarray(decisions), np.ascontiguousarray(types))

    def welfare(self, outcomes: Outcomes) -> Floats:
        clearings: Clearings = outcomes.decisions
        return clearings.welfare_and_values[0]

    def marginals(self, outcomes: Outcomes) -> Floats:
        from marketsim_electricity import clearing, units

        if self._ladders:
            return units.marginals(self._ladders, outcomes.profiles)
        return clearing.marginals(self._book, outcomes.profiles)

    def least_rents(self, outcomes: Outcomes) -> Floats:
        from marketsim_electricity import rents, units

        if self._ladders:
            return units.least_rents(self._ladders, outcomes.profiles)
        return rents.least_rents(self._book, outcomes.profiles, self.market.type_counts)

    def closed_form(self, factors: Factors, quantity: Quantity) -> ClosedForm | None:
        return closed_form(self._book, factors, quantity)

    def solve_seconds(self) -> float:
        steps = len(self._book.level) / (len(self._book.first_step) - 1)
        return 1e-7 + 1e-8 * (len(self.market.players) * max(1.0, steps) + len(self._book.prices))

    def cost(self, quantity: Quantity) -> Cost:
        if quantity == "least_rents" and self._ladders is None:
            counts = self.market.type_counts
            return Cost(1, self.solve_seconds() + float(2e-7 * counts.sum() + 2e-8 * (counts**2).sum()))
        return super().cost(quantity)

    @cached_property
    def _ladders(self) -> Ladders | None:
        suited = has_unit_traders(self._book) and len(self._book.prices) <= _MOST_UNIT_LEVELS
        return build_ladders(self._book) if suited else None

"""The mechanism contract. A mechanism is designed once, which gives the rule that settles every round."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from marketsim.model.arrays import ABSENT, Floats, Profiles
from marketsim.model.market import Market, Quantity
from marketsim.model.options import Name, Options
from marketsim.model.oracle import Decisions, Outcomes
from marketsim.model.sampling import Sampling

if TYPE_CHECKING:
    from marketsim.design.setting import Setting


@dataclass(frozen=True)
class Settlement:
    """What a rule makes of a batch of declarations."""

    payments: Floats
    """From each player to the mediator, shaped (rounds, players)."""
    decisions: Decisions | None = None
    """Only for a rule that departs from the efficient decisions."""


class Rule(ABC):
    """A designed mechanism. It must settle any declared profile, even one that the prior never draws."""

    @property
    def reads(self) -> Quantity:
        """The dearest quantity that ``settle`` asks of the oracle. It only serves to size audits."""
        return "marginals"

    @abstractmethod
    def settle(self, outcomes: Outcomes) -> Settlement:
        """Decide and charge. Whatever an ``ABSENT`` player is charged is dropped."""

    def apply(self, outcomes: Outcomes, types: Profiles | None = None) -> tuple[Floats, Floats]:
        """Values to the true ``types``, which are by default those declared, and payments for the declarations."""
        settlement = self.settle(outcomes)
        declared, payments = outcomes.profiles, outcomes.checked(settlement.payments, "payments")
        if settlement.decisions is None and types is None:
            values = outcomes.values
        else:
            decisions = outcomes.decisions if settlement.decisions is None else settlement.decisions
            values = outcomes.checked(outcomes.oracle.values(decisions, declared if types is None else types), "values")
        if declared.size and declared.min() == ABSENT:
            return np.where(declared == ABSENT, 0.0, values), np.where(declared == ABSENT, 0.0, payments)
        return values, payments


@dataclass(frozen=True)
class Promise:
    """Whether a property holds under truthful play and the prior designed for."""

    holds: Literal["every_round", "on_average", "not_promised"]
    note: str = ""
    """A few words that qualify it, such as 'among the listed types'."""


@dataclass(frozen=True)
class Promises:
    """The four properties. In every round, the last two mean no loss and no deficit; on average, θ and ρ are met."""

    efficient: Promise
    truthful: Promise
    worth_joining: Promise
    balanced: Promise


@dataclass(frozen=True, kw_only=True)
class Design:
    """A rule and what is expected of it. A figure that does not apply, or is not known, is None."""

    rule: Rule
    promises: Promises
    method: str = "none"
    """How the figures were found: ``closed_form``, ``enumerate`` or an estimator's kind."""
    feasible: bool | None = None
    slack: float | None = None
    kappa: Floats | None = None
    constants: Floats | None = None
    expected_welfare: float | None = None
    """E[w] of the efficient decision, if the design came by it."""
    expected_revenue: float | None = None
    interim_utility: Floats | None = None
    """E[u_n | t_n = k], shaped (players, most types). NaN for a type that never occurs."""
    theta: Floats | None = None
    """The utility targets as asked, shaped like ``interim_utility``."""
    rho: float | None = None
    oracle_calls: int = 0
    sampling: Sampling | None = None
    verdict: str = ""
    """In plain words: what is had, what is not, by how much, and who pays."""


class Mechanism(Options):
    """A mechanism's options are its fields."""

    kind: ClassVar[str]
    name: Name | None = None

    def check(self, market: Market) -> None:
        """Raise ``InputError`` for options that do not fit the market. It runs on loading, before any long work."""

    @abstractmethod
    def design(self, setting: Setting) -> Design:
        """Design the rule. Raise ``InputError``, with the reason, if it does not suit the market or the prior."""

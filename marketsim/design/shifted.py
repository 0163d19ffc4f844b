"""Mechanisms that are a truthful base rule plus one constant for each player."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from marketsim.design import verdicts
from marketsim.design.constants import fit_constants
from marketsim.design.enumeration import Statistic
from marketsim.design.setting import Setting
from marketsim.design.targets import TargetedMechanism
from marketsim.errors import InputError
from marketsim.model.arrays import Floats
from marketsim.model.expectations import Expectations
from marketsim.model.market import Market, Quantity
from marketsim.model.mechanism import Design, Promise, Promises, Rule, Settlement
from marketsim.model.options import Name, Number
from marketsim.model.oracle import Outcomes
from marketsim.text import amount


@dataclass(frozen=True)
class ShiftedRule(Rule):
    """Charges τ_n = v_n − b_n + c_n, which leaves a truthful player b_n − c_n."""

    base: Quantity | Statistic
    constants: Floats

    @property
    def reads(self) -> Quantity:
        return self.base if isinstance(self.base, str) else "welfare"

    def settle(self, outcomes: Outcomes) -> Settlement:
        payments = outcomes.values - self.base_utilities(outcomes)
        payments += self.constants
        return Settlement(payments)

    def base_utilities(self, outcomes: Outcomes) -> Floats:
        """b_n, with a single column where it is the same for every player."""
        if self.base == "welfare":
            return outcomes.welfare.reshape(-1, 1)
        return outcomes.of(self.base) if isinstance(self.base, str) else outcomes.checked(self.base(outcomes), "base")


class ShiftedMechanism(TargetedMechanism):
    """A subclass names its base utility, and gets exact and sampled design from this class.

    One with a base of its own overrides ``design`` and calls ``shift``.
    """

    base: ClassVar[Quantity] = "welfare"
    kappa_cap: ClassVar[float] = math.inf
    """With a cap of 0 and a base that is never negative, nobody loses in any round."""

    shares: dict[Name, Annotated[Number, Field(gt=0)]] = Field(default_factory=dict)

    def check(self, market: Market) -> None:
        super().check(market)
        self.slack_shares(market)

    def design(self, setting: Setting) -> Design:
        if (expectations := setting.expect(self.base)) is None:
            from marketsim.design.sampled import design_sampled

            return design_sampled(setting, self)
        return self.shift(setting, self.base, expectations)

    def shift(self, setting: Setting, base: Quantity | Statistic, expectations: Expectations) -> Design:
        """Fit constants to a truthful base utility whose exact expectations are given."""
        market = setting.market
        theta = self.utility_targets(market)
        # κ_n − E[b_n] is small where κ_n is huge, so slack is summed from these.
        headroom = np.nanmin(expectations.deviation - theta, axis=1)
        capped = np.minimum(headroom, self.kappa_cap - expectations.mean)
        kappa = market.without_rounding(np.minimum(expectations.mean + headroom, self.kappa_cap))
        terms = [expectations.welfare, -self.rho, *capped.tolist()]
        slack = float(market.without_rounding(math.fsum(terms), math.fsum(map(abs, terms))))
        if slack < 0 and self.if_infeasible == "error":
            fix = "Lower theta or rho, or set if_infeasible to keep_ir, keep_budget or relax_theta."
            raise InputError(f"{verdicts.shortfall(slack)} {fix}", "if_infeasible")

        constants = fit_constants(kappa, slack, self.slack_shares(market), self.if_infeasible)
        interim = market.without_rounding(expectations.deviation + (expectations.mean - constants)[:, None])
        keeps_targets = slack >= 0 or self.if_infeasible == "keep_ir"
        keeps_budget = slack >= 0 or self.if_infeasible != "keep_ir"
        if slack >= 0:
            verdict = verdicts.feasible_verdict(slack, self.rho)
        elif keeps_targets:
            verdict = verdicts.mediator_pays(slack, self.rho)
        else:
            verdict = verdicts.players_pay(market, slack, self.rho, np.nanmax(theta - interim, axis=1))
        rule = ShiftedRule(base, constants)
        return Design(
            rule=rule,
            promises=shifted_promises(market, rule, theta, self.rho, keeps_targets, keeps_budget),
            method=expectations.method,
            feasible=slack >= 0,
            slack=slack,
            kappa=kappa,
            constants=constants,
            expected_welfare=expectations.welfare,
            expected_revenue=self.rho if keeps_budget else self.rho + slack,
            interim_utility=interim,
            theta=theta,
            rho=self.rho,
            oracle_calls=expectations.oracle_calls,
            verdict=verdict,
        )

    def slack_shares(self, market: Market) -> Floats:
        """Each player's share of the slack. They sum to 1."""
        weights = np.ones(len(market.players))
        for name, weight in self.shares.items():
            weights[market.player_index(name, "shares", name)] = weight
        return weights / math.fsum(weights)


def shifted_promises(
    market: Market, rule: ShiftedRule, theta: Floats, rho: float, keeps_targets: bool, keeps_budget: bool
) -> Promises:
    """What a shifted rule promises, given which of its two targets it keeps on average."""
    loss_free = isinstance(rule.base, str) and (rule.constants <= market.bounds(rule.base)[0] + market.tolerance).all()
    if not keeps_targets:
        worth_joining = Promise("not_promised", "no losses, but theta may be missed" if loss_free else "")
    elif loss_free:
        worth_joining = Promise("every_round", "theta on average" if theta.any() else "")
    else:
        worth_joining = Promise("on_average", "against theta" if theta.any() else "")
    return Promises(
        efficient=Promise("every_round"),
        truthful=Promise("every_round", "among the listed types" if rule.base == "least_rents" else ""),
        worth_joining=worth_joining,
        balanced=Promise("on_average", f"at rho = {amount(rho)}" if rho else "")
        if keeps_budget
        else Promise("not_promised"),
    )

"""An exact design's outcome in plain words."""

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.market import Market
from marketsim.text import amount, some


def feasible_verdict(slack: float, rho: float) -> str:
    """What is had when the targets can be met."""
    spare = f"The {amount(slack)} a round left over goes to the players." if slack > 0 else "Nothing is left over."
    return f"Feasible. On average every type meets its target and {_mediator(rho)}. {spare}"


def shortfall(slack: float) -> str:
    """What cannot be had, and by how much."""
    return (
        "Infeasible. This rule cannot both give every type its target utility and meet the revenue target: "
        f"it is short by {amount(-slack)} a round."
    )


def mediator_pays(slack: float, rho: float) -> str:
    """The verdict under ``keep_ir``."""
    return (
        f"{shortfall(slack)} The mediator pays: every type meets its target, and {_mediator(rho + slack)} "
        f"on average, against a revenue target of {amount(rho)}."
    )


def players_pay(market: Market, slack: float, rho: float, below_target: Floats) -> str:
    """The verdict when the budget is kept. ``below_target`` is by how much each player's worst-off type misses θ."""
    short = players_short(market, below_target)
    who = f", while {some(short)} can expect up to {amount(below_target.max())} a round below target" if short else ""
    return f"{shortfall(slack)} The players pay: on average {_mediator(rho)}{who}."


def players_short(market: Market, below_target: Floats) -> list[str]:
    """Those who miss their target by more than rounding, the worst off first."""
    order = np.argsort(-below_target, kind="stable")
    return [market.players[player] for player in order if below_target[player] > market.tolerance]


def _mediator(revenue: float) -> str:
    if revenue == 0:
        return "the mediator breaks even"
    return f"the mediator {'earns' if revenue > 0 else 'needs a subsidy of'} {amount(abs(revenue))} a round"

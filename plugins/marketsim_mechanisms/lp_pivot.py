"""The paper's full linear program: a variable for each pivot value h_n(t_−n).

Player n's part is separate from the others': make E[h_n] as large as possible while E[w − h_n | t_n = k] ≥ θ_n(k)
for every type that can occur. The slack is what all those pivots would raise beyond ρ. It is never more than
E[w] − ρ − Σ E[θ_n], which leaves every type exactly at its target.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from marketsim import (
    Design,
    Expectations,
    Floats,
    MarketsimError,
    Outcomes,
    Profiles,
    Setting,
    ShiftedMechanism,
    TargetedMechanism,
    TooLargeError,
)
from marketsim_mechanisms.pivots import groves_utilities

_MOST_ENTRIES = 2_000_000
_CHARGE_ON_SIZE = 1e-7


@dataclass(frozen=True)
class _Pivot:
    """h_n for the declarations of the others that the prior can produce."""

    player: int
    known: dict[bytes, float]

    def __call__(self, profiles: Profiles) -> Floats:
        """NaN for any other declarations."""
        others = np.ascontiguousarray(np.delete(profiles, self.player, axis=1))
        return np.array([self.known.get(row.tobytes(), np.nan) for row in others])


class _Constants(ShiftedMechanism):
    """Hands the slack back, or applies ``if_infeasible``, exactly as for any other base."""


class LpPivot(TargetedMechanism):
    """The best Groves rule, by linear programming. With dependent types it can succeed where constants fail."""

    kind = "lp_pivot"

    def design(self, setting: Setting) -> Design:
        table = _tabulate(setting)
        design = _solve(setting, table, _Constants(theta=self.theta, rho=self.rho, if_infeasible=self.if_infeasible))
        if design.feasible or self.if_infeasible != "relax_theta":
            return design
        theta = _lowered_targets(setting, table, self.utility_targets(setting.market), self.rho)
        relaxed = _solve(setting, table, _Constants(theta=theta, rho=self.rho, if_infeasible="keep_budget"))
        verdict = (
            f"Infeasible. No Groves rule can meet both targets: the best is short by {-(design.slack or 0):.3g} "
            "a round. The players pay: the revenue target is met on average, and types' targets are lowered."
        )
        return replace(design, rule=relaxed.rule, interim_utility=relaxed.interim_utility, verdict=verdict)


def _solve(setting: Setting, table: tuple[Profiles, Floats, Floats], targets: _Constants) -> Design:
    profiles, weights, welfare = table
    theta = targets.utility_targets(setting.market)
    pivots, utilities = zip(*(_best_pivot(n, *table, theta[n]) for n in range(len(theta))), strict=True)
    interim = np.array(utilities)
    mean = np.nansum(interim * setting.prior.type_probabilities(), axis=1)
    expectations = Expectations(math.fsum(weights * welfare), mean, interim - mean[:, None], "enumerate", len(profiles))
    return replace(targets.shift(setting, partial(_utilities, list(pivots)), expectations), kappa=None, constants=None)


def _lowered_targets(
    setting: Setting, table: tuple[Profiles, Floats, Floats], theta: Floats, rho: float
) -> dict[str, float | list[float]]:
    """min(θ_n(k), E[w | t_n = k] − needed / N), by name."""
    market, chances = setting.market, setting.prior.type_probabilities()
    profiles, weights, welfare = table
    share = (rho + (len(theta) - 1) * math.fsum(weights * welfare)) / len(theta)
    sums = np.array([np.bincount(types, weights * welfare, theta.shape[1]) for types in profiles.T])
    lowered = np.fmin(theta, sums / np.where(chances > 0, chances, np.nan) - share)
    return {name: lowered[n, : market.type_counts[n]].tolist() for n, name in enumerate(market.players)}


def _tabulate(setting: Setting) -> tuple[Profiles, Floats, Floats]:
    """Every profile of the prior, with its probability and its welfare."""
    players, batches, rows = len(setting.market.players), [], 0
    most = min(_MOST_ENTRIES // players, 50 * _MOST_ENTRIES // players**2)
    for batch in setting.weighted_profiles():
        batches.append(batch)
        if (rows := rows + len(batch[0])) > most:
            raise TooLargeError(
                f"lp_pivot's program would be too large: with {players:,} players it takes a prior of at most {most:,} "
                "profiles. Use fewer players or types, or shifted_clarke, which is as good for independent types.",
                "kind",
            )
    welfare = np.concatenate([setting.solve(profiles).welfare for profiles, _ in batches])
    return np.concatenate([batch[0] for batch in batches]), np.concatenate([batch[1] for batch in batches]), welfare


def _best_pivot(
    player: int, profiles: Profiles, weights: Floats, welfare: Floats, theta: Floats
) -> tuple[_Pivot, Floats]:
    """One player's pivot, and the expected utility that it leaves each type."""
    from scipy import sparse

    others, column = np.unique(np.delete(profiles, player, axis=1), axis=0, return_inverse=True)
    types, row = np.unique(profiles[:, player], return_inverse=True)
    chances = np.bincount(row, weights).astype(float)
    beliefs = sparse.csr_array((weights / chances[row], (row, column.ravel())))
    expected_welfare = np.bincount(row, weights * welfare) / chances
    pivot = _maximise(beliefs, chances, expected_welfare - theta[types])
    utility = np.full(len(theta), np.nan)
    utility[types] = expected_welfare - beliefs @ pivot
    return _Pivot(player, {key.tobytes(): value for key, value in zip(others, pivot.tolist(), strict=True)}), utility


def _maximise(beliefs: Any, chances: Floats, room: Floats) -> Floats:
    """The h with the greatest mean such that beliefs @ h ≤ room, and among those the closest to a constant."""
    from scipy import sparse
    from scipy.optimize import linprog

    floor, scale = room.min(), float(np.ptp(room))
    if scale == 0:
        return np.full(beliefs.shape[1], floor)
    mass = chances @ beliefs
    both_signs = sparse.hstack([beliefs, -beliefs]).tocsr()
    gain = np.concatenate([mass, -mass])
    # One program serves both aims. The small charge on |h| also stops bets that rest on rounding in the beliefs.
    result = linprog(
        _CHARGE_ON_SIZE * np.abs(gain) / gain.max() - gain / gain.max(),
        A_ub=both_signs,
        b_ub=(room - floor) / scale,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if result.status != 0:
        raise MarketsimError(f"lp_pivot's linear program was not solved to optimality: {result.message}")
    above, below = np.split(result.x, 2)
    return np.asarray(floor + scale * (above - below))


def _utilities(pivots: list[_Pivot], outcomes: Outcomes) -> Floats:
    return groves_utilities(np.column_stack([pivot(outcomes.profiles) for pivot in pivots]), outcomes)

"""An oracle's shortcuts give what the definitions give. On a large market, a few players stand for all."""

from collections.abc import Callable

import numpy as np

from marketsim.model.arrays import ABSENT, Floats, Profiles
from marketsim.model.market import Quantity
from marketsim.testing.faults import Fault, money
from marketsim.testing.pace import affordable
from marketsim.testing.trial import Trial, first, tried
from marketsim.testing.values import decide

_MOST_PLAYERS = 12


def check_welfare(trial: Trial) -> str:
    """w is the sum of the values."""
    trial.require_shortcut("welfare")
    profiles = trial.profiles("welfare", 2 * trial.pace.seconds(), absences=True)
    given, wanted = trial.work_out("welfare", profiles), _welfare(trial, profiles)
    if row := first(trial.differs(given, wanted)):
        raise Fault(
            f"With {trial.describe(profiles[row])}, the values add up to {money(wanted[row])}, but the oracle's "
            f"welfare gives {money(given[row])}.",
            "Make welfare the sum of the present players' values, or remove the method.",
        )
    return f"Equal to the sum of the values for {tried(len(profiles))}."


def check_marginals(trial: Trial) -> str:
    """m_n is what is lost by solving again without n."""

    def by_definition(profiles: Profiles, player: int) -> Floats:
        without = profiles.copy()
        without[:, player] = ABSENT
        return _welfare(trial, profiles) - _welfare(trial, without)

    return _compare(trial, "marginals", by_definition, 2, "solving again without it")


def check_least_rents(trial: Trial) -> str:
    """The least b ≥ 0 with b(k) ≥ b(j) + v_n(d_j; k) − v_n(d_j; j), for the oracle's own decisions d_j."""

    def by_definition(profiles: Profiles, player: int) -> Floats:
        count = int(trial.market.type_counts[player])
        declared = np.repeat(profiles, count, axis=0)
        declared[:, player] = np.tile(np.arange(count), len(profiles))
        decisions, true = decide(trial, declared), np.full_like(declared, ABSENT)
        values = np.empty((len(profiles), count, count))
        for type_index in range(count):
            true[:, player] = type_index
            values[:, :, type_index] = trial.oracle.values(decisions, true)[:, player].reshape(-1, count)
        gains = values - np.einsum("rjj->rj", values)[:, :, None]
        rents = np.zeros((len(profiles), count))
        for _ in range(count - 1):
            rents = (rents[:, :, None] + gains).max(axis=1)
        return rents[np.arange(len(profiles)), profiles[:, player]]

    solves = int(trial.market.type_counts.max()) ** 2
    return _compare(trial, "least_rents", by_definition, solves, "solving for each of its types")


def _compare(
    trial: Trial, quantity: Quantity, by_definition: Callable[[Profiles, int], Floats], solves: int, how: str
) -> str:
    trial.require_shortcut(quantity)
    each = solves * trial.pace.seconds()
    count = min(trial.player_count, affordable(each, 4 * _MOST_PLAYERS) // 4 or 1)
    profiles = trial.profiles(quantity, trial.pace.seconds(quantity) + 2 * count * each, absences=True)
    given = trial.work_out(quantity, profiles)
    # In a large market most players get nothing, so some are added that get something.
    players = np.union1d(trial.players(quantity, count), trial.players("busy", count, np.abs(given).max(axis=0) > 0))
    for player in players.tolist():
        wanted = np.where(profiles[:, player] == ABSENT, 0.0, by_definition(profiles, player))
        if row := first(trial.differs(given[:, player], wanted)):
            raise Fault(
                f"With {trial.describe(profiles[row])}, the oracle's {quantity} gives {trial.market.players[player]} "
                f"{money(given[row[0], player])}, but {how} gives {money(wanted[row])}.",
                f"Mend {quantity}, or remove the method: the inherited one is right. An absent player gets 0.",
            )
    return f"Equal to the definition for {tried(len(players), 'player')} in {tried(len(profiles))}."


def _welfare(trial: Trial, profiles: Profiles) -> Floats:
    return np.asarray(trial.work_out("values", profiles).sum(axis=1))

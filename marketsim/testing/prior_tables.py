"""What a prior says about itself is a distribution, and the same one in every form."""

from collections import Counter

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.market import Market
from marketsim.model.prior import Factors, Prior, Support
from marketsim.testing.faults import Fault, money
from marketsim.testing.trial import ROUNDING, Trial, first, shaped
from marketsim.text import some


def check_probabilities(trial: Trial, prior: Prior) -> str:
    """``type_probabilities`` sum to 1, and are those of the ``factors`` and the ``support``."""
    market, stated = trial.market, prior.type_probabilities()
    _check_table(market, stated, "type_probabilities")
    forms: dict[str, Factors | Support] = {}
    if (factors := prior.factors()) is not None:
        _check_weights(factors.weights, len(factors.probabilities), "The weights of the factors")
        for state, table in enumerate(factors.probabilities):
            _check_table(market, table, f"state {state} of the factors")
        forms["factors"] = factors
    if (support := prior.support()) is not None:
        _check_weights(support.probabilities, len(support.profiles), "The probabilities of the support")
        profiles = market.checked(support.profiles, len(support.profiles), "The support")
        [(commonest, times)] = Counter(map(bytes, profiles)).most_common(1)
        if times > 1:
            example = f"The support lists {trial.describe(np.frombuffer(commonest, np.int32))} {times} times."
            raise Fault(example, "List each profile once, with its whole probability.")
        forms["support"] = support
    for name, form in forms.items():
        implied = marginals_of(market, form)
        if slot := first(np.abs(implied - stated) > ROUNDING):
            raise Fault(
                f"{trial.who(*slot)} has the probability {money(stated[slot])} by type_probabilities, but "
                f"{money(implied[slot])} by the {name}.",
                f"Work out type_probabilities from the {name}.",
            )
    return "They sum to 1" + (f", and are those of the {some(list(forms))}." if forms else ".")


def marginals_of(market: Market, law: Factors | Support) -> Floats:
    """P(t_n = k)."""
    if isinstance(law, Factors):
        return np.tensordot(law.weights, law.probabilities, 1)
    table = np.zeros((len(market.players), market.type_counts.max()))
    np.add.at(table, (np.arange(len(table)), law.profiles), law.probabilities[:, None])
    return table


def _check_table(market: Market, table: Floats, origin: str) -> None:
    counts = market.type_counts
    shaped(table, (len(counts), int(counts.max())), f"The table of {origin}")
    padding = np.arange(counts.max()) >= counts[:, None]
    sound = (table >= 0).all(axis=1) & ~(table * padding).any(axis=1) & (np.abs(table.sum(axis=1) - 1) <= ROUNDING)
    if player := first(~sound):
        raise Fault(
            f"In {origin}, {market.players[player[0]]} has {counts[player]} types and the probabilities "
            f"{some([money(share) for share in table[player]], 12)}.",
            "Give each player probabilities that are not negative and sum to 1, with zeros after its last type.",
        )


def _check_weights(weights: Floats, count: int, origin: str) -> None:
    shaped(weights, (count,), origin)
    if not ((weights > 0).all() and abs(weights.sum() - 1) <= ROUNDING):
        example = f"{origin} are {some([money(weight) for weight in weights], 12)}, and sum to {money(weights.sum())}."
        raise Fault(example, "Leave out what has no chance, and make the rest sum to 1.")

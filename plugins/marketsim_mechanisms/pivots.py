"""Rules that leave each player one of the oracle's quantities, less a constant."""

from dataclasses import replace

import numpy as np

from marketsim import (
    Design,
    Floats,
    Mechanism,
    Outcomes,
    Promise,
    Promises,
    Rule,
    Setting,
    Settlement,
    ShiftedMechanism,
)


class ConstantPivot(ShiftedMechanism):
    """The paper's rule: each player keeps the whole welfare less a constant, and so bears the whole market's swing."""

    kind = "constant_pivot"
    base = "welfare"


class ShiftedClarke(ShiftedMechanism):
    """Each player keeps its marginal contribution less a constant. It carries far less risk than constant_pivot."""

    kind = "shifted_clarke"
    base = "marginals"


class LeastRent(ShiftedMechanism):
    """Each player keeps the least that makes it truthful and loss-free. It is truthful only among the listed types."""

    kind = "least_rent"
    base = "least_rents"
    kappa_cap = 0.0

    def design(self, setting: Setting) -> Design:
        design = super().design(setting)
        return replace(design, verdict=f"{design.verdict} It is truthful only among the listed types.")


class ClarkeRule(Rule):
    """Charges each player what its presence costs the others."""

    def settle(self, outcomes: Outcomes) -> Settlement:
        return Settlement(outcomes.values - outcomes.marginals)


class Clarke(Mechanism):
    """The textbook VCG rule: each player keeps its marginal contribution, whatever that does to the budget."""

    kind = "clarke"

    def design(self, setting: Setting) -> Design:
        loss_free = (setting.market.marginal_bounds()[0] >= 0).all()
        promises = Promises(
            efficient=Promise("every_round"),
            truthful=Promise("every_round"),
            worth_joining=Promise("every_round" if loss_free else "not_promised"),
            balanced=Promise("not_promised"),
        )
        verdict = "Each player keeps its marginal contribution, and the rule has no revenue target."
        return setting.describe(ClarkeRule(), promises, verdict, base="marginals")


def groves_utilities(pivots: Floats, outcomes: Outcomes) -> Floats:
    """w − h_n for tabulated pivots. Where a table has no entry, h_n is Clarke's, which does not read t_n either."""
    utilities = outcomes.welfare[:, None] - pivots
    if (rows := np.isnan(pivots).any(axis=1)).any():
        marginals = Outcomes(outcomes.oracle, outcomes.profiles[rows]).marginals
        utilities[rows] = np.where(np.isnan(pivots[rows]), marginals, utilities[rows])
    return utilities

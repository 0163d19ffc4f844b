"""Priors that come from a list of profiles."""

import numpy as np
from pydantic import Field

import marketsim
from marketsim import Factors, Floats, InputError, Market, Prior, Profiles, Support, TypeReference
from marketsim_priors.factored import Factored
from marketsim_priors.probabilities import Probability, normalised


class Listed(Prior):
    """Draws from given profiles. One that is listed twice has the sum of its probabilities."""

    def __init__(self, market: Market, profiles: Profiles, probabilities: Floats) -> None:
        self.market = market
        distinct, which = np.unique(profiles[probabilities > 0], axis=0, return_inverse=True)
        self._support = Support(distinct, np.bincount(which.ravel(), probabilities[probabilities > 0]).astype(float))
        self._marginals = np.zeros((len(market.players), market.type_counts.max()))
        np.add.at(self._marginals, (np.arange(len(market.players)), distinct), self._support.probabilities[:, None])

    def support(self) -> Support:
        return self._support

    def type_probabilities(self) -> Floats:
        return self._marginals

    def draw(self, rng: np.random.Generator, size: int) -> Profiles:
        return self._draw(rng, size, self._support.probabilities)

    def draw_given(self, rng: np.random.Generator, size: int, player: int, type_index: int) -> Profiles:
        return self._draw(rng, size, self._support.probabilities * (self._support.profiles[:, player] == type_index))

    def _draw(self, rng: np.random.Generator, size: int, weights: Floats) -> Profiles:
        return self._support.profiles[rng.choice(len(weights), size, p=weights / weights.sum())]


class WeightedProfile(marketsim.Options):
    """A type for each player, and the probability of them all together."""

    types: list[TypeReference]
    probability: Probability


class Joint(Listed):
    """Any distribution, written out profile by profile."""

    kind = "joint"

    class Options(marketsim.Options):
        profiles: list[WeightedProfile] = Field(min_length=1)

    def __init__(self, options: Options, market: Market) -> None:
        profiles = np.empty((len(options.profiles), len(market.players)), dtype=np.int32)
        for row, profile in enumerate(options.profiles):
            key = ("profiles", row, "types")
            if len(profile.types) != len(market.players):
                message = f"has {len(profile.types)} types for {len(market.players)} players. Give one for each."
                raise InputError(message, *key)
            profiles[row] = [market.type_index(n, type_, *key, n) for n, type_ in enumerate(profile.types)]
        probabilities = normalised([profile.probability for profile in options.profiles], "profiles")
        super().__init__(market, profiles, probabilities)


class History(Prior):
    """The market's observed profiles, equally likely, or only each player's own frequencies in them."""

    kind = "history"

    class Options(marketsim.Options):
        independent: bool = False

    def __init__(self, options: Options, market: Market) -> None:
        super().__init__(options, market)
        if market.observations is None:
            raise InputError(
                "this market has no observed profiles. Load it from a table with periods, or choose another prior.",
                "kind",
            )
        observed = market.observations.profiles
        self._prior: Prior = Listed(market, observed, np.full(len(observed), 1 / len(observed)))
        if options.independent:
            self._prior = Factored(market, np.ones(1), self._prior.type_probabilities()[None])

    def factors(self) -> Factors | None:
        return self._prior.factors()

    def support(self) -> Support | None:
        return self._prior.support()

    def type_probabilities(self) -> Floats:
        return self._prior.type_probabilities()

    def draw(self, rng: np.random.Generator, size: int) -> Profiles:
        return self._prior.draw(rng, size)

    def draw_given(self, rng: np.random.Generator, size: int, player: int, type_index: int) -> Profiles:
        return self._prior.draw_given(rng, size, player, type_index)

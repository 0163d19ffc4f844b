"""Expected least rents of independent unit traders, from what each can expect to trade on each rung of its ladder.

Sharing a tie pro rata is, on average, taking a place u in a random queue. Given u, a trader is served when
an independent sum over the others is positive. That chance is a polynomial in u, which Gauss–Legendre
quadrature integrates exactly.
"""

import numpy as np

from marketsim import Floats
from marketsim_electricity import convolution
from marketsim_electricity.book import Book, by_type
from marketsim_electricity.ladders import build_ladders


class UnitRents:
    """The work for one state of the prior."""

    def __init__(self, book: Book, probabilities: Floats) -> None:
        self.book = book
        self.ladders = build_ladders(book)
        self.level = by_type(book, book.level.astype(float))
        self.bids, self.offers = probabilities * by_type(book, book.buy), probabilities * by_type(book, book.sell)
        levels = len(book.prices)
        tied = np.concatenate(
            [np.bincount(self.level[side > 0].astype(np.int64), minlength=levels) for side in (self.bids, self.offers)]
        )
        self.nodes = {int(slot): int(tied[slot]) // 2 + 1 for slot in np.unique(self.ladders.slot) if slot < len(tied)}
        self.widths = np.full(len(probabilities), 2)
        self.seconds = sum(self.nodes.values()) * convolution.nominal_seconds(self.widths, 3) + 1e-3 * len(self.nodes)

    def interim(self) -> Floats:
        """E[b_n | t_n = k], shaped like ``curve_of``."""
        ladders = self.ladders
        earned = np.zeros(ladders.gap.shape)
        for slot in self.nodes:
            earned += (ladders.slot == slot) * ladders.gap * self._expected_share(slot)[:, None]
        below = np.cumsum(earned, axis=1) - earned
        return np.take_along_axis(below - np.take_along_axis(below, ladders.foot, axis=1), ladders.rung_of, axis=1)

    def _expected_share(self, slot: int) -> Floats:
        """What each player can expect to trade with this bid or offer."""
        from scipy.special import roots_sh_legendre

        is_offer, level = divmod(slot, len(self.book.prices))
        own, other = (self.offers, self.bids) if is_offer else (self.bids, self.offers)
        keenness = (level - self.level) if is_offer else (self.level - level)
        ahead, tied = (own * (keenness > 0)).sum(axis=1), (own * (keenness == 0)).sum(axis=1)
        partner = (other * (keenness < 0)).sum(axis=1)

        players = len(own)
        places, weights = roots_sh_legendre(self.nodes[slot])
        served = 1.0 * (np.arange(2 * players + 1) > players)
        share = np.zeros(players)
        size = convolution.batch_size(self.widths, 3)
        for start in range(0, len(places), size):
            rival = ahead + places[start : start + size, None] * tied
            laws = np.stack(np.broadcast_arrays(rival, 1 - rival - partner, partner), axis=2)
            outcomes = np.broadcast_to(np.arange(3), laws.shape)
            given = convolution.expect_given(outcomes, laws, self.widths, np.tile(served, (len(laws), 1)))
            share += (given[:, :, 1] * weights[start : start + size, None]).sum(axis=0)
        return share

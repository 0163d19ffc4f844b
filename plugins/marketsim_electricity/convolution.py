"""Expectations of a function of an independent sum, given each of its terms in turn, in near-linear time.

The terms' laws are multiplied up a tree by FFT. The function is then carried down it, and at each node it is averaged
over the sibling's law, so that every leaf ends with the average over all the other terms.
"""

import numpy as np

from marketsim import Floats, Ints

_CELLS_AT_ONCE = 1 << 19
_MOST_CELLS = 1 << 25


def batch_size(widths: Ints, options: int) -> int:
    """How many problems to pass to ``expect_given`` at once."""
    return max(1, _CELLS_AT_ONCE // (int(widths.sum()) + options * len(widths)))


def nominal_seconds(widths: Ints, options: int) -> float:
    """The time for one problem. It is infinite where the tree would not fit in memory."""
    cells = (float(widths.sum()) + len(widths)) * np.log2(2 * len(widths))
    return float(1e-7 * (cells + options * len(widths))) if cells <= _MOST_CELLS else np.inf


def expect_given(outcomes: Ints, probabilities: Floats, widths: Ints, function: Floats) -> Floats:
    """E[f(Σ_m x_m) | x_n = outcomes[b, n, k]] for each problem b, term n and option k.

    Term n lies from 0 to ``widths[n]``, and takes ``outcomes[b, n]`` with ``probabilities[b, n]``.
    ``function[b]`` lists f from 0 to the sum of the widths.
    """
    from scipy import fft

    problems = len(outcomes)
    # A term joins the tree at the height where nodes are as wide as it is, so a wide one pads no narrow one.
    heights = np.ceil(np.log2(np.maximum(widths, 1))).astype(np.int64)
    laws, degrees = np.zeros((problems, 0, 1)), widths[:0]
    stages = []
    height, top = int(heights.min()), int(heights.max())
    while height <= top or len(degrees) > 1:
        joining, carried = np.flatnonzero(heights == height), len(degrees)
        if len(joining) or carried % 2:
            filler = (carried + len(joining)) % 2
            degrees = np.concatenate([degrees, widths[joining], np.zeros(filler, dtype=np.int64)])
            laws = _join(laws, outcomes[:, joining], probabilities[:, joining], filler, int(degrees.max()) + 1)
        degrees = degrees[::2] + degrees[1::2]
        size = fft.next_fast_len(int(degrees.max()) + 1, real=True)
        spectra = fft.rfft(laws, size).reshape(problems, len(degrees), 2, -1)
        stages.append((joining, carried, laws.shape[2], size, spectra))
        laws = fft.irfft(spectra[:, :, 0] * spectra[:, :, 1], size)[:, :, : degrees.max() + 1]
        height += 1

    given = np.empty(outcomes.shape)
    averaged = function[:, None]
    for joining, carried, length, size, spectra in reversed(stages):
        both = fft.irfft(fft.rfft(averaged, size)[:, :, None] * spectra[:, :, ::-1].conj(), size)
        averaged = both.reshape(problems, -1, size)[:, :, :length]
        if len(joining):
            leaves = averaged[:, carried : carried + len(joining)]
            given[:, joining] = np.take_along_axis(leaves, outcomes[:, joining], axis=2)
        averaged = averaged[:, :carried]
    return given


def _join(laws: Floats, outcomes: Ints, probabilities: Floats, filler: int, length: int) -> Floats:
    """The laws so far, then those of new terms, then that of the constant 0 if it is needed to make pairs."""
    problems, carried, new = len(laws), laws.shape[1], outcomes.shape[1]
    nodes = carried + new + filler
    rows = np.arange(problems)[:, None, None] * nodes + np.arange(carried, carried + new)[:, None]
    masses = np.bincount((rows * length + outcomes).ravel(), probabilities.ravel(), problems * nodes * length)
    joined = masses.astype(float).reshape(problems, nodes, length)
    joined[:, :carried, : laws.shape[2]] = laws
    joined[:, carried + new :, 0] = 1.0
    return joined

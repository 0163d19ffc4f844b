"""Bounded memories of the profiles that a sampled design has solved."""

from collections.abc import Callable

import numpy as np

from marketsim.model.arrays import Floats, Ints, Profiles, stream

CACHE_BYTES = 128 << 20
MOST_DISTINCT = 1 << 23
_MOST_FLAG_BITS = 25
_ENTRY_OVERHEAD = 150


class ProfileCache:
    """Keeps the first profiles that it meets, until it is full. Draws are alike, so these are as good as any."""

    def __init__(self, solve: Callable[[Profiles], Floats], players: int, figures: int) -> None:
        self.capacity = CACHE_BYTES // (4 * players + 8 * figures + _ENTRY_OVERHEAD)
        self._solve = solve
        self._rows: dict[bytes, int] = {}
        self._figures = np.empty((self.capacity, figures))

    def __call__(self, profiles: Profiles) -> Floats:
        """The figures of each profile. Those not met before are solved, once each."""
        profiles = np.ascontiguousarray(profiles, dtype=np.int32)
        keys: list[bytes] = profiles.view(f"V{4 * profiles.shape[1]}").ravel().tolist()
        rows = np.array([self._rows.get(key, -1) for key in keys])
        figures: Floats = self._figures[np.maximum(rows, 0)]
        if (missed := np.flatnonzero(rows < 0)).size:
            order: dict[bytes, int] = {}
            which = [order.setdefault(keys[position], len(order)) for position in missed.tolist()]
            solved = self._solve(profiles[missed[np.unique(which, return_index=True)[1]]])
            figures[missed] = solved[which]
            free = range(len(self._rows), min(len(self._rows) + len(order), self.capacity))
            self._figures[free.start : free.stop] = solved[: len(free)]
            self._rows.update(zip(order, free, strict=False))
        return figures


class DistinctProfiles:
    """Counts distinct profiles: by a flag for each where they are few, and otherwise by a 64-bit key.

    The key is a profile's number where that fits, and otherwise a hash.
    """

    def __init__(self, type_counts: Ints) -> None:
        bits = np.log2(type_counts).sum()
        if bits < 63:
            self._weights = np.cumprod(np.r_[1, type_counts[:-1]])
        else:
            self._weights = stream(0, "profile hashes").integers(-(2**63), 2**63, len(type_counts)) | 1
        self._flags = np.zeros(type_counts.prod(), dtype=bool) if bits <= _MOST_FLAG_BITS else None
        self._keys: list[Ints] | None = [np.empty(0, dtype=np.int64)]
        self._unmerged = 0

    def add(self, profiles: Profiles) -> None:
        """Take in a batch."""
        if self._keys is None:
            return
        keys = np.einsum("rp,p->r", profiles, self._weights)
        if self._flags is not None:
            self._flags[keys] = True
            return
        self._keys.append(keys)
        self._unmerged += len(keys)
        if self._unmerged > MOST_DISTINCT:
            self.count()

    def count(self) -> int | None:
        """How many there have been, or None once they are too many to remember."""
        if self._flags is not None:
            return int(np.count_nonzero(self._flags))
        if self._keys is None:
            return None
        keys = np.concatenate(self._keys)
        keys.sort()
        keys = keys[np.r_[True, keys[1:] != keys[:-1]][: len(keys)]]
        self._keys, self._unmerged = [keys] if len(keys) <= MOST_DISTINCT else None, 0
        return None if self._keys is None else len(keys)

"""A series of builds on some inputs, and the slopes that can be read from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.problem import Floats, Indices, Mask
from iisframe.rebuild.decoding import STEP, Fit, Search, singles
from iisframe.rebuild.entries import ROUNDING, Entries

_MISSES = 6  # searches that may fail before it is taken that more builds are needed


class Slopes(NamedTuple):
    """How far each entry moves for a unit of each input, and whether it is known to be affine."""

    entries: Indices
    inputs: Indices
    slopes: Floats
    affine: Mask

    @classmethod
    def joined(cls, parts: list[Slopes]) -> Slopes:
        empty = np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0, bool)
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def where(self, kept: Mask) -> Slopes:
        return Slopes(*(part[kept] for part in self))  # type: ignore[arg-type]


class Trials:
    def __init__(
        self, entries: Entries, values: Floats, families: Indices, grain: float = 0.0
    ) -> None:
        self._entries, self._values, self._families, self._grain = entries, values, families, grain
        self._steps = np.zeros((len(families), 0))
        #: The entries that moved in some build, and by how much in each.
        self.moved: Indices = np.zeros(0, int)
        self._responses = np.zeros((0, 0))
        self._found: list[Slopes] = []
        self._explained: Indices = np.zeros(0, int)
        self._hints: list[Indices] = []
        self._failures: Counter[int] = Counter()

    def __len__(self) -> int:
        return self._steps.shape[1]

    @property
    def slopes(self) -> Slopes:
        return Slopes.joined(self._found)

    @property
    def pending(self) -> Indices:
        """The entries that moved, and that nothing explains yet."""
        return np.setdiff1d(self.moved, self._explained, assume_unique=True)

    def add(self, steps: Floats, entries: Indices, moves: Floats) -> None:
        moved = np.union1d(self.moved, entries)
        responses = np.zeros((len(moved), len(self) + 1))
        responses[moved.searchsorted(self.moved), :-1] = self._responses
        responses[moved.searchsorted(entries), -1] = moves
        self.moved, self._responses = moved, responses
        self._steps = np.column_stack([self._steps, steps])

    def suspects(self, entries: Indices) -> Mask:
        """Return the inputs that may act on any of these entries: none moved without it."""
        patterns = np.unique(self._responses[self.moved.searchsorted(entries)] == 0, axis=0)
        suspects = np.zeros(len(self._steps), bool)
        for still in patterns:
            suspects |= self._possible(still)
        return suspects

    def decode(self, entries: Indices, in_time: Callable[[], bool], last: bool = False) -> None:
        """Explain as many of these entries as the builds so far allow."""
        if not len(entries):
            return
        responses = self._responses[self.moved.searchsorted(entries)]
        sizes = np.linalg.norm(responses, axis=1)
        noise = ROUNDING * (2 * np.abs(self._entries.values(entries)) / sizes + 2 / STEP)
        active = np.flatnonzero(self._steps.any(axis=1))
        nearest, slopes, done = singles(self._steps[active], responses, noise, self._grain)
        self._keep(Slopes(entries, active[nearest], slopes, done).where(done))
        # Responses in proportion have the same inputs, so one search serves them all.
        if not len(rest := np.flatnonzero(~done)):
            return
        directions = np.round(responses[rest] / sizes[rest, None], 8)
        kinds = np.unique(directions, axis=0, return_inverse=True)[1].ravel()
        alike = np.split(rest[np.argsort(kinds, kind="stable")], np.bincount(kinds).cumsum()[:-1])
        misses = 0
        for same in sorted(alike, key=lambda same: (self._failures[entries[same[0]]], same[0])):
            if (misses >= _MISSES and not last) or not in_time():
                break
            fit = self._search(responses[same[0]], float(noise[same[0]]), last)
            misses = misses + 1 if fit is None else 0
            if fit is None:
                self._failures[entries[same[0]]] += 1
            else:
                count = len(fit.chosen)
                affine = fit.affine and not self._is_product(entries[same[0]], fit, noise[same[0]])
                scaled = np.outer(sizes[same] / sizes[same[0]], fit.slopes).ravel()
                places, inputs = entries[same].repeat(count), np.tile(fit.chosen, len(same))
                self._keep(Slopes(places, inputs, scaled, np.full(len(scaled), affine)))
                self._explained = np.union1d(self._explained, entries[same])

    def _is_product(self, entry: int, fit: Fit, noise: float) -> bool:
        """Return whether powers explain it too. With few builds, a line can fit them by chance."""
        base, values = self._entries.values(np.array([entry]))[0], self._values[fit.chosen]
        if not base or self._grain:
            return False
        powers = np.round(2 * fit.slopes * values / base) / 2
        expected = base * np.expm1(powers @ np.log1p(self._steps[fit.chosen] / values[:, None]))
        response = self._responses[self.moved.searchsorted(entry)]
        return bool(np.linalg.norm(expected - response) <= noise * np.linalg.norm(response))

    def _keep(self, slopes: Slopes) -> None:
        self._found.append(slopes)
        self._explained = np.union1d(self._explained, slopes.entries)

    def _possible(self, still: Mask) -> Mask:
        return np.asarray(self._steps.any(axis=1) & ~self._steps[:, still].any(axis=1), bool)

    def _search(self, response: Floats, noise: float, last: bool) -> Fit | None:
        moved = response != 0
        inputs = np.flatnonzero(self._possible(~moved))
        jumps = moved.sum() > 1 and np.ptp(response[moved]) <= 1e-4 * abs(response).max()
        if not len(inputs) or (jumps and not self._grain):
            return Fit(inputs[:0], np.zeros(0), False)  # it has no slope
        # Scalars come first, as the likeliest factors. The total of a family counts as one input.
        _, families, counts = np.unique(
            self._families[inputs], return_inverse=True, return_counts=True
        )
        order = np.argsort(counts[families], kind="stable")
        inputs, families = inputs[order], families[order]
        totals = sp.csr_array((np.ones(len(inputs)), (families, np.arange(len(inputs)))))
        parts = sp.vstack([sp.eye_array(len(inputs)), totals[counts > 2]], format="csr")
        search = Search(parts @ self._steps[inputs][:, moved], response[moved], noise, self._grain)
        hints = [np.flatnonzero(np.isin(inputs, hint)).tolist() for hint in self._hints]
        fit = search.determined(len(inputs), False) or search.sparse(hints)
        if fit is None and not (last and (fit := search.determined(len(inputs), True))):
            return None
        slopes = fit.slopes @ parts[fit.chosen]
        kept = np.flatnonzero(np.abs(slopes) > 1e-9 * (np.abs(fit.slopes) @ parts[fit.chosen]))
        if len(kept) < len(self):
            self._hints = [inputs[kept], *self._hints[:1]]
        return Fit(inputs[kept], slopes[kept], fit.affine)

"""Which few inputs explain how a number of the model moved over several builds.

Each build moves every input by its own random step, so an input has a signature: its steps.
The response of an entry is, to first order, a sparse combination of signatures. One is found by
lookup, two as signatures that are parallel once the response is projected out, and more by
orthogonal least squares (Chen, Billings and Luo, "Orthogonal least squares methods and their
application to non-linear system identification", 1989). A fit is believed only where chance
could hardly have given it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from iisframe.problem import Floats, Indices, Mask

#: The size of a fine step, as a share of the input. It bounds the error of the first order.
STEP = 1e-6
_CURVATURE = 10 * STEP
_CHANCE = math.log(1e-3)
_WORK = 200_000  # signatures to project in one search


class Fit(NamedTuple):
    """The response is `slopes @ signatures[chosen]`; to rounding if it is `affine`."""

    chosen: Indices
    slopes: Floats
    affine: bool


def singles(
    signatures: Floats, responses: Floats, noise: Floats, grain: float
) -> tuple[Indices, Floats, Mask]:
    """Return for each response the nearest signature, its slope, and whether it alone explains it.

    `noise` is the rounding error of each response as a share of it, and `grain` how closely
    two signatures can agree by chance alone.
    """
    distances, nearest = KDTree(_unit(np.abs(signatures))).query(_unit(np.abs(responses)))
    found = signatures[nearest]
    slopes = (found * responses).sum(1) / np.maximum((found * found).sum(1), 1e-300)
    distances = np.linalg.norm(responses - slopes[:, None] * found, axis=1)
    distances /= np.linalg.norm(responses, axis=1)
    checks = np.count_nonzero(responses, axis=1) - 1
    chance = math.log(len(signatures) * len(responses)) + checks * np.log(np.maximum(noise, grain))
    return nearest, slopes, (distances <= noise) & (chance < _CHANCE)


class Search:
    """The search for one response, among signatures with the likeliest first."""

    def __init__(self, signatures: Floats, response: Floats, noise: float, grain: float) -> None:
        self._sizes = np.linalg.norm(signatures, axis=1)
        self._size = float(np.linalg.norm(response))
        self._atoms, self._response = _unit(signatures), response / self._size
        self._noise, self._grain = noise, grain

    def sparse(self, hints: Sequence[Sequence[int]]) -> Fit | None:
        """Return the fit that is least likely to be chance. `hints` explained other responses."""
        best, least = None, _CHANCE
        for guess in self._guesses(hints):
            chosen, error = self._pruned(guess)
            if (
                error <= self._noise + _CURVATURE
                and (chance := self._chance(chosen, error)) < least
            ):
                best, least = self._fit(chosen), chance
                if best.affine:
                    break
        return best

    def determined(self, count: int, forced: bool) -> Fit | None:
        """Solve for the first `count` signatures, if there are builds enough for all of them."""
        if count > len(self._response) or np.linalg.matrix_rank(self._atoms[:count]) < count:
            return None
        chosen, error = self._pruned(list(range(count)))
        checked = count < len(self._response) and error <= self._noise + _CURVATURE
        # With builds to spare and still no fit, the response has a kink, and more will not help.
        forced = forced or count == 1 or count + 3 <= len(self._response)
        return self._fit(chosen) if checked or forced else None

    def _guesses(self, hints: Sequence[Sequence[int]]) -> Iterator[list[int]]:
        count, builds = self._atoms.shape
        parts = [[k for k in hint if k != out] for hint in hints for out in (None, *hint)]
        for start in ([], *parts):
            yield from self._greedy(start)
        for start in ([], *parts, *([k] for k in range(min(count, _WORK // count)))):
            if len(start) + 3 <= builds and count >= len(start) + 2:
                yield from self._pairs(start)

    def _residuals(self, start: list[int], *more: Floats) -> tuple[Floats, Floats]:
        """Return the signatures and the response, less what some of them explain."""
        basis = np.linalg.qr(np.vstack([self._atoms[start], *more]).T)[0]
        atoms, response = self._atoms, self._response
        return atoms - atoms @ basis @ basis.T, response - response @ basis @ basis.T

    def _greedy(self, start: list[int]) -> Iterator[list[int]]:
        chosen = list(start)
        while len(chosen) < len(self._response):
            atoms, rest = self._residuals(chosen)
            if (error := np.linalg.norm(rest)) <= self._noise + _CURVATURE:
                yield list(chosen)
            if error <= self._noise or (start and len(chosen) > len(start)):
                return
            chosen.append(int(np.argmax(np.abs(_unit(atoms, 1e-9) @ rest))))

    def _pairs(self, start: list[int]) -> Iterator[list[int]]:
        atoms = _unit(self._residuals(start, self._response)[0], 1e-9)
        kept = np.flatnonzero(atoms.any(axis=1))
        order = kept[np.argsort(np.abs(atoms[kept] @ np.cos(np.arange(atoms.shape[1]))))]
        for gap in (1, 2):
            cosines = np.abs(np.einsum("ij,ij->i", atoms[order[:-gap]], atoms[order[gap:]]))
            if len(cosines) and cosines[k := int(np.argmax(cosines))] > 1 - 1e-7:
                yield [*start, int(order[k]), int(order[k + gap])]

    def _solve(self, chosen: list[int]) -> tuple[Floats, float]:
        atoms = self._atoms[chosen].T
        weights = np.asarray(np.linalg.lstsq(atoms, self._response)[0], float)
        return weights, float(np.linalg.norm(atoms @ weights - self._response))

    def _pruned(self, chosen: list[int]) -> tuple[list[int], float]:
        """Drop the signatures that only fit rounding or curvature."""
        weights, error = self._solve(chosen)
        while len(chosen) > 1:
            weakest = int(np.argmin(np.abs(weights)))
            others = chosen[:weakest] + chosen[weakest + 1 :]
            lighter, without = self._solve(others)
            chance = self._odds(error, without, len(chosen)) + math.log(len(self._atoms))
            if without > self._noise + _CURVATURE or (without > self._noise and chance < _CHANCE):
                break
            chosen, weights, error = others, lighter, without
        return chosen, error

    def _odds(self, error: float, before: float, count: int) -> float:
        """Return the log of the chance that `count` given signatures cut the error this far."""
        share = max(error, self._noise / 10) / max(before, 1e-300)
        return (len(self._response) - count) * math.log(max(share, self._grain))

    def _chance(self, chosen: list[int], error: float) -> float:
        # A curved response leaves an error in which a small term could hide, until two builds
        # are to spare.
        if error > self._noise and len(self._response) < len(chosen) + 2:
            return 0.0
        return math.log(math.comb(len(self._atoms), len(chosen))) + self._odds(
            error, 1, len(chosen)
        )

    def _fit(self, chosen: list[int]) -> Fit:
        weights, error = self._solve(chosen)
        slopes = weights * self._size / self._sizes[chosen]
        return Fit(np.array(chosen), slopes, error <= self._noise)


def _unit(vectors: Floats, least: float = 0.0) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    unit: Floats = vectors / np.where(lengths > least, lengths, np.inf)
    return unit

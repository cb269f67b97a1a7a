"""Randomised thermal relaxation (Amaldi, Belotti and Hauser 2005), in batches."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.cover.distances import HalfSpaces, least
from iisframe.numerics.blas import one_thread
from iisframe.problem import Floats, Indices, Sparse

#: In units of the typical distance from the point to a limit.
_TEMPERATURES = np.geomspace(1.0, 3e-4, 28)
_STEPS = np.geomspace(0.6, 0.05, 60)  # at one temperature, and as a share of it
_MOMENTUM = 0.7
_BAND = 5.0  # temperatures; a limit that is further off hardly pulls
_SAMPLE_PER_COLUMN, _BATCHES = 60, 6
_MOST_ENTRIES = 6_000_000  # in a sample
_MOST_WHITENED = 1500  # columns


class Thermal:
    """Moves a point towards the limits that it misses, by less the further off they are.

    As the temperature falls, limits that are missed by far stop pulling: those are the cover.
    The point (x, 1) is kept as a direction of unit length, in a metric in which the normals are
    uncorrelated. Temperatures are then angles, whatever the scale of the rows and of x.
    """

    def __init__(self, spaces: HalfSpaces, rng: np.random.Generator) -> None:
        self.spaces, self.rng, self.run = spaces, rng, spaces.task.run
        problem = spaces.task.problem
        self._width = problem.n_columns + 1
        affordable = _MOST_ENTRIES * problem.n_rows // max(problem.matrix.nnz, 1)
        self._size = max(min(_SAMPLE_PER_COLUMN * self._width, affordable), 3000)
        sample = self._normals(least(rng.random(len(spaces)) * spaces.on_row, self._size))
        self._metric, self._inverse = _metric(sample)
        self._outwards = self._inverse(np.eye(1, self._width, self._width - 1)[0])
        self._start = -self._inverse(np.ones(sample.shape[0]) @ sample / sample.shape[0])

    def cool(self) -> Iterator[tuple[Floats, float]]:
        """Yield the point at each temperature, with the weight of the limits that it misses."""
        spaces = self.spaces
        direction = self._normalised(self._start, 1.0)
        misses = spaces.misses(direction[:-1] / direction[-1])
        for temperature in _TEMPERATURES.tolist():
            self.run.tick()
            # The nearest limits, and a random sample of them where too many are near.
            distances = np.abs(np.where(spaces.hard, np.minimum(misses, 0), misses))
            keys = np.maximum(distances * direction[-1], _BAND * temperature)
            keys += temperature * self.rng.random(len(keys))
            with one_thread():
                direction = self._relax(direction, least(keys, self._size), temperature)
            point = direction[:-1] / direction[-1]
            misses = spaces.misses(point)
            yield point, float(spaces.weights @ (misses > 0))

    def _relax(self, direction: Floats, chosen: Indices, temperature: float) -> Floats:
        normals, count = self._normals(chosen), max(_BATCHES * len(chosen) // self._size, 1)
        hard, weights = self.spaces.hard[chosen], self.spaces.weights[chosen]
        weights = np.where(hard, 4 * weights.max(), weights)
        parts = np.array_split(self.rng.permutation(len(chosen)), count)
        batches = [(normals[part], hard[part], weights[part]) for part in parts]
        self.run.work += len(_STEPS) * (5e-5 + 2e-9 * normals.size / count)
        velocity = np.zeros(self._width)
        for k, share in enumerate(_STEPS.tolist()):
            batch, firm, weight = batches[k % count]
            miss = batch @ direction / temperature
            # A limit that barely holds pulls too, so that the point ends with room to spare.
            pull = weight * np.exp(np.where(miss > 0, -miss * ~firm, 3 * miss))
            pull *= self.rng.exponential(size=len(pull))
            force = pull @ batch
            step = self._inverse(force) - (force @ direction) * direction
            velocity = _MOMENTUM * velocity + (1 - _MOMENTUM) * self._unit(step)
            direction = self._normalised(direction - share * temperature * velocity, temperature)
        return direction

    def _normals(self, chosen: Indices) -> Sparse:
        normals = self.spaces.homogeneous(chosen)
        return normals.toarray() if 4 * normals.nnz > len(chosen) * self._width else normals

    def _unit(self, vector: Floats) -> Floats:
        unit: Floats = vector / max(math.sqrt(abs(vector @ self._metric(vector))), 1e-150)
        return unit

    def _normalised(self, direction: Floats, temperature: float) -> Floats:
        """Return the nearest unit direction whose last entry is safely positive."""
        outwards = self._outwards
        lack = 0.1 * temperature * np.sqrt(outwards[-1]) - direction[-1]
        return self._unit(direction + max(lack, 0.0) / outwards[-1] * outwards)


def _metric(normals: Sparse) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
    """Return the products with the normals' second moments, and with their inverse."""
    count, width = normals.shape
    squares = np.ones(count) @ (normals * normals) / count
    squares[squares == 0] = squares.max() or 1.0
    if width > _MOST_WHITENED:
        return (lambda v: v * squares), (lambda v: v / squares)
    with one_thread():
        moments = normals.T @ normals / count
        moments = moments.toarray() if sp.issparse(moments) else moments
        np.fill_diagonal(moments, squares * (1 + 1e-9))
        inverse = np.linalg.inv(moments)
    return moments.dot, inverse.dot

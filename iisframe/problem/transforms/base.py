"""The one shape of a derived problem."""

from __future__ import annotations

from abc import ABC, abstractmethod

from iisframe.problem.arrays import Floats, Mask
from iisframe.problem.problem import Problem


class Transform(ABC):
    """`problem` is derived from `parent`. Subsystems go down to it, and points come back."""

    parent: Problem
    problem: Problem

    @abstractmethod
    def apply(self, active: Mask) -> Mask:
        """Return the subsystem of `problem` that stands for one of `parent`."""

    @abstractmethod
    def invert(self, point: Floats) -> Floats:
        """Return a point of `problem` as values of the parent's variables."""

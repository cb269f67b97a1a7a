"""One subsystem whose verdict is in doubt."""

from __future__ import annotations

from functools import cached_property
from time import monotonic
from typing import Protocol

import numpy as np

from iisframe.engine.checked import CheckedOracle
from iisframe.engine.choice import Kind
from iisframe.engine.doubts.arithmetic import Arithmetic
from iisframe.engine.doubts.curved import Curved
from iisframe.engine.doubts.polishing import Polisher
from iisframe.engine.evidence import UNDECIDED, Evidence
from iisframe.engine.run import Run
from iisframe.oracle import Outcome
from iisframe.problem import Mask, Problem


class Asker(Protocol):
    """What the remedies need of a Checker."""

    run: Run
    problem: Problem
    named: Kind | None
    oracle: CheckedOracle
    arithmetic: Arithmetic

    def check(self, active: Mask, seconds: float) -> Evidence: ...
    def plain(self, active: Mask, seconds: float) -> Evidence: ...
    def recheck(self, active: Mask, seconds: float) -> Evidence: ...
    def with_oracle(self, kind: Kind) -> Asker: ...


class Case:
    """A question to a checker, and the best answer so far."""

    def __init__(
        self, checker: Asker, active: Mask, seconds: float, *, wants_ray: bool = False
    ) -> None:
        self.checker, self.active, self.seconds = checker, active, seconds
        self.run, self.problem, self.wants_ray = checker.run, checker.problem, wants_ray
        self.handle, self.arithmetic = checker.oracle.handle, checker.arithmetic
        self.answer = UNDECIDED
        #: The oracle whose verdict is in doubt.
        self.doubted = self.handle.last
        self._began = monotonic()

    @property
    def left(self) -> float:
        return self.seconds - (monotonic() - self._began)

    @property
    def core(self) -> Mask:
        return self.active if self.answer.core is None else self.answer.core

    @cached_property
    def curved(self) -> Curved | None:
        """Interval arithmetic on the subsystem, if it has a nonlinear row."""
        if not (rows := list(self.problem.nonlinear)):
            return None
        limits = self.problem.limits(self.active)
        live = np.isfinite(limits.row_lower[rows]) | np.isfinite(limits.row_upper[rows])
        return Curved(self.run, self.problem, self.active) if live.any() else None

    @property
    def rejected(self) -> Outcome:
        assert self.answer.rejected is not None
        return self.answer.rejected

    @cached_property
    def polisher(self) -> Polisher:
        near, kind = self.rejected.point, self.checker.named
        assert near is not None
        return Polisher(self.run, self.problem, kind, self.active, near, self.left)

"""The one place where a plugin is called."""

from __future__ import annotations

import math
import weakref
from contextlib import suppress
from typing import Literal

from iisframe.engine.run import Run, log
from iisframe.errors import IISFrameError
from iisframe.oracle import Basis, FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Mask, Problem

Route = Literal["check", "screen", "recheck"]

_GRACE_SECONDS = 1.0


class OracleHandle:
    """An oracle on one problem: built when first asked, counted, and replaced if it fails."""

    def __init__(
        self, run: Run, problem: Problem, kind: type[FeasibilityOracle] | None = None
    ) -> None:
        self.run, self.problem, self.kind = run, problem, kind or run.oracle
        self.tolerance = run.tolerance
        self._oracle: FeasibilityOracle | None = None

    def offers(self, route: Route) -> bool:
        return getattr(self.kind, route) is not getattr(FeasibilityOracle, route)

    def ask(self, active: Mask, route: Route = "check", seconds: float = math.inf) -> Outcome:
        """The oracle's own word, unchecked. Whatever goes wrong in it is UNKNOWN."""
        run = self.run
        if not self.offers(route):
            return Outcome(Verdict.UNKNOWN)
        run.tick()
        if not self.problem.is_linear:
            # Branching can outlast a whole budget, and its work is known only afterwards.
            seconds = min(seconds, run.work_limit - run.work + _GRACE_SECONDS)
        try:
            outcome = getattr(self._built(), route)(active.copy(), min(seconds, run.remaining))
            if not isinstance(outcome, Outcome) or not isinstance(outcome.verdict, Verdict):
                raise TypeError(f"{route} returned {outcome!r} instead of an Outcome")
        except IISFrameError:
            raise
        except Exception as error:
            log.info("the oracle failed", exc_info=True)
            self.reset()
            outcome = Outcome(Verdict.UNKNOWN, reason=f"{type(error).__name__}: {error}")
        run.count(self.kind, self.problem, outcome.iterations)
        if outcome.verdict is Verdict.UNKNOWN and route == "check":
            run.trouble = outcome.reason or run.trouble
        return outcome

    def basis(self) -> Basis | None:
        """Only ever a hint to the exact proof, so a faulty one can do no harm."""
        if self._oracle is None or "basis" not in self.kind.gives:
            return None
        with suppress(Exception):
            basis = self._oracle.basis()
            if basis and (len(basis.rows), len(basis.columns)) == self.problem.matrix.shape:
                return basis
        return None

    def reset(self) -> None:
        """Make the next question a cold start."""
        if self._oracle is not None:
            self._oracle = None
            self._close()

    def _built(self) -> FeasibilityOracle:
        if self._oracle is None:
            self._oracle = self.kind(self.problem, self.tolerance, self.run.options_for(self.kind))
            self._close = weakref.finalize(self, _close, self._oracle)
        return self._oracle


def _close(oracle: FeasibilityOracle) -> None:
    with suppress(Exception):
        oracle.close()

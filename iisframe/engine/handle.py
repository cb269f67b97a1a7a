"""The one place where a plugin is called."""

from __future__ import annotations

import math
import weakref
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from time import monotonic
from typing import Literal

from iisframe.engine.choice import Kind
from iisframe.engine.run import Run, log
from iisframe.engine.turns import turns
from iisframe.errors import IISFrameError
from iisframe.oracle import Basis, FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Mask, Problem

Route = Literal["check", "screen", "recheck"]

_GRACE_SECONDS = 1.0
_LEAST_TURN = 0.08  # seconds
_SECOND_TRY = 0.03  # of the limit on a solve, for a global oracle after a local one has failed
_PATIENCE = 0.5  # seconds for a global oracle, where a local one could take over
# Nonlinear rows. A global solver may refute feasible flowsheets of more, by its tolerances.
_MOST_CURVED = 100
_SETUP_SECONDS = 2e-5  # for each nonzero: what loading a model and presolving it may take


class OracleHandle:
    """The oracles on one problem: built when first asked, counted, and replaced if they fail.

    Given a `kind`, it is that oracle alone. Otherwise a test that one oracle declines, leaves
    undecided or stalls on goes to the next that the run allows.
    """

    def __init__(self, run: Run, problem: Problem, kind: Kind | None = None) -> None:
        self.run, self.problem = run, problem
        #: The oracle whose declarations hold for every answer.
        self.kind = kind or run.choice.general(problem)
        #: The oracle that gave the latest answer.
        self.last = self.kind
        self.tolerance = run.tolerance
        self._named = kind is not None
        self._oracles: dict[Kind, tuple[FeasibilityOracle, weakref.finalize[..., object]]] = {}
        self._doubted: Kind | None = None

    @cached_property
    def _entrants(self) -> list[Kind]:
        return [self.kind] if self._named else self.run.choice.entrants(self.problem)

    def offers(self, route: Route) -> bool:
        return _offers(self.kind, route)

    def ask(self, active: Mask, route: Route = "check", seconds: float = math.inf) -> Outcome:
        """An oracle's own word, unchecked. Whatever goes wrong in it is UNKNOWN."""
        run = self.run
        if not self.offers(route):
            return Outcome(Verdict.UNKNOWN)
        if not self.problem.is_linear:
            # Branching can outlast a whole budget, and its work is known only afterwards.
            seconds = min(seconds, run.work_limit - run.work + _GRACE_SECONDS)
        deadline = monotonic() + min(seconds, run.remaining)
        local = None if self._named or route == "screen" else run.choice.stand_in(self.problem)
        if local is None:
            return self._in_turns(active, route, deadline)
        return self._with_stand_in(local, active, route, deadline)

    def _with_stand_in(self, local: Kind, active: Mask, route: Route, deadline: float) -> Outcome:
        """Global oracles keep a nonlinear problem for as long as they are quick."""
        run = self.run
        if not run.choice.starts_locally(self.problem):
            outcome = self._in_turns(active, route, min(deadline, monotonic() + _PATIENCE))
            lacks_optimum = self.problem.cost.any() and outcome.objective is None
            settled = outcome.verdict is Verdict.FEASIBLE and not lacks_optimum
            if settled or outcome.verdict is Verdict.INFEASIBLE or monotonic() >= deadline:
                return outcome
        run.choice.locally = True
        outcome = self._ask(local, active, route, max(deadline - monotonic(), 0.0))
        if outcome.verdict is Verdict.INFEASIBLE or outcome.objective is not None:
            run.oracle = local  # from here on, results claim no more than it can
        if outcome.verdict is not Verdict.UNKNOWN or run.oracle.local:
            run.trouble = outcome.reason or run.trouble
            return outcome
        if run.members:  # a conflict is known, and no further test is worth a long wait
            deadline = min(deadline, monotonic() + _SECOND_TRY * run.settings.solve_time_limit)
        second = self._in_turns(active, route, deadline)
        curved = self.problem.rows_of(active)[list(self.problem.nonlinear)]
        if second.verdict is Verdict.INFEASIBLE and curved.sum() > _MOST_CURVED:
            self.last, run.trouble = local, outcome.reason
            return outcome
        return second

    def _in_turns(self, active: Mask, route: Route, deadline: float) -> Outcome:
        run, outcome = self.run, Outcome(Verdict.UNKNOWN)
        given_up: set[Kind] = set()
        declined = True
        for kind, turn in self._turns(route, deadline, given_up):
            if kind in given_up:
                continue
            began = monotonic()
            latest = self._ask(kind, active, route, max(min(turn, deadline - began), 0.0))
            outcome = outcome if latest.declined else latest
            declined &= latest.declined
            if latest.verdict is not Verdict.UNKNOWN or monotonic() >= deadline:
                break
            if latest.declined or monotonic() - began < turn / 2:
                given_up.add(kind)
        if declined and self.kind not in given_up:
            outcome = self._ask(self.kind, active, route, max(deadline - monotonic(), 0.0))
        if outcome.verdict is Verdict.UNKNOWN and route == "check":
            run.trouble = outcome.reason or run.trouble
        return outcome

    def _turns(
        self, route: Route, deadline: float, given_up: set[Kind]
    ) -> Iterator[tuple[Kind, float]]:
        problem, run = self.problem, self.run
        doubted, self._doubted = self._doubted, None
        if route == "screen" or (problem.is_linear and not doubted):
            # An undecided linear program is best put in another form first.
            yield self.kind, math.inf
            return
        able = [kind for kind in self._entrants if _offers(kind, route)]
        if problem.is_linear or problem.cost.any() or len(able) <= 1:
            # A search for the least cost has no use for half a result.
            yield from ((kind, math.inf) for kind in able)
        else:
            able = [kind for kind in able if kind is not doubted]
            least = _LEAST_TURN + _SETUP_SECONDS * problem.matrix.nnz
            allowed = min(deadline - monotonic(), run.settings.solve_time_limit)
            for kind, turn in turns(
                able, run.choice.records, self.kind, least, allowed, lambda: deadline - monotonic()
            ):
                alone = given_up | {kind} >= set(able)
                yield kind, math.inf if alone else turn
                if alone:
                    return

    def _ask(self, kind: Kind, active: Mask, route: Route, seconds: float) -> Outcome:
        run, self.last = self.run, kind
        run.tick()
        began = monotonic()
        try:
            outcome = getattr(self._built(kind), route)(active.copy(), seconds)
            if not isinstance(outcome, Outcome) or not isinstance(outcome.verdict, Verdict):
                raise TypeError(f"{route} returned {outcome!r} instead of an Outcome")
        except IISFrameError:
            raise
        except Exception as error:
            log.info("the oracle failed", exc_info=True)
            self._drop(kind)
            outcome = Outcome(Verdict.UNKNOWN, reason=f"{type(error).__name__}: {error}")
        if not outcome.declined:
            decided = outcome.verdict is not Verdict.UNKNOWN
            run.count(kind, self.problem, outcome.iterations)
            if route == "check" and not self.problem.is_linear and len(self._entrants) > 1:
                run.choice.records[kind].add(monotonic() - began, decided)
        return outcome

    def basis(self) -> Basis | None:
        """Only ever a hint to the exact proof, so a faulty one can do no harm."""
        if self.last not in self._oracles or "basis" not in self.last.gives:
            return None
        with suppress(Exception):
            basis = self._oracles[self.last][0].basis()
            if basis and (len(basis.rows), len(basis.columns)) == self.problem.matrix.shape:
                return basis
        return None

    def reset(self) -> None:
        """Doubt the latest answer: its oracle starts from cold, and others get the next test."""
        self._doubted = self.last
        self._drop(self.last)

    def _drop(self, kind: Kind) -> None:
        if kind in self._oracles:
            self._oracles.pop(kind)[1]()

    def _built(self, kind: Kind) -> FeasibilityOracle:
        if kind not in self._oracles:
            oracle = kind(self.problem, self.tolerance, self.run.options_for(kind))
            self._oracles[kind] = oracle, weakref.finalize(self, _close, oracle)
        return self._oracles[kind][0]


def _offers(kind: Kind, route: Route) -> bool:
    return getattr(kind, route) is not getattr(FeasibilityOracle, route)


def _close(oracle: FeasibilityOracle) -> None:
    with suppress(Exception):
        oracle.close()

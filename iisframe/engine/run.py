"""One analysis in progress: its oracle, its clock and its counters."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from time import monotonic
from typing import Any, Literal

import numpy as np

from iisframe.config import Settings
from iisframe.engine.choice import Choice, Kind
from iisframe.engine.progress import Progress, ProgressCallback
from iisframe.oracle import FeasibilityOracle, oracle_name
from iisframe.oracle.registry import is_automatic
from iisframe.problem import Mask, Problem

log = logging.getLogger("iisframe")

_REPORT_EVERY = 0.1
_NAMING_SECONDS = 2e-5


class Exhausted(Exception):
    """The time or the work allowed has run out."""


class Run:
    def __init__(
        self,
        oracle: type[FeasibilityOracle],
        settings: Settings,
        progress: ProgressCallback | None = None,
        executor: Executor | None = None,
        started: float | None = None,
    ) -> None:
        self.oracle, self.settings = oracle, settings
        self.choice = Choice(oracle, is_automatic(settings.oracle))
        self.progress, self.executor = progress, executor
        self.tolerance = settings.tolerance
        self.started = monotonic() if started is None else started
        limit = settings.time_limit
        self.deadline = self._end = math.inf if limit is None else self.started + limit
        self.solves = self.iterations = 0
        #: An estimate of solver seconds from counts alone. Budgets in it are repeatable.
        self.work = 0.0
        self.max_solve_work = 0.0  # the work of one solve
        self.last_work = 0.0  # that of the latest
        self.last_oracle = oracle
        self.work_limit = math.inf
        self.stopped: Literal["time_limit", "interrupted"] | None = None
        #: Why the last undecided solve was undecided.
        self.trouble = ""
        #: Whether every "infeasible" must be confirmed before it is acted on.
        self.double_check = False
        #: Whether an exact proof was given up for the length of its numbers.
        self.over_budget = False
        self.stage, self.members = "starting", 0
        self._reported = -math.inf

    @property
    def seconds(self) -> float:
        return monotonic() - self.started

    @property
    def remaining(self) -> float:
        return min(self.deadline, self._end) - monotonic()

    def hold_back(self, members: int) -> None:
        """End early enough to name an answer of this many members within the time limit."""
        self.members = members
        if (limit := self.settings.time_limit) is not None:
            self._end = self.started + max(limit - _NAMING_SECONDS * members, limit / 2)

    @property
    def automatic(self) -> bool:
        """Whether the user left the choice of oracle to us."""
        return self.choice.automatic

    def oracles_for(self, problem: Problem, *, local: bool = False) -> list[Kind]:
        """The global, or the local, oracles that may be used on a problem, best first."""
        return self.choice.oracles_for(problem, local=local)

    def others(self, problem: Problem, kind: Kind) -> list[Kind]:
        """The other solvers that take a problem, local ones last; none if the user named one."""
        able = self.oracles_for(problem) + self.oracles_for(problem, local=True)
        return [other for other in able if self.automatic and other.name != kind.name]

    def options_for(self, oracle: type[FeasibilityOracle]) -> Mapping[str, Any]:
        return self.settings.options.get(oracle_name(oracle), {})

    def tick(self) -> None:
        """Call often: raises Exhausted when the work must stop, and reports progress."""
        now = monotonic()
        if now >= min(self.deadline, self._end) or self.work >= self.work_limit or self.stopped:
            raise Exhausted
        if self.progress and now - self._reported >= _REPORT_EVERY:
            self._report()

    def begin(self, stage: str, members: int | None = None) -> None:
        self.stage = stage
        self.members = self.members if members is None else members
        log.debug("%s: %d members, after %d solves", stage, self.members, self.solves)
        if self.progress:
            self._report()

    def _report(self) -> None:
        self._reported = monotonic()
        if self.progress:
            self.progress(Progress(self.stage, self.members, self.solves, self.seconds))

    def count(self, oracle: type[FeasibilityOracle], problem: Problem, iterations: int) -> None:
        self.solves += 1
        self.iterations += iterations
        size = problem.matrix.nnz + 5 * problem.n_rows
        warm = problem.is_linear or "incremental" in oracle.gives
        work = _work(oracle, size, iterations, warm=warm)
        self.last_work, self.last_oracle = work, oracle
        self.work, self.max_solve_work = self.work + work, max(self.max_solve_work, work)

    def cold_work(self, problem: Problem, active: Mask) -> float:
        """A guess at the work of solving a linear subsystem from nothing."""
        lengths = np.diff(problem.matrix.indptr)[problem.rows_of(active)]
        iterations = min(len(lengths), 3 * problem.n_columns) // 3
        return _work(self.oracle, int(lengths.sum()) + 5 * len(lengths), iterations, warm=True)

    @contextmanager
    def budget(self, work: float = math.inf, seconds: float = math.inf) -> Iterator[None]:
        """Give an optional step its own allowance; running out of it just ends the step."""
        outer = self.work_limit, self.deadline
        self.work_limit = min(self.work_limit, self.work + work)
        self.deadline = min(self.deadline, monotonic() + seconds)
        try:
            yield
        except Exhausted:
            if self.work >= outer[0] or monotonic() >= min(outer[1], self._end) or self.stopped:
                raise
        finally:
            self.work_limit, self.deadline = outer

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """End the block quietly at the time limit or on Ctrl-C, and remember which it was."""
        try:
            yield
        except Exhausted:
            if monotonic() >= self._end:
                self.stopped = self.stopped or "time_limit"  # rather than one step's budget
        except KeyboardInterrupt:
            self.stopped = "interrupted"


def _work(oracle: type[FeasibilityOracle], size: int, iterations: int, *, warm: bool) -> float:
    """Fitted to simplex solves of the Netlib models; only the order of magnitude matters."""
    if oracle.local:  # each solve builds derivatives, and each iteration factorises
        return oracle.overhead + 0.02 + 2e-5 * size + iterations * (5e-4 + 1e-6 * size)
    setup = 3e-4 + 4e-8 * size if warm else 5e-3 + 2e-6 * size
    return oracle.overhead * (1 + size / 2000) + setup + iterations * (2e-5 + 3e-9 * size)

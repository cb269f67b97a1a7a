"""What every analysis is given."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from iisframe.engine import Checker, Run
from iisframe.engine.run import log
from iisframe.oracle import Verdict, oracle_name
from iisframe.problem import Floats, Mask, Member, Problem, describe
from iisframe.problem.guidance import Guidance
from iisframe.problem.names.rebuilder import Rebuilder
from iisframe.results import Stats, Status

_DETAIL_SECONDS = 1e-4


@dataclass(frozen=True, eq=False)
class Task:
    run: Run
    problem: Problem
    guidance: Guidance
    #: What an IIS should have fewest of.
    priority: Literal["rows", "columns"] = "rows"
    seed: int = 0
    #: Where the user allows it, the way to run their own code again.
    rebuilder: Rebuilder | None = None

    @cached_property
    def checker(self) -> Checker:
        """One warm solver on the whole model, for every search of the analysis."""
        return Checker(self.run, self.problem)

    @property
    def whole(self) -> Mask:
        removed = self.guidance.removed
        return self.problem.members if removed is None else self.problem.members & ~removed

    def in_full(self, members: Mask) -> Mask:
        """The whole soft rows and groups: a reader takes each for one thing."""
        return self.guidance.closed(self.problem.both_sides(members)) & ~self.guidance.hard

    def guided(self, guidance: Guidance) -> Task:
        other = replace(self, guidance=guidance)
        vars(other)["checker"] = self.checker
        return other

    def keeping_assumptions(self) -> Task:
        """The task for analyses that change the model: what rows took as a constant stays."""
        if not (assumed := list(self.problem.labels.assumed_columns())):
            return self
        held = self.guidance.hard.copy()
        held[self.problem.slots.fixed][assumed] = True
        return self.guided(self.guidance.holding(held & self.problem.members))

    def common(self, verdict: Verdict, method: str) -> dict[str, Any]:
        """The fields that all results have."""
        run = self.run
        name = oracle_name(run.oracle)
        stats = Stats(name, method, run.solves, run.iterations, run.seconds, run.stopped)
        log.info("%s: %s", verdict.value, stats)
        return {"status": Status(verdict.value), "stats": stats, "problem": self.problem}

    def describe(self, members: Mask) -> tuple[Member, ...]:
        """The members by name; with no details where those would overrun the time limit."""
        run, limit = self.run, self.run.settings.time_limit
        left = math.inf if limit is None else 1.05 * limit + 0.5 - run.seconds
        in_time = np.count_nonzero(members) * _DETAIL_SECONDS <= max(left, 0.1)
        return describe(self.problem, members, detailed=bool(in_time))

    def named(self, point: Floats | None) -> dict[str, float] | None:
        """The values of the user's own variables, by name."""
        if point is None:
            return None
        labels = self.problem.labels
        added = set(labels.auxiliary_columns())
        values = (point[: self.problem.n_columns] + 0.0).tolist()
        return {labels.name("column", j): v for j, v in enumerate(values) if j not in added}

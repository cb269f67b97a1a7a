"""The smallest change to limits, bounds and fixings that makes a model feasible."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from iisframe.analyses.cover.search import Covering
from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.iis.pool import SearchPool
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.relax.norms import Stretching
from iisframe.analyses.relax.together import changes_to
from iisframe.analyses.repair.changes import Trial, tried
from iisframe.analyses.repair.setters import with_sound_setters
from iisframe.analyses.task import Task
from iisframe.analyses.uncrossing import uncrossed
from iisframe.errors import OracleError, UsageError
from iisframe.oracle import Verdict, oracle_name
from iisframe.problem import Floats, Mask
from iisframe.problem.transforms.elastic import Elastic, relative_prices
from iisframe.results import Repair

NORMS = ("l1", "linf", "l2", "count")
IMPOSSIBLE = "No change to the limits that may move can make the model feasible."
UNCONFIRMED = (
    "The repaired model could not be confirmed feasible: the changes suffice only within "
    "the solver's tolerance, so the limits may have to move a little further."
)

_COUNT_WORK = 20.0


def require_minimiser(task: Task) -> None:
    if not task.checker.minimises:
        name = oracle_name(task.run.oracle)
        raise OracleError(f"a repair needs an oracle that minimises, and {name!r} does not")


def verdict_of(task: Task) -> Verdict:
    pool = SearchPool(task, task.whole)
    pool.locate()
    return pool.answer.verdict


@dataclass
class Repairing:
    task: Task
    norm: str = "l1"
    relative: bool = False
    optimise: bool = False
    verdict: Verdict = Verdict.UNKNOWN
    #: No limit may pass zero, and no bound its domain's. Only for the l1 norm.
    keep_signs: bool = False
    stretching: Stretching[Elastic] | None = None
    optimal: bool = False
    trial: Trial | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.task, notes = uncrossed(self.task)
        self.notes += notes
        self.model = Levers(self.task, domains=False)  # `applied` widens a domain

    def search(self) -> None:
        task = self.task
        require_minimiser(task)
        if self.optimise and task.problem.objective is None:
            raise UsageError("optimise needs a model with exactly one objective, a linear one")
        if self.verdict is Verdict.UNKNOWN:
            self.verdict = verdict_of(task)
        if self.verdict is not Verdict.FEASIBLE:
            task.run.begin("looking for the smallest repair")
            self._stretch()

    def _stretch(self) -> None:
        task = self.task
        soft = task.whole & ~task.guidance.hard
        stretching = self.stretching = self._program(soft)
        proven = stretching.least_sum()
        if stretching.point is None:
            self.notes += [IMPOSSIBLE] if stretching.impossible else undecided(task.run)
            return
        if self.verdict is Verdict.UNKNOWN and proven and stretching.priced.any():
            self.verdict = Verdict.INFEASIBLE
        if self.norm == "count":
            stretching, proven = self._fewest(stretching)
        elif self.norm != "l1":
            proven = (
                stretching.least_maximum if self.norm == "linf" else stretching.least_squares
            )()
        self.optimal = proven and not (task.run.oracle.local and task.problem.nonlinear)
        if not proven:
            self.notes += undecided(task.run)
        self._choose_among_smallest(stretching)
        if task.problem.nonlinear:
            cost = self._aim(stretching) if self.optimise else stretching.problem.cost
            with task.run.budget(seconds=min(1 + task.run.seconds, task.run.remaining / 2)):
                stretching.drop_noise(cost)
        self.trial = tried(self.model, stretching, solve=True)

    def _program(self, soft: Mask) -> Stretching[Elastic]:
        problem, weights = self.task.problem, self.task.guidance.weights
        prices = np.ones(problem.size) if weights is None else weights.copy()
        if self.relative:
            prices *= relative_prices(problem)
        stretching = Stretching(self.task.run, form := Elastic(problem, soft, prices))
        if self.keep_signs:
            inward = np.where(form.lowers, form.limits >= 0, form.limits < 0)
            ends = np.array([*map(Levers(self.task).domain_of, form.numbers.tolist())])
            room = np.abs(ends.reshape(-1, 2) - form.limits[:, None]).min(axis=1)
            room = np.minimum(room, np.where(inward, np.abs(form.limits), np.inf))
            stretching.cap(room * stretching.prices)
        return stretching

    def _fewest(self, stretching: Stretching[Elastic]) -> tuple[Stretching[Elastic], bool]:
        """A least cover among the members that can move, each then moved as little as may be."""
        task = self.task
        immovable = task.whole.copy()
        immovable[task.problem.slots.limits] = False
        covering = Covering(task.guided(task.guidance.holding(immovable)))
        limited = math.isfinite(task.run.remaining)
        with task.run.budget(math.inf if limited else _COUNT_WORK, 0.8 * task.run.remaining):
            covering.search("exact", 7)
        if covering.members is not None:
            fewer = self._program(covering.members)
            fewer.least_sum()
            if fewer.point is not None:
                self.stretching = fewer
                return fewer, covering.settled
        return stretching, False

    def _choose_among_smallest(self, stretching: Stretching[Elastic]) -> None:
        problem, first = self.task.problem, stretching.first
        if self.norm == "l2" or (self.norm == "linf" and not self.optimise):
            stretching.least_sum()  # these norms are blind to small needless changes
        if self.norm != "linf" or not self.optimise:
            stretching.hold_total()
        if self.optimise:
            factors = problem.slots.numbers(problem.slots.fixed, problem.labels.objective_factors())
            stretching.forbid(np.isin(stretching.form.numbers, factors))
            cost = self._aim(stretching)
        else:
            cost = np.zeros(stretching.problem.n_columns)
            # A limit of zero mostly states a sign or a balance, and is rarely the mistake.
            cost[first:] = stretching.prices * (stretching.form.limits == 0)
            if problem.nonlinear or not (stretching.priced * cost[first:]).any():
                return
        answer = stretching.minimise(stretching.problem.replace(cost=cost))
        if answer.objective is not None and math.isfinite(answer.objective):
            stretching.keep(answer)
        elif self.optimise:
            self.optimise = False
            self.notes.append("No best objective was found among the smallest repairs.")

    def _aim(self, stretching: Stretching[Elastic]) -> Floats:
        """The model's own objective, as a cost on the elastic program."""
        objective = self.task.problem.objective
        assert objective is not None
        return stretching.form.carried(objective.coefficients) * (-1 if objective.maximise else 1)

    def result(self) -> Repair:
        task, stretching = self.task, self.stretching
        if self.verdict is Verdict.FEASIBLE:
            common = task.common(self.verdict, self.norm)
            return Repair(norm=self.norm, cost=0.0, optimal=True, notes=tuple(self.notes), **common)
        if stretching is None or stretching.point is None:
            return Repair(
                norm=self.norm, notes=tuple(self.notes), **task.common(self.verdict, self.norm)
            )
        move, moved, priced, confirmed = self.trial or tried(self.model, stretching, solve=False)
        point, after = move.setting.point, self.model.at(move.levers, move.setting.values)
        changes = with_sound_setters(self.model, changes_to(task.problem, after), point)
        objective = task.problem.objective
        guidance = task.guidance
        sizes = {
            "l1": priced.sum(),
            "linf": priced.max(initial=0.0),
            "l2": np.linalg.norm(priced),
            "count": guidance.costs(guidance.units(moved)).sum(),
        }
        reached = objective and float(objective.coefficients @ point + objective.constant)
        return Repair(
            changes=changes,
            norm=self.norm,
            cost=float(sizes[self.norm]),
            optimal=self.optimal and confirmed,
            objective=reached if self.optimise and not task.run.stopped else None,
            point=task.named(point),
            notes=tuple(self.notes if confirmed else [*self.notes, UNCONFIRMED]),
            **task.common(self.verdict, self.norm),
        )

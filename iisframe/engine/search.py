"""The state that filters share: a subsystem known to be infeasible, which only shrinks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from iisframe.engine.checker import Checker
from iisframe.engine.evidence import Evidence
from iisframe.engine.run import Run
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Indices, Mask, Problem, restrict, surroundings
from iisframe.problem.guidance import Guidance
from iisframe.proof.farkas import Refutation
from iisframe.proof.points import strictly_violated
from iisframe.proof.rays import Ray

Only: TypeAlias = Literal["rows", "columns", "integrality"] | None
Order: TypeAlias = Literal["forward", "reverse"]


class Incumbent:
    """The smallest infeasible set seen, by rows and then members, in the model's numbering."""

    def __init__(self) -> None:
        self.numbers: Indices | None = None
        self.size = (np.inf, np.inf)


class Witness(NamedTuple):
    """A point of a small copy, in the numbering of the problem that it was taken from."""

    columns: Indices | slice
    values: Floats

    def point(self, problem: Problem) -> Floats:
        """The columns that the copy lacked get the value nearest to zero within their bounds."""
        inside = np.clip(0.0, problem.col_lower, problem.col_upper)
        inside = np.where(problem.integer, np.sign(inside) * np.ceil(np.abs(inside)), inside)
        point = np.where(np.isnan(problem.fixed), inside, problem.fixed)
        point[self.columns] = self.values
        return point


class Search:
    """One attempt at an IIS. A filter is a function that takes a Search and narrows it.

    Filters speak of *units*: the number of a member, or of the first member of a group.
    """

    def __init__(
        self,
        run: Run,
        problem: Problem,
        guidance: Guidance,
        active: Mask,
        incumbent: Incumbent | None = None,
        origin: Indices | None = None,
        checker: Checker | None = None,
    ) -> None:
        self.run, self.problem, self.guidance = run, problem, guidance
        self.checker = checker or Checker(run, problem)
        self.incumbent = incumbent or Incumbent()
        #: The model's number for each of ours; None if `problem` is the model.
        self.origin = origin
        #: Infeasible at all times. It includes the hard members.
        self.active = active | guidance.hard
        #: Members without which the rest of `active` was feasible.
        self.needed = np.zeros(problem.size, bool)
        #: For needed members, the point that showed it. Linear programs have proofs instead.
        self.witnesses: dict[int, Witness] = {}
        #: Members whose test was undecided.
        self.dubious = np.zeros(problem.size, bool)
        #: The latest evidence. Its core, where it has one, lies within `active`.
        self.evidence = Evidence(Verdict.INFEASIBLE)
        #: An exact IIS within `active`.
        self.proof: Refutation | None = None

    @property
    def hard(self) -> Mask:
        return self.guidance.hard

    @property
    def open(self) -> Mask:
        """The members that are still to be tested."""
        return self.active & ~(self.hard | self.needed | self.dubious)

    @property
    def core(self) -> Mask:
        """The part of `active` that the latest evidence uses."""
        return self.active if self.evidence.core is None else self.evidence.core

    @property
    def ray(self) -> Ray | None:
        """The ray behind `core`; the proof's where there is one, since that has no noise."""
        return self.evidence.ray if self.proof is None else self.proof.as_ray(self.problem)

    @property
    def protected(self) -> Mask:
        """The members whose removal the user discourages."""
        preference = self.guidance.preference
        return np.zeros(self.problem.size, bool) if preference is None else preference < 0

    def candidates(self, order: Order = "reverse", only: Only = None) -> Indices:
        """The open units in the order to try removing them, the user's guidance first.

        As in Chinneck (1997), "forward" takes the columns and then the rows, first to last,
        and "reverse" the last row first and the columns last.
        """
        units = self.guidance.units(self.open & self._among(only))
        key = self.problem.slots.reading_order(units)
        return self.guided(units[np.argsort(key if order == "forward" else -key)])

    def guided(self, units: Indices) -> Indices:
        """Move to the front what the user would rather not see blamed."""
        if not self.guidance.steers:
            return units
        preference = (
            np.zeros(len(units))
            if self.guidance.preference is None
            else self.guidance.preference[units]
        )
        return units[np.lexsort((-self.guidance.costs(units), -preference))]

    def _among(self, only: Only) -> Mask:
        at = self.problem.slots
        among = np.full(self.problem.size, only is None)
        if only == "rows":
            among[at.rows] = among[at.special] = True
        elif only == "columns":
            among[at.columns] = True
        elif only == "integrality":
            among[at.integer] = True
        if only is not None and self.guidance.preference is not None:
            among = (among | (self.guidance.preference > 0)) & ~self.protected
        return self.guidance.closed(among & self.active)

    def members_of(self, units: Indices | list[int]) -> Mask:
        return self.guidance.members_of(units) & self.active

    def test(self, subsystem: Mask) -> Evidence:
        """Decide a part of `active` together with the hard members; if infeasible, move to it."""
        subsystem = subsystem | self.hard
        answer = self.checker.check(subsystem, self.run.settings.solve_time_limit)
        if answer.infeasible:
            self.narrow(subsystem, answer)
        return answer

    def try_without(self, units: Indices | list[int]) -> Evidence:
        """Drop units if the rest stays infeasible. A lone unit that stays is marked why."""
        members = self.members_of(units)
        answer = self.test(self.active & ~members)
        if len(units) == 1 and not answer.infeasible:
            self.keep(members, answer)
        return answer

    def keep(self, members: Mask, without: Evidence) -> None:
        """Mark a unit as needed if the answer without it shows so, and otherwise as dubious."""
        shown, point = without.feasible, without.point
        # Rays are followed by the exact proof, which settles such doubts.
        if point is not None and not self.checker.has_rays:
            shown = bool(
                (strictly_violated(self.problem, point, self.run.tolerance) & members).any()
            )
            if not shown:
                self.run.trouble = "the conflict is within the solver's tolerance"
        if shown:
            self.confirm_needed(members, point)
        else:
            self.dubious[members] = True

    def confirm_needed(self, members: Mask, point: Floats | None) -> None:
        """Mark a unit as needed, given a point that satisfies the rest of `active`."""
        self.needed[members], self.dubious[members] = True, False
        if point is not None and not self.problem.is_linear:
            witness = Witness(slice(None), point)
            self.witnesses |= dict.fromkeys(np.flatnonzero(members).tolist(), witness)

    def narrow(self, subsystem: Mask, evidence: Evidence | None = None) -> None:
        """Move to a subsystem that the caller knows to be infeasible."""
        self.active = subsystem | self.hard
        if evidence is not None:
            self.evidence = evidence
        elif self.evidence.core is not None and (self.evidence.core & ~self.active).any():
            self.evidence = Evidence(Verdict.INFEASIBLE)
        if self.proof is not None and (self.proof.support & ~self.active).any():
            self.proof = None
        self.record(self.core)

    def record(self, infeasible: Mask) -> None:
        """Offer an infeasible set as the answer to give should the search be stopped."""
        soft = infeasible & ~self.hard
        size = self.problem.count_rows(soft), int(np.count_nonzero(soft))
        if size < self.incumbent.size:
            numbers = np.flatnonzero(infeasible)
            self.incumbent.numbers = numbers if self.origin is None else self.origin[numbers]
            self.incumbent.size = size
            self.run.hold_back(size[1])

    def fork(self, active: Mask | None = None) -> Search:
        """An independent search from the same start, which shares the warm solver."""
        start = self.active if active is None else active
        other = Search(
            self.run, self.problem, self.guidance, start, self.incumbent, self.origin, self.checker
        )
        if self.evidence.core is not None and not (self.evidence.core & ~other.active).any():
            other.evidence = self.evidence
        return other

    def on_small_copy(self, step: Filter) -> None:
        """Run a filter on a copy of `active` alone, so that each solve costs only its size."""
        problem, at = self.problem, self.problem.slots
        # A hard bound on a variable that nothing else mentions can play no part.
        soft = self.active & ~self.hard
        idle = at.spread(columns=~at.columns_of(soft)) & ~surroundings(problem, self.active)
        small = restrict(problem, self.active & ~(idle & ~self.core_if_known))
        origin = small.numbers if self.origin is None else self.origin[small.numbers]
        inner = Search(
            self.run,
            small.problem,
            self.guidance.within(small),
            small.problem.members,
            self.incumbent,
            origin,
        )
        inner.needed, inner.dubious = small.apply(self.needed), small.apply(self.dubious)
        if self.evidence.core is not None:
            inner.evidence = Evidence(Verdict.INFEASIBLE, core=small.apply(self.evidence.core))
        try:
            step(inner)
        finally:
            self.needed, self.dubious = small.lift(inner.needed), small.lift(inner.dubious)
            for number, (columns, values) in inner.witnesses.items():
                self.witnesses[int(small.numbers[number])] = Witness(small.columns[columns], values)
            if (inner.active != small.problem.members).any() or inner.proof is not None:
                core = None if inner.evidence.core is None else small.lift(inner.core)
                self.narrow(small.lift(inner.active), Evidence(Verdict.INFEASIBLE, core=core))
            if inner.proof is not None:
                old = inner.proof.certificate
                new = replace(old, rows=small.rows[old.rows], columns=small.columns[old.columns])
                self.proof = Refutation(new, small.lift(inner.proof.support))

    @property
    def core_if_known(self) -> Mask:
        core = self.evidence.core
        return np.zeros(self.problem.size, bool) if core is None else core


Filter: TypeAlias = Callable[[Search], object]

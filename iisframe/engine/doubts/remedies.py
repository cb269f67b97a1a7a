"""The remedies that `table` lists."""

from __future__ import annotations

from dataclasses import replace

from iisframe.engine.doubts.arithmetic import EFFORT, GLANCE
from iisframe.engine.doubts.case import Case
from iisframe.engine.evidence import UNDECIDED, Evidence
from iisframe.oracle import Verdict
from iisframe.problem import Floats
from iisframe.proof.elimination import OverBudget
from iisframe.proof.vertex import exact_iis

# For a point that fails the check.


def _mended(case: Case, point: Floats | None) -> Evidence | None:
    """Accept a checked point. If it has lost the solver's optimum, keep it and go on."""
    if point is None:
        return None
    rejected = case.rejected
    answer = case.checker.oracle.optimum(point, rejected)
    if answer.objective is not None or rejected.objective is None or not case.problem.cost.any():
        return answer
    case.answer = replace(answer, rejected=rejected)
    return None


def newton(case: Case) -> Evidence | None:
    return _mended(case, case.polisher.projected())


def rounding(case: Case) -> Evidence | None:
    return None if case.answer.feasible else _mended(case, case.polisher.solved())


def zooming(case: Case) -> Evidence | None:
    return None if case.answer.feasible else _mended(case, case.polisher.zoomed())


def exact_optimum(case: Case) -> Evidence | None:
    if not case.arithmetic.is_delicate(case.active):
        return None
    exact = case.arithmetic.solve(case.active, EFFORT)
    return case.answer if exact and exact.infeasible and case.answer.feasible else exact


# For a ray that fails the check. An interior-point solver's still shows where to look.


def solving_support(case: Case) -> Evidence | None:
    support = case.rejected.core
    if support is None or case.handle.ask(support).verdict is not Verdict.INFEASIBLE:
        return None
    return Evidence(Verdict.INFEASIBLE, core=support)


# Further solves.


def solving_again(case: Case) -> Evidence | None:
    """Presolve's verdict has no ray, and that of a second solve has."""
    answer = case.checker.plain(case.active, case.left)
    return answer if answer.feasible or answer.ray else None


def loosening(case: Case) -> Evidence | None:
    answer = case.checker.oracle.well_posed(case.active) if case.wants_ray else UNDECIDED
    return None if answer.unknown else answer


def cold_start(case: Case) -> Evidence | None:
    case.handle.reset()
    # A local oracle keeps nothing between checks, and a time-out would only come again.
    if case.handle.last.local or case.left < case.seconds / 2:
        return None
    return _unless_undecided(case, case.checker.plain(case.active, case.left))


def other_route(case: Case) -> Evidence | None:
    if case.left < case.seconds / 2:
        return None
    return _unless_undecided(case, case.checker.recheck(case.active, case.left))


def _unless_undecided(case: Case, answer: Evidence) -> Evidence | None:
    if answer.unknown:
        case.handle.reset()
    return None if answer.unknown else answer


def dropping_awkward_rows(case: Case) -> Evidence | None:
    """What is infeasible without the rows that defeat a solver is infeasible with them."""
    awkward = case.curved.awkward if case.curved else case.arithmetic.delicate
    if not (awkward & case.active).any():
        return None
    rest, trouble = case.active & ~awkward, case.run.trouble
    answer = case.checker.check(rest, case.seconds)
    case.run.trouble = trouble
    if not answer.infeasible:
        return None
    return answer if answer.core is not None else replace(answer, core=rest)


def rechecking(case: Case) -> Evidence | None:
    answer = case.checker.recheck(case.active, case.seconds)
    return answer if answer.feasible else None


def other_solvers(case: Case) -> Evidence | None:
    if not (case.curved or case.arithmetic.is_delicate(case.active)):
        return None
    for kind in case.run.others(case.problem, case.doubted):
        if kind.overhead <= case.doubted.overhead or kind.local:
            other = case.checker.with_oracle(kind)
            if (answer := other.plain(case.active, case.left / 2)).feasible:
                return answer
    return None


# Rational arithmetic.


def divisors(case: Case) -> Evidence | None:
    return None if case.curved else case.arithmetic.indivisible(case.active)


def exact_core(case: Case) -> Evidence | None:
    answer = case.answer
    budget = GLANCE if answer.ray is None else GLANCE / 5  # a checked ray leaves less doubt
    if (exact := case.arithmetic.solve(case.core, budget)) is None:
        return None
    if exact.infeasible and answer.infeasible:
        return replace(answer, proven=True)
    if exact.infeasible or answer.core is None:
        return exact
    case.run.trouble = "the solver's verdict did not survive exact arithmetic"
    return UNDECIDED


def exact_solve(case: Case) -> Evidence | None:
    """An oracle that the user named is replaced only where the numbers explain its failure."""
    delicate = case.arithmetic.delicate.any()  # a row that is off is still in the matrix
    allowed = delicate or (case.run.automatic and case.problem.is_linear)
    return case.arithmetic.solve(case.active, EFFORT) if allowed else None


def exact_second_look(case: Case) -> Evidence | None:
    if not case.arithmetic.is_delicate(case.active):
        return None
    return case.arithmetic.solve(case.active, min(4 * GLANCE + case.run.work * EFFORT / 4, EFFORT))


def exact_ray(case: Case) -> Evidence | None:
    """Solve for the ray again in rationals. One that is too long for that stands as it is."""
    run, answer = case.run, case.answer
    if answer.ray is None:
        return None
    try:
        proof = exact_iis(
            case.problem, case.active, answer.ray, answer.basis, run.tolerance, run.tick
        )
    except OverBudget:
        return answer
    return proof and replace(answer, core=proof.support, proven=True)


def withdrawal(case: Case) -> Evidence:
    return UNDECIDED


# Interval arithmetic.


def pruning(case: Case) -> Evidence | None:
    return case.curved.refutation() if case.curved else None


def diving(case: Case) -> Evidence | None:
    return case.curved.point if case.curved else None


def out_of_range(case: Case) -> Evidence | None:
    """Withdraw the verdict if a solution could have values that the solver does not search."""
    return UNDECIDED if case.curved and case.curved.finds_awkward_rows() else None

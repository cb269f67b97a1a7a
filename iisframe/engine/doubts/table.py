"""Each doubt about a verdict, and its remedies in the order in which they are tried.

A remedy returns a better answer, or None to leave the doubt to the next.
`benchmarks/false_claims.py` counts what each one achieves.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from iisframe.engine.doubts import remedies as by
from iisframe.engine.doubts.case import Case
from iisframe.engine.evidence import Evidence

#: After one solve; before any answer is given; and before an "infeasible" is final.
Stage: TypeAlias = Literal["solve", "answer", "final"]


class Doubt(NamedTuple):
    stage: Stage
    arises: Callable[[Case], object]
    remedies: list[Callable[[Case], Evidence | None]]


def _point_fails(case: Case) -> bool:
    return case.answer.rejected is not None and case.answer.rejected.point is not None


def _ray_fails(case: Case) -> bool:
    return case.answer.rejected is not None and case.answer.rejected.core is not None


def _no_ray(case: Case) -> bool:
    return case.wants_ray and case.answer.infeasible and case.answer.ray is None


def _no_verdict(case: Case) -> bool:
    return case.answer.unknown


def _delicate_numbers(case: Case) -> bool:
    return not (case.answer.unknown or case.curved) and case.arithmetic.is_delicate(case.core)


def _open_to_intervals(case: Case) -> bool:
    """A local solver that we chose must not be alone in calling a small model infeasible."""
    if case.answer.feasible or case.curved is None:
        return False
    first = case.run.automatic and not case.run.members and case.curved.is_small
    return first or not case.handle.last.local


def _local_word(case: Case) -> bool:
    return case.handle.last.local and _open_to_intervals(case)


def _extreme_values(case: Case) -> bool:
    if not _open_to_intervals(case) or case.curved is None:
        return False
    return case.answer.unknown or case.curved.box is None or bool(case.curved.extremes)


def _float_ray(case: Case) -> bool:
    return case.wants_ray


def _bare_word(case: Case) -> bool:
    return not case.wants_ray


DOUBTS = {
    "the point fails": Doubt(
        "solve", _point_fails, [by.newton, by.rounding, by.zooming, by.exact_optimum]
    ),
    "the ray fails": Doubt("solve", _ray_fails, [by.solving_support]),
    "no ray": Doubt("answer", _no_ray, [by.solving_again, by.loosening]),
    "no verdict": Doubt("answer", _no_verdict, [by.loosening, by.cold_start, by.other_route]),
    "delicate numbers": Doubt("answer", _delicate_numbers, [by.exact_core]),
    "a local verdict": Doubt("answer", _local_word, [by.diving]),
    "extreme values": Doubt("answer", _extreme_values, [by.diving, by.pruning, by.out_of_range]),
    "still no verdict": Doubt("answer", _no_verdict, [by.exact_solve, by.dropping_awkward_rows]),
    # A ray in floats can hide a tiny multiplier, and presolve can wrongly refute big-M rows.
    "a ray in floats": Doubt("final", _float_ray, [by.exact_ray, by.exact_solve, by.withdrawal]),
    "no evidence": Doubt(
        "final",
        _bare_word,
        [by.pruning, by.diving, by.divisors, by.exact_second_look, by.rechecking, by.other_solvers],
    ),
}


def settle(case: Case, stage: Stage) -> Evidence:
    """Go through the doubts of one stage, until the answer is proven or has a checked point."""
    for doubt in DOUBTS.values():
        if case.answer.proven or case.answer.point is not None:
            break
        if doubt.stage == stage and doubt.arises(case):
            found = (remedy(case) for remedy in doubt.remedies)
            case.answer = next(filter(None, found), None) or case.answer
    return case.answer

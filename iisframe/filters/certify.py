"""The exact proof, as a filter."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from iisframe.engine import Evidence, Search
from iisframe.oracle import Verdict
from iisframe.problem import Mask, linear_part, with_surroundings
from iisframe.proof.elimination import OverBudget
from iisframe.proof.farkas import Refutation
from iisframe.proof.light import light_check
from iisframe.proof.vertex import exact_iis, exact_iis_of_set, is_vertex


def certify(search: Search) -> None:
    """Narrow a linear subsystem to an IIS that is proven in rationals, if one can be found.

    The support of a vertex of the alternative polyhedron is an IIS (Gleeson and Ryan 1990),
    so one ray and some linear algebra replace a solve for every member.
    """
    if search.proof is not None:
        adopt(search, search.proof)
    elif search.problem.is_linear:
        _certify_linear(search)
    elif not (search.core & ~linear_part(search.problem)).any():
        _certify_on_copy(search, search.core)


def adopt(search: Search, proof: Refutation) -> None:
    _settle(search, proof.support)
    search.proof = proof


def _settle(search: Search, iis: Mask) -> None:
    """Move to an IIS. It settles every member unless hard members or groups could stand in."""
    subsystem = search.guidance.closed(iis) & (search.active | iis)
    same = search.evidence.ray is not None and not (search.core & ~subsystem).any()
    search.narrow(subsystem, search.evidence if same else Evidence(Verdict.INFEASIBLE, core=iis))
    if search.guidance.group is None and not (search.hard & ~iis).any():
        search.needed = iis & ~search.hard
        search.dubious[:] = False


def _certify_on_copy(search: Search, linear: Mask) -> None:
    other = search.fork(linear)
    other.guidance = replace(search.guidance, hard=np.zeros_like(linear), group=None)
    other.active = linear
    other.on_small_copy(_certify_linear)
    if other.proof is not None:
        adopt(search, other.proof)


def _certify_linear(search: Search) -> None:
    try:
        proof = _prove(search)
    except OverBudget:
        search.run.over_budget, evidence = True, search.evidence
        with suppress(OverBudget):
            if evidence.ray and is_vertex(search.problem, evidence.ray, search.run.tick):
                _settle(search, evidence.ray.support)
        return
    if proof is not None:
        adopt(search, proof)


def _prove(search: Search) -> Refutation | None:
    problem, run = search.problem, search.run
    if search.evidence.ray is not None and (proof := _from_answer(search, search.evidence)):
        return proof
    core = search.core
    if problem.count_rows(core) < 2 and (proof := light_check(problem, core, 0.0, run.tick)):
        return proof
    proof = (
        None if search.evidence.ray else exact_iis_of_set(problem, core, run.tolerance, run.tick)
    )
    if proof or not search.checker.has_rays:
        return proof
    # A float ray can leave out a member whose multiplier is tiny, so widen by steps.
    wider = with_surroundings(problem, core) & search.active
    for ask, subsystem in (
        (search.checker.check, wider),
        (search.checker.well_posed, wider),
        (search.checker.well_posed, search.active),
    ):
        answer = ask(subsystem)
        if answer.ray is not None:
            search.evidence = answer
            if proof := _from_answer(search, answer):
                return proof
    return None


def _from_answer(search: Search, answer: Evidence) -> Refutation | None:
    assert answer.ray is not None
    run = search.run
    return exact_iis(
        search.problem, search.active, answer.ray, answer.basis, run.tolerance, run.tick
    )

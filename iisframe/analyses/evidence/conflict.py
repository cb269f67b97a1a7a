"""Rechecking what a saved conflict claims."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iisframe.analyses.evidence.saved import (
    Record,
    Refused,
    Saved,
    Undecided,
    check_witnesses,
    checked_certificate,
    require_same,
    words,
)
from iisframe.analyses.iis.guards import guards_of
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.shrink.methods import smallest
from iisframe.analyses.iis.suspects import mark_sufficient
from iisframe.engine import Checker
from iisframe.oracle import Verdict
from iisframe.problem import Mask, linear_part, restrict
from iisframe.proof.certificate import Certificate
from iisframe.proof.elimination import OverBudget
from iisframe.proof.farkas import Refutation, crossed
from iisframe.proof.light import light_check
from iisframe.proof.trees import Tree
from iisframe.proof.vertex import exact_iis_of_set

_GAP_DIGITS = 1e-6  # it is a difference of two sums in floats


def check_conflict(model: Saved, saved: Record) -> str:
    """Recheck that the members are infeasible by the stated gap, and that each is needed."""
    members, held = saved["members"], saved.get("hard_members", ())
    subsystem = model.mask([*members, *held])
    model.mask(saved.get("assumptions", ()))
    tested = _unguarded(model, subsystem, members) if saved.get("irreducible", True) else []
    exactly = f"the members are {'an IIS' if tested else 'infeasible'}, in exact arithmetic"
    if certified := bool(saved.get("certificate")):
        _check_gap(saved, checked_certificate(model, subsystem, saved["certificate"]))
    witnessed = [record for record in tested if "witness" in record]
    if check_witnesses(model, subsystem, witnessed) and certified and witnessed == tested:
        return exactly
    plain = not held and all(record["kind"] != "group" for record in members)
    if plain and (proof := _exact(model, subsystem)):
        for record in tested:
            if not proof.support[model.numbers(record)].any():
                raise Refused(f"{words(record)} is not needed")
        if not certified:
            _check_gap(saved, proof.certificate)
        return exactly
    reason = _by_solving(model, subsystem, tested, certified)
    if not certified and saved.get("gap") is not None:
        raise Undecided("the gap cannot be rechecked without its certificate")
    return reason


def _unguarded(model: Saved, subsystem: Mask, members: Sequence[Record]) -> list[Record]:
    """Return the members that must be needed: all but those that do keep a function defined."""
    guards, rows = np.zeros_like(subsystem), model.problem.rows_of(subsystem)
    if any(record.get("guard") for record in members):
        # Of two that would do, each set may yield another; and a hard helper is not listed.
        for among in subsystem, model.task.whole:
            guards |= guards_of(model.run, model.problem, rows, among)
    return [m for m in members if not (m.get("guard") and guards[model.numbers(m)].all())]


def _check_gap(saved: Record, certificate: Certificate | Tree) -> None:
    if saved.get("gap") is None:
        return
    if isinstance(certificate, Tree):
        raise Refused("the result states a gap, and a tree of cases has none")
    require_same(saved["gap"], certificate.gap, "the gap", _GAP_DIGITS)


def _exact(model: Saved, subsystem: Mask) -> Refutation | None:
    problem, run = model.problem, model.run
    if (subsystem & ~linear_part(problem)).any():
        return None
    try:
        return crossed(problem, subsystem, problem.limits(subsystem), run.tolerance) or (
            exact_iis_of_set(problem, subsystem, run.tolerance, run.tick)
        )
    except OverBudget:
        return None


def _by_solving(model: Saved, subsystem: Mask, tested: Sequence[Record], certified: bool) -> str:
    small = restrict(model.problem, subsystem)
    checker, seconds = Checker(model.run, small.problem), model.run.settings.solve_time_limit
    if not certified and not (answer := checker.check(small.problem.members, seconds)).infeasible:
        if answer.feasible:
            raise Refused("the listed members are feasible together")
        raise Undecided("the solver could not decide the listed members")
    unwitnessed = [record for record in tested if "witness" not in record]
    for record in unwitnessed:
        rest = small.problem.members & ~np.isin(small.numbers, model.numbers(record))
        if (answer := checker.check(rest, seconds)).infeasible:
            raise Refused(f"{words(record)} is not needed")
        if not answer.feasible:
            raise Undecided(f"the solver could not tell if {words(record)} is needed")
    how = "in exact arithmetic" if certified else "by the solver's verdict"
    who = "the solver finds" if unwitnessed else "the witnesses show"
    needed = f", and {who} each one needed" if tested else ""
    return f"the members are infeasible {how}{needed}"


def check_suspects(model: Saved, saved: Record) -> None:
    """Recheck which members are enough to remove."""
    # A saved group lists only the parts that are in the conflict.
    marked = [m for m in saved["members"] if "sufficient" in m and m["kind"] != "group"]
    if not marked:
        return
    mask, found = model.mask(marked), dict[int, bool]()
    mark_sufficient(model.task, RawIIS(Verdict.INFEASIBLE, mask, mask, mask, mask), found)
    for record in marked:
        enough = found.get(model.numbers(record)[0])
        # A local solver may only have missed the point that the first search found.
        if enough is None or (record["sufficient"] and not enough and model.run.oracle.local):
            raise Undecided(f"the solver could not tell if removing {words(record)} is enough")
        if enough != record["sufficient"]:
            raise Refused(f"removing {words(record)} is {'' if enough else 'not '}enough")


def check_minimum(model: Saved, saved: Record) -> None:
    """Recheck that no IIS has fewer rows."""
    if not saved.get("minimum") or saved.get("hard_conflict"):
        return
    task, problem, run = model.task, model.problem, model.run
    hard = model.mask(saved.get("hard_members", ()))
    rows = problem.count_rows(model.mask(saved["members"]))
    if problem.is_linear and rows <= 2 and not problem.count_rows(hard):
        short = light_check(problem, task.whole, run.tolerance, run.tick)
        fewest, proven = (problem.count_rows(short.support) if short else rows), True
    else:
        raw = isolate(task.guided(replace(task.guidance, hard=hard)), task.whole, smallest)
        fewest = problem.count_rows(raw.blamed) if raw.verdict is Verdict.INFEASIBLE else rows
        proven = raw.minimum
    if fewest < rows:
        raise Refused("another conflict has fewer rows")
    if not proven:
        raise Undecided("it could not be shown again that no conflict has fewer rows")

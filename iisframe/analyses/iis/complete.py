"""What an IIS needs beside its blamed members: guards, and the hard members' part."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from iisframe.analyses.iis.guards import guards_of
from iisframe.analyses.iis.pool import SearchPool, finish
from iisframe.analyses.iis.raw import RawIIS, from_search
from iisframe.engine import Evidence, Search
from iisframe.filters import neighbourhood
from iisframe.oracle import Verdict
from iisframe.problem import Mask, surroundings
from iisframe.problem.guidance import Guidance


def completed(pool: SearchPool) -> RawIIS:
    assert pool.best is not None
    search = pool.best
    guards = np.zeros(search.problem.size, bool)
    if search.proof is None and search.problem.nonlinear:
        search, guards = _guarded(pool, search)
    if search.proof is None and search.hard.any():
        _trim_hard(search)
    return from_search(pool, search, guards)


def _guarded(pool: SearchPool, search: Search) -> tuple[Search, Mask]:
    """Add the guards of the blamed rows, and drop whatever they make needless."""
    problem, guidance = search.problem, search.guidance

    def guards_in(members: Mask) -> Mask:
        rows = problem.rows_of(members & ~guidance.hard)
        return guards_of(search.run, problem, rows, pool.active) & ~guidance.hard

    guards = guards_in(search.active) & ~search.needed
    if guidance.group is not None or not guards.any():
        return search, guards & False
    held = replace(guidance, hard=guidance.hard | guards)
    again = Search(search.run, problem, held, search.active, checker=search.checker)
    finish(again)
    # Now a guard may be a part of the conflict itself, or have lost the row that it guarded.
    last = pool.search(again.active, again.core)
    last.needed, last.dubious = again.needed, again.dubious
    if (search.active & ~again.active).any():
        finish(last)
    guards = guards_in(last.active) & ~last.needed
    last.active, last.proof = last.active | guards, None if guards.any() else last.proof
    return last, guards


def _trim_hard(search: Search) -> None:
    """With no certificate to say which hard rows take part, filter them too."""
    at = search.problem.slots
    held = search.core.copy()
    held[at.rows] &= ~search.hard[at.rows]
    held[at.special] &= ~search.hard[at.special]
    other = Search(search.run, search.problem, Guidance(held), search.core)
    if other.open.any():
        with search.run.budget(work=1 + search.run.work):
            other.on_small_copy(partial(neighbourhood, only="rows"))
    core = other.active.copy()
    loose = search.hard & ~surroundings(search.problem, core)
    if search.problem.count_rows(core):
        core &= ~(loose & at.spread(columns=~at.columns_of(core & ~search.hard)))
    search.evidence = Evidence(Verdict.INFEASIBLE, core=core)

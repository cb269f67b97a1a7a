"""The verdict of a diagnosis, with a first conflict that is shrunk only briefly."""

from __future__ import annotations

from time import monotonic
from typing import NamedTuple

from iisframe.analyses.diagnosis import spanning
from iisframe.analyses.edits.screen import spans
from iisframe.analyses.iis.caveats import caveats
from iisframe.analyses.iis.pool import SearchPool
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.shrink.methods import auto, fast
from iisframe.analyses.nonlinear.specifications import among_specifications
from iisframe.analyses.nonlinear.strengthening import with_proof
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.steps import patience
from iisframe.oracle import Verdict

_SHARE = 1 / 4  # of the user's patience, for shrinking before the edits are looked for
_BY_PRESOLVE = "This verdict rests on the solver's presolve alone: no conflict was isolated."


class Finding(NamedTuple):
    conflict: RawIIS
    #: Whether the shrinking was broken off.
    paused: bool
    leads: list[spanning.Lead]
    notes: tuple[str, ...]


def decide(model: Levers) -> Finding:
    task, run = model.task, model.task.run
    raw, refuted, paused, leads = None, False, False, list[spanning.Lead]()
    with run.until_stopped():
        if spanning.hides_its_conflict(task):
            refuted = task.checker.is_refuted_by_presolve(task.whole)
            raw = spanning.by_linking_rows(task, leads)
    with run.until_stopped(), run.budget():
        raw = raw or among_specifications(model, task.whole, _briefly)
        paused = run.remaining <= 0 and not raw.exact
    if raw is None or raw.verdict is Verdict.UNKNOWN:
        raw = spanning.bare(task, Verdict.INFEASIBLE if refuted else Verdict.UNKNOWN)
        if refuted:
            return Finding(raw, False, [], (_BY_PRESOLVE,))
    raw, notes = caveats(task, with_proof(task, raw), "diagnose")
    return Finding(raw, paused, leads, () if raw.verdict is Verdict.INFEASIBLE else notes)


def _briefly(pool: SearchPool) -> None:
    run = pool.run
    if not run.double_check:  # else the verdict itself is open again
        # Each test by a local solver costs as much as an edit, and a wrong one would hide edits.
        local = run.oracle.local and pool.problem.nonlinear and pool.plain.proof is None
        share = 0.0 if local else _SHARE
        run.deadline = monotonic() + min(run.remaining / 2, share * patience(run))
    (fast if spans(pool.problem, pool.plain.core) else auto)(pool)

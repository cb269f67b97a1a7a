"""The steps from a conflict and a baseline to the culprits, and the edits that undo them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from iisframe.analyses.baseline import search
from iisframe.analyses.baseline.differences import Differences
from iisframe.analyses.baseline.grouping import FEW, groups_of
from iisframe.analyses.baseline.publishing import Publisher
from iisframe.analyses.baseline.search import Block
from iisframe.analyses.baseline.snapshot import Baseline
from iisframe.analyses.baseline.trials import Conflict, Trials
from iisframe.analyses.edits.advice import Advice
from iisframe.analyses.edits.screen import is_costly
from iisframe.analyses.relax.confirm import decide
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.steps import Step, patience
from iisframe.problem import Floats, Indices, Mask, Part
from iisframe.problem.diff import Changes, Diff, count_of
from iisframe.problem.names.data import data_of
from iisframe.results.edit import Edit

_SHARED = 1 / 2  # the least share of the smaller model's variables that the other must have
_AS_USUAL = "so this diagnosis does not use it."


class Comparison:
    def __init__(self, advice: Advice, baseline: Baseline) -> None:
        self.advice, self.task, self.baseline = advice, advice.task, baseline
        self.notes: list[str] = []
        #: What was found, by the differences that it undoes.
        self.culprits: dict[Block, Edit] = {}
        self.edits: dict[tuple[Block, ...], Edit] = {}
        self._publisher: Publisher | None = None
        self._sole_cause = False

    def steps(self) -> list[Step]:
        def ready() -> bool:
            return self._publisher is not None

        def has_values() -> bool:
            return self.task.checker.minimises and any(x.fix for x in self.edits.values())

        return [
            Step("the comparison with the baseline", self._compare, 3 / 4),
            Step("the search for culprits", self._find_culprits, 1 / 2, ready),
            Step("the search for changes to undo", self._find_edits, 2 / 3, ready),
            Step("the nearest values", self._refine, None, has_values),
        ]

    @property
    def publisher(self) -> Publisher:
        assert self._publisher is not None
        return self._publisher

    @cached_property
    def costly(self) -> bool:
        return is_costly(self.task)

    def _compare(self) -> None:
        task, old = self.task, self.baseline.problem
        task.run.begin("comparing with the baseline")
        if old.labels.unread:
            self.notes.append(f"Some of the baseline could not be read, {_AS_USUAL}")
            return
        diff = Diff(task.problem, old)
        shared = int(np.sum(diff.places["column"] < task.problem.n_columns))
        if shared < _SHARED * min(old.n_columns, task.problem.n_columns):
            self.notes.append(_mismatch(diff, shared))
        elif (point := self._solution(diff)) is not None:
            differences = self._differences(diff)
            trials = Trials(task, differences, self.advice.conflict, point)
            if trials.first.suspects.any():
                self._publisher = Publisher(Levers(task, differences.data), trials)
            else:
                self.notes.append(f"The baseline has this conflict too, {_AS_USUAL}")

    def _solution(self, diff: Diff) -> Floats | None:
        old = self.baseline.problem
        guesses = [] if np.isnan(old.start).all() else [np.nan_to_num(old.start)]
        answer = decide(self.task, old, old.members, guesses)
        if answer.point is None:
            verdict = "is infeasible too" if answer.infeasible else "was not shown to be feasible"
            self.notes.append(f"The baseline {verdict}, {_AS_USUAL}")
            return None
        point = np.zeros(diff.old.n_columns)
        point[diff.places["column"]] = answer.point
        return point

    def _differences(self, diff: Diff) -> Differences:
        """Trace the data more closely, which is slow, only where numbers are left unexplained."""
        problem, baseline, ours = self.task.problem, self.baseline, diff.numbers(0)
        # With a rebuilder, each tracing takes many builds, so that of the other edits must serve.
        data = self.advice.search.model.data if self.task.rebuilder else data_of(problem)
        rest = diff.changes(diff.new)
        if len(data):
            found = Differences(diff, data, baseline.values(data, None))
            rest = found.unexplained
            if self.task.rebuilder or not any(map(len, rest)):
                return found
        near = _sample(diff, rest, ours[self.advice.conflict.members])
        data = data_of(problem, near[ours] & problem.members)
        was = baseline.values(data, near[diff.numbers(1)] & baseline.problem.members)
        return Differences(diff, data, was)

    def _find_culprits(self) -> None:
        trials = self.publisher.trials
        self.culprits = {x: self.publisher.culprit(x) for x in search.culprits(trials)}
        if trials.undecided:
            self.notes.append("The solver left some tests open, so a culprit may be needless.")

    def _find_edits(self) -> None:
        """Undo one difference, a culprit first; and only if none is enough, several."""
        trials, differences = self.publisher.trials, self.publisher.differences
        hard = np.zeros(differences.diff.new.size, bool)
        hard[differences.diff.numbers(0)] = self.task.guidance.hard
        # A variable that came or went has its own bounds, which it is no offence to take along.
        hard[differences.diff.new.slots.columns] &= ~np.tile(differences.diff.came("column"), 4)
        free = ~(differences.reach @ hard > 0)
        ranked = trials.ranked(trials.first)
        others = [(k,) for k in ranked[trials.blame(trials.first)[ranked] > 0][:FEW].tolist()]
        for candidates in list(self.culprits)[:FEW], [x for x in others if x not in self.culprits]:
            if not (self.edits and self.costly):
                for block in search.alone(trials, [x for x in candidates if free[list(x)].all()]):
                    self._enter([block])
        if not self.edits and (blocks := search.together(trials, free)):
            self._enter(blocks)
        if self.culprits:
            rest = trials.outcome(search.mask_of(differences, list(self.culprits)))
            self._sole_cause = isinstance(rest, np.ndarray)
            if isinstance(rest, Conflict):
                self.notes.append("That is not all: the other changes break the baseline too.")

    def _enter(self, blocks: list[Block]) -> None:
        if (edit := self.publisher.edit(blocks)) is not None:
            self.edits[tuple(blocks)] = edit

    def _refine(self) -> None:
        """The user has waited for the comparison too, so their patience is reckoned anew."""
        run = self.task.run
        with run.budget(seconds=min(patience(run), run.remaining / 2)):
            for blocks, edit in list(self.edits.items())[: 1 if self.costly else None]:
                self.edits[blocks] = self.publisher.refined(edit, blocks[0], solve=not self.costly)

    def merged(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Return the fields of a diagnosis, with the edits that undo a difference put first."""
        doubts = self._publisher.doubts if self._publisher else ()
        fields = fields | {"notes": (*self.notes, *doubts, *fields.get("notes", ()))}
        if self._publisher is None:
            return fields
        others = len(self.publisher.differences) - sum(map(len, self.culprits))
        fields["culprits"] = tuple(self.culprits.values())
        fields["harmless"] = others if self._sole_cause else None
        if not self.edits:
            return fields
        known = {(edit.kind, edit.name) for edit in self.edits.values()}
        known |= {("remove", name) for kind, name in known if kind == "restore"}
        rest = (edit for edit in fields.get("edits", ()) if (edit.kind, edit.name) not in known)
        edits = (*self.edits.values(), *rest)
        tied = sum(blocks[0] in self.culprits for blocks in self.edits)
        fixes = tuple(edit.fix for edit in edits if edit.fix is not None)
        return fields | {"edits": edits, "fixes": fixes, "tied": max(tied, 1)}


def _sample(diff: Diff, changes: Changes, conflict: Indices) -> Mask:
    """Return the changed members of a conflict, and a few of each family, for their data."""
    at, new = diff.new.slots, diff.sources[0]
    changed = np.zeros(diff.new.size, bool)
    changed[changes.members] = changed[at.numbers(at.row_lower, changes.rows)] = True
    changed[at.numbers(at.row_lower, changes.curved)] = True
    marks = {"row": diff.new.rows_of(changed), "column": at.columns_of(changed)}
    involved = at.spread(marks["row"], marks["column"])[conflict]
    part: Part
    for part in ("row", "column"):
        places = np.flatnonzero(marks[part][: count_of(new, part)])
        families = new.labels.families(part, count_of(new, part))[0][places]
        marks[part][:] = False
        for family in groups_of(families):
            marks[part][places[family[:: -(-len(family) // FEW)]]] = True
    sample: Mask = at.spread(marks["row"], marks["column"])
    sample[conflict[involved]] = True
    return sample


def _mismatch(diff: Diff, shared: int) -> str:
    new, old = diff.sources
    ours = new.labels.name("column", int(np.argmax(diff.came("column"))))
    theirs = old.labels.name("column", int(np.argmax(diff.places["column"] >= new.n_columns)))
    return (
        f"The baseline has only {shared:,} of this model's {new.n_columns:,} variables "
        f"(it has {theirs}, and lacks {ours}), {_AS_USUAL}"
    )

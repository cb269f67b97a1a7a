"""The steps from a conflict to ranked edits, which `diagnose` and `why_not` share."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

from iisframe.analyses.edits.numbers import pull_of
from iisframe.analyses.edits.publishing import published
from iisframe.analyses.edits.rebuilding import rebuild
from iisframe.analyses.edits.search import FIRST, EditSearch
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.steps import Patience, Step
from iisframe.analyses.task import Task
from iisframe.problem.names.data import Data, data_of
from iisframe.results import Repair
from iisframe.results.edit import Scope


class Advice:
    def __init__(self, task: Task, conflict: RawIIS, data: Data | None = None) -> None:
        self.task, self.conflict, self._data = task, conflict, data
        self.patience = Patience(task.run)
        self._by_rebuilding = False

    @cached_property
    def search(self) -> EditSearch:
        """The search, on the user's data as closely as they can be traced."""
        task, near, data = self.task, self.conflict.members, self._data
        task.run.begin("tracing the data")
        if data is None and task.rebuilder is not None:
            data = task.rebuilder.data(task.problem, near)
            self._by_rebuilding = data is not None
        model = Levers(task, data_of(task.problem, near) if data is None else data)
        self.patience.restart()  # builds keep other processes busy, not this one
        return EditSearch(model, near, pull_of(task.problem, self.conflict), self.patience)

    @property
    def started(self) -> bool:
        return "search" in vars(self)

    def is_answered(self) -> bool:
        """In a model that is quick to solve, an unlikely change to a series is no answer yet."""
        if not (self.started and self.search.is_answered):
            return False
        search = self.search
        plain = any(not value.lever.name for value in search.singles)
        return plain or search.screen.costly or search.is_likely_found

    def finding(self) -> Step:
        return Step("the search for edits", lambda: self.search.search(), 2 / 3)

    def settling(self) -> list[Step]:
        """Return the steps that put what was found in order, and check it."""

        def found() -> bool:
            return self.started and bool(self.search.found)

        return [
            Step("the ranking", lambda: self.search.examine(), 1 / 3, found),
            Step("the nearest values", lambda: self.search.refine(), 1 / 2, found),
            Step("the rebuilds", lambda: rebuild(self.search), None, self._may_rebuild),
        ]

    def _may_rebuild(self) -> bool:
        return self._by_rebuilding and self.started

    def fields(self, competing: Collection[str] = ()) -> dict[str, Any]:
        """Return the `edits`, `fixes`, `tied` and `notes` of a result."""
        if not self.started:
            return {}
        search, rebuilder = self.search, self.task.rebuilder
        shown = (k for value in search.singles[:FIRST] for k in value.lever.data[:1])
        notes = [*(rebuilder.notes if rebuilder else ()), *map(search.model.data.doubt, shown)]
        fields = published(search, estimated=self._by_rebuilding, competing=competing)
        return fields | {"notes": tuple(filter(None, notes))}

    def vouches_for(self, repair: Repair) -> bool:
        """Return whether a repair's data are exact, or else are those of an edit that was built."""
        if not (self._by_rebuilding and repair.data):
            return True
        built = (each.values for each in self.search.found if each.rebuilt)
        return [fix.new for fix in repair.data] in ([x.new for x in values] for values in built)

    def scope(self) -> Scope:
        scope, rebuilder = self.search.scope if self.started else Scope(), self.task.rebuilder
        if rebuilder is not None:
            return replace(scope, builds=rebuilder.builds)
        # A limit that no datum sets was computed by code that only a rerun can follow,
        # and a datum with no location was read from a file.
        first = self.search.singles[:1] if self.started else []
        data = (self.search.model.data.datum(k) for x in first for k in x.lever.data[:1])
        hidden = scope.limits > 0 or any(datum.location is None for datum in data)
        return replace(scope, rerun_would_help=hidden and self.task.problem.labels.live)

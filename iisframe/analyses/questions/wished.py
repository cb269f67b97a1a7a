"""A task with rows that the user asks for beside the model's own."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.questions.extremes import OBJECTIVE
from iisframe.analyses.relax.levers import Levers
from iisframe.analyses.task import Task
from iisframe.oracle import choose_oracle
from iisframe.problem import Details, Indices, Kind, Labels, Mask, Member, Part, Side
from iisframe.problem.names.data import Data, data_of
from iisframe.problem.names.keys import Key, key_of
from iisframe.problem.names.labels import Row
from iisframe.problem.transforms.extended import Extended, with_rows
from iisframe.source import Span


class _WishLabels:
    """The reader's labels, and names for the rows that follow the model's own."""

    def __init__(self, own: Labels, first: int, names: Sequence[str], texts: Sequence[str]) -> None:
        self._own, self._first, self._names, self._texts = own, first, names, texts

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._own, name)

    def _is_wish(self, part: Part, index: int) -> bool:
        return part == "row" and index >= self._first

    def name(self, part: Part, index: int) -> str:
        wish = self._is_wish(part, index)
        return self._names[index - self._first] if wish else self._own.name(part, index)

    def key(self, part: Part, index: int) -> Key:
        wish = self._is_wish(part, index)
        return key_of(self.name(part, index)) if wish else self._own.key(part, index)

    def family(self, part: Part, index: int) -> str:
        return self.key(part, index).family

    def families(self, part: Part, count: int) -> tuple[Indices, list[str]]:
        if not self._is_wish(part, count - 1):
            return self._own.families(part, count)
        numbers, names = self._own.families(part, self._first)
        wishes = np.full(count - self._first, len(names))
        return np.append(numbers, wishes), [*names, self.family(part, self._first)]

    def statement(self, part: Part, index: int) -> Span | None:
        return None if self._is_wish(part, index) else self._own.statement(part, index)

    def is_internal(self, part: Part, index: int) -> bool:
        return not self._is_wish(part, index) and self._own.is_internal(part, index)

    def component(self, part: Part, index: int) -> Any:
        return None if self._is_wish(part, index) else self._own.component(part, index)

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        if self._is_wish(part, index):
            return Details(text=self._texts[index - self._first])
        return self._own.details(part, index, kind, side)

    def assumptions(self, places: Iterable[tuple[Part, int]]) -> tuple[Member, ...]:
        return self._own.assumptions([place for place in places if not self._is_wish(*place)])


class Wished:
    """`task` is the model with some rows added and held hard. A row's `name` is its text."""

    def __init__(self, model: Task, rows: Sequence[Row], names: Sequence[str]) -> None:
        self.model, self.rows = model, rows
        parent = model.problem
        self.first = first = parent.n_rows
        matrix = sp.csr_array(
            (
                [value for row in rows for value in row.terms.values()],
                [j for row in rows for j in row.terms],
                np.cumsum([0, *(len(row.terms) for row in rows)]),
            ),
            (len(rows), parent.n_columns),
        )
        curved = {i: row.nonlinear for i, row in enumerate(rows, first) if row.nonlinear}
        longer = with_rows(parent, matrix, [row.lower for row in rows], [row.upper for row in rows])
        problem = longer.replace(
            nonlinear={**parent.nonlinear, **curved},
            labels=_WishLabels(parent.labels, first, names, [row.name for row in rows]),
        )
        if not model.run.automatic:
            choose_oracle(model.run.oracle, problem.needs)  # says why it cannot take the wishes
        form, guidance = Extended(parent, problem), model.guidance
        #: The members that are sides of the added rows.
        self.wishes: Mask = form.padded(np.zeros(parent.size, bool), True) & problem.members
        fills = {"hard": False, "removed": False, "weights": 1.0, "preference": 0.0, "group": -1}
        arrays = {name: getattr(guidance, name) for name in fills}
        longer_arrays: dict[str, Any] = {
            name: form.padded(array, fills[name])
            for name, array in arrays.items()
            if array is not None
        }
        held = replace(guidance, **longer_arrays).holding(self.wishes)
        self.task = replace(model, problem=problem, guidance=held)

    def editable(self, conflict: Mask) -> tuple[Task, Data, list[str]]:
        """Return the task and the data to edit, and the names of the conflict's data that are held.

        A wish was read with the old values, so a datum that stands in one must keep its value.
        """
        task, problem = self.task, self.task.problem
        labels, at = problem.labels, problem.slots
        sources = {id(row.source): row.source for row in self.rows if row.source is not None}
        wishes, texts = list(sources.values()), [x.name for x in self.rows if x.source is None]
        goals = [OBJECTIVE, *(goal.name for goal in labels.objectives())] if texts else []
        if any(goal in text for goal in goals for text in texts):
            wishes.append(None)
            factors = at.numbers(at.fixed, labels.objective_factors())
            task = task.guided(task.guidance.holding(np.isin(np.arange(problem.size), factors)))
        # A plain number leaves no trace in an expression, so beside one only declared data move.
        data = data_of(problem, None if wishes else conflict)
        held = np.zeros(len(data), bool)
        for found in map(labels.parameters_of, wishes):
            if found is None:
                held[:] = True
            else:
                held[[k for each in found for k in data.find(each) or ()]] = True
        involved = np.flatnonzero(held & (Levers(task, data).reach @ conflict > 0))
        # What acts on a hard row is held, and a wish is one.
        wish = sp.csr_array(([1.0], ([0], [self.first])), (1, problem.n_rows))
        data.in_bodies = sp.csr_array(data.in_bodies + sp.csr_array(held[:, None] * 1.0) @ wish)
        return task, data, [data.datum(k).name for k in involved.tolist()]

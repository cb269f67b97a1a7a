"""Rechecking the edits of a stored result, by the same route that first confirmed them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from iisframe.analyses.edits.families import Families
from iisframe.analyses.edits.rules import Rules, families_in
from iisframe.analyses.relax.beyond import FAR
from iisframe.analyses.relax.confirm import decide
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.analyses.task import Task
from iisframe.errors import ModelError, UsageError
from iisframe.problem import Mask, Problem, entries_of
from iisframe.problem.names.data import data_of
from iisframe.problem.names.selectors import Selector

Record = Mapping[str, Any]
Check = tuple[bool | None, str]


def check_saved(task: Task, saved: Record) -> Check:
    """Return whether every fix and edit makes the model feasible; None if one was not rechecked."""
    stored = Stored(task, (saved.get("conflicts") or [saved])[0])
    edits = saved.get("edits", ())
    # An edit of a number repeats a fix, which must still agree with it.
    checks = [stored.fixes([fix]) for fix in saved.get("fixes", ())]
    checks += [stored.edit(edit, saved.get("fixes", ())) for edit in edits]
    return next((x for wanted in (False, None) for x in checks if x[0] is wanted), (True, ""))


def with_fixes(
    task: Task, records: Sequence[Record], conflict: Record | None = None
) -> Problem | None:
    """Return the model with some stored fixes made; None if one is not of this model."""
    stored = Stored(task, conflict or {})
    levers = [stored.lever(record) for record in records]
    found = [lever for lever in levers if lever is not None]
    try:
        values = np.array([record["new"] for record in records], float)
        return stored.model.at(found, values) if len(found) == len(levers) else None
    except ModelError:
        return None


class Stored:
    """Finds the levers and the rules of a stored result again."""

    def __init__(self, task: Task, conflict: Record) -> None:
        self.task, self.selector = task, Selector(task.problem)
        self.model = Levers(task, data_of(task.problem, task.whole))
        self.families = Families(self.model)
        try:
            self.conflict = self._mask(
                [*conflict.get("members", ()), *conflict.get("hard_members", ())]
            )
        except UsageError:
            self.conflict = task.whole
        if not self.conflict.any():
            self.conflict = task.whole
        acting = np.flatnonzero(self.model.reach @ task.whole > 0).tolist()
        self._acting, self._by_name = acting, dict[str, int]()

    def _mask(self, records: Sequence[Record]) -> Mask:
        mask = np.zeros(self.task.problem.size, bool)
        for record in records:
            if record["kind"] == "group":
                mask |= self._mask(record["parts"])
            else:
                mask[self.selector.named(record["kind"], record["name"], record.get("side"))] = True
        return mask

    def edit(self, edit: Record, fixes: Sequence[Record]) -> Check:
        parts = edit.get("parts") or [edit]
        if edit["kind"] not in ("value", "unfix", "together"):
            return self._rule(edit)
        for part in parts:
            if any(
                part.get(key) != part["fix"].get(key) for key in ("name", "old", "new", "likely")
            ):
                return False, f"the edit of {edit['name']} does not agree with its fix."
        if len(parts) == 1 and edit["fix"] in fixes:
            return True, ""
        return self.fixes([part["fix"] for part in parts])

    def fixes(self, records: Sequence[Record]) -> Check:
        """Check some fixes together and, for a single one, each further value that it names."""
        name = " and ".join(record["name"] for record in records)
        levers = [lever for record in records if (lever := self.lever(record)) is not None]
        if len(levers) < len(records):
            if any(r["name"] in self._by_name or r.get("members") for r in records):
                return False, f"the model does not have the value that is given for {name}."
            return None, f"{name} is not among the data that can be traced in this model."
        trials = [[record["new"] for record in records]]
        if len(records) == 1:
            trials += [[value] for value in _further(records[0])]
        for values in trials:
            try:
                problem = self.model.at(levers, np.array(values, float))
            except ModelError:
                return False, f"the change to {name} gives no model."
            if (check := self._works(name, problem, self.task.whole & problem.members))[
                0
            ] is not True:
                return check
        return True, ""

    def _works(self, name: str, problem: Problem, active: Mask) -> Check:
        answer = decide(self.task, problem, active)
        if answer.feasible:
            return True, ""
        if answer.infeasible and not (self.task.run.oracle.local and problem.nonlinear):
            return False, f"the change to {name} leaves the model infeasible."
        return None, f"the solver could not tell if the change to {name} is enough."

    def _rule(self, edit: Record) -> Check:
        grouping, whole = self.families.grouping, self.task.whole
        for family in families_in(grouping, whole):
            if edit["name"] == family.title or edit["name"].startswith(family.name):
                rules = Rules(grouping, family, self.conflict)
                for rule in (*rules.usual(), *rules.unusual()):
                    if (rule.kind, rule.how, rule.row or family.title) == (
                        edit["kind"],
                        edit.get("how", ""),
                        edit["name"],
                    ):
                        return self._works(edit["name"], rule.problem, rule.active)
        return None, f"the edit of {edit['name']} cannot be made again on this model alone."

    def lever(self, record: Record) -> Lever | None:
        """Return the lever of a stored fix, if the model has it, at the value that is stated."""
        levers = self._of_members(record) if record.get("members") else self._of_data(record)
        same = (x for x in levers if math.isclose(x.value, record["old"], rel_tol=1e-12))
        return next((x for x in same if x.factor == bool(record.get("factor"))), None)

    def _of_data(self, record: Record) -> Iterator[Lever]:
        model, name = self.model, record["name"]
        if not self._by_name:
            self._by_name = {model.data.datum(k).name: k for k in self._acting}
        if name in self._by_name:
            yield model.of_datum(self._by_name[name])
            return
        seen, stem = set[int](), name.partition("[")[0]
        for k in (k for own, k in self._by_name.items() if own.startswith(stem) and k not in seen):
            for joined, shared in self.families.as_one(model.of_datum(k)):
                seen.update(joined.data if shared else ())
                if joined.name == name:
                    yield joined

    def _of_members(self, record: Record) -> Iterator[Lever]:
        problem = self.task.problem
        try:
            mask = self._mask(record["members"])
        except UsageError:
            return
        numbers = np.flatnonzero(mask)
        if "variable" not in record:
            values = problem.limit_values[numbers]
            yield Lever(
                1.0, numbers=tuple(numbers.tolist()), rates=tuple(values.tolist()), factor=True
            )
            if len(set(values.tolist())) == 1:
                yield Lever(float(values[0]), numbers=tuple(numbers.tolist()))
            return
        a, labels, wanted = problem.matrix, problem.labels, record["variable"]
        entries = entries_of(a, np.flatnonzero(problem.rows_of(mask)))[0]
        if len(record["members"]) == 1:
            own = [
                k for k in entries.tolist() if labels.name("column", int(a.indices[k])) == wanted
            ]
            yield from (Lever(float(a.data[k]), entries=(k,)) for k in own)
            return
        for lever in Families(Levers(self.task, self.model.data)).coefficients(mask):
            family = labels.family("column", int(a.indices[lever.entries[0]]))
            if lever.name == record["name"] and family == wanted:
                yield lever
        same = entries[a.data[entries] == record["old"]]  # as the last release named them
        if len(same) and labels.name("column", int(a.indices[same[0]])) == wanted:
            yield Lever(float(record["old"]), entries=tuple(same.tolist()))


def _further(record: Record) -> Iterator[float]:
    yield from (record[key] for key in ("likely", "furthest") if key in record)
    if record.get("unlimited"):
        size = max(abs(record["new"]), abs(record["old"]))
        yield record["new"] + math.copysign(math.sqrt(FAR) * size, record["new"] - record["old"])

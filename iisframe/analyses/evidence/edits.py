"""Rechecking the edits of a stored result, by the same route that first confirmed them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from iisframe.analyses.edits.families import Families
from iisframe.analyses.edits.rules import Rules, families_in
from iisframe.analyses.evidence.saved import Record, Refused, Saved, Undecided
from iisframe.analyses.relax.beyond import FAR
from iisframe.analyses.relax.confirm import decide, solution
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.analyses.task import Task
from iisframe.errors import ModelError
from iisframe.problem import Mask, Problem, entries_of
from iisframe.problem.names.data import data_of

_NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")
_NEARER = 1e-3  # of a value: ten times the widest margin that its rounding may get


def check_edits(model: Saved, saved: Record) -> Iterator[str]:
    """Recheck that each fix and each edit alone makes the model feasible."""
    fixes, edits = saved.get("fixes", ()), saved.get("edits", ())
    if not (fixes or edits):
        return
    stored, conflict = Stored(model), (saved.get("conflicts") or [{}])[0]
    core = model.mask([*conflict.get("members", ()), *conflict.get("hard_members", ())])
    sets = [[fix] for fix in fixes]
    for edit in edits:
        if not (own := _fixes_of(edit)):
            with model.claim():
                stored.check_rule(edit, core if core.any() else model.task.whole)
        elif own not in sets:
            sets.append(own)
    for own in sets:
        with model.claim():
            stored.check_fixes(own)
    yield "each edit works"


def require_feasible(task: Task, what: str, problem: Problem, active: Mask) -> None:
    answer = decide(task, problem, active & problem.members)
    if answer.infeasible and not (task.run.oracle.local and problem.nonlinear):
        raise Refused(f"{what} leaves the model infeasible")
    if not answer.feasible:
        raise Undecided(f"the solver could not tell if {what} is enough")


def _fixes_of(edit: Record) -> list[Record]:
    """Return the numbers that an edit changes, provided that it states them as its fixes do."""
    if edit["kind"] not in ("value", "unfix", "together"):
        if edit["kind"] != "restore" and edit.get("new") is not None:
            raise Refused(f"the edit of {edit['name']} changes a rule, and yet states a value")
        return []
    parts = edit.get("parts") or [edit]
    for part in parts:
        fix = part.get("fix", part)
        same = all(part.get(key) == fix.get(key) for key in ("name", "old", "new", "likely"))
        told = (float(text.replace(",", "")) for text in _NUMBER.findall(part.get("text", "")))
        if part["kind"] == "value" and "text" in part:
            same = same and any(math.isclose(number, fix["new"], rel_tol=1e-5) for number in told)
        if not same:
            raise Refused(f"the edit of {edit['name']} does not agree with its fix")
    return [part.get("fix", part) for part in parts]


class Stored:
    """Finds the levers and the rules of a stored result again."""

    def __init__(self, saved: Saved) -> None:
        self.saved, self.task = saved, saved.task
        self.model = Levers(self.task, data_of(saved.problem, self.task.whole))
        self.families = Families(self.model)

    def with_fixes(self, records: Sequence[Record]) -> Problem:
        """Return the model with some stored fixes made."""
        return self._at([self._lever(record) for record in records], records)

    def check_fixes(self, records: Sequence[Record]) -> None:
        """Check some fixes together and, for a single one, all else that it says of its value."""
        levers, what = [self._lever(record) for record in records], f"changing {_name(records)}"
        require_feasible(self.task, what, self._at(levers, records), self.task.whole)
        if len(records) > 1:
            return
        for value in _further(record := records[0]):
            further = self._at(levers, [{**record, "new": value}])
            require_feasible(self.task, f"{what} to {value:g}", further, self.task.whole)
        if record.get("nearest") and not record.get("competes"):
            self._require_nearest(levers[0], record)

    def check_rule(self, edit: Record, conflict: Mask) -> None:
        grouping, wanted = self.families.grouping, (edit["kind"], edit.get("how", ""), edit["name"])
        what = f"the edit of {edit['name']}"
        for family in families_in(grouping, self.task.whole):
            if edit["name"] == family.title or edit["name"].startswith(family.name):
                rules = Rules(grouping, family, conflict)
                for rule in (*rules.usual(), *rules.unusual()):
                    if (rule.kind, rule.how, rule.row or family.title) == wanted:
                        require_feasible(self.task, what, rule.problem, rule.active)
                        text = edit.get("text", rule.text)
                        if text == rule.text or family.name in text or family.title in text:
                            return
        raise Undecided(f"{what} cannot be made again on this model alone")

    def _at(self, levers: Sequence[Lever], records: Sequence[Record]) -> Problem:
        model, values = self.model, np.array([record["new"] + 0.0 for record in records])
        allowed = all(
            x.lower <= value <= x.upper and not (x.integer and value % 1)
            for x, value in zip(levers, values.tolist(), strict=True)
        )
        if allowed and model.data.admits(model.data_at(levers, values)):
            with suppress(ModelError):
                return model.at(levers, values)
        raise Refused(f"the model does not accept the change of {_name(records)}")

    def _require_nearest(self, lever: Lever, record: Record) -> None:
        """Try one value that is nearer by more than rounding explains."""
        old, new = record["old"], record["new"]
        step = 1.0 if lever.integer else _NEARER * max(abs(new), abs(new - old))
        if step < abs(new - old):
            nearer = new + math.copysign(step, old - new)
            if (works := solution(self.model, [lever], np.array([nearer]))) and works[1]:
                raise Refused(
                    f"{new:g} is called the nearest {record['name']}, but {nearer:g} works"
                )

    def _lever(self, record: Record) -> Lever:
        levers = self._of_members(record) if record.get("members") else self._of_data(record)
        for lever in levers:
            same = math.isclose(lever.value, record["old"], rel_tol=1e-12)
            if same and lever.factor == bool(record.get("factor")):
                return lever
        if record.get("members") or record["name"] in self._by_name:
            raise Refused(f"the model does not have the value that is given for {record['name']}")
        raise Undecided(f"{record['name']} is not among the data that can be traced in this model")

    @cached_property
    def _by_name(self) -> dict[str, int]:
        acting = np.flatnonzero(self.model.reach @ self.task.whole > 0).tolist()
        return {self.model.data.datum(k).name: k for k in acting}

    def _of_data(self, record: Record) -> Iterator[Lever]:
        model, name = self.model, record["name"]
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
        problem, mask = self.task.problem, self.saved.mask(record["members"])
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


def _name(records: Sequence[Record]) -> str:
    return " and ".join(record["name"] for record in records)


def _further(record: Record) -> Iterator[float]:
    yield from (record[key] for key in ("likely", "furthest") if record.get(key) is not None)
    if record.get("unlimited"):
        size = max(abs(record["new"]), abs(record["old"]))
        yield record["new"] + math.copysign(math.sqrt(FAR) * size, record["new"] - record["old"])

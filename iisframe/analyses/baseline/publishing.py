"""From sets of differences to edits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from iisframe.analyses.baseline.differences import CELL, CURVE, DATUM
from iisframe.analyses.baseline.grouping import FEW, is_constant
from iisframe.analyses.baseline.search import Block, mask_of
from iisframe.analyses.baseline.trials import Trials
from iisframe.analyses.baseline.wording import told
from iisframe.analyses.edits.publishing import located
from iisframe.analyses.relax.beyond import furthest
from iisframe.analyses.relax.confirm import decide
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.analyses.relax.naming import as_fix
from iisframe.analyses.relax.nearest import Nearest, Setting
from iisframe.analyses.relax.single import nearest_value
from iisframe.errors import ModelError
from iisframe.phrases.fixes import line
from iisframe.phrases.numerals import exact
from iisframe.phrases.words import series
from iisframe.results.edit import Edit


class Publisher:
    def __init__(self, model: Levers, trials: Trials) -> None:
        self.model, self.trials, self.differences = model, trials, trials.differences
        #: Sentences on where the data of the edits may also act unseen.
        self.doubts: list[str] = []

    def _numbers(self, blocks: Sequence[Block]) -> Any:
        return self.differences.numbers_of(mask_of(self.differences, list(blocks)))

    def culprit(self, block: Block) -> Edit:
        """Return the edit that undoes a block, with a text that says what changed."""
        return replace(
            self._undoing(block), text=told(self.differences, self._numbers([block])).fact
        )

    def edit(self, blocks: Sequence[Block]) -> Edit | None:
        """Return the edit that undoes some blocks; None if the user's own code refutes it."""
        parts = tuple(map(self._undoing, blocks))
        edit = parts[0]
        if len(parts) > 1:
            name, text = (series([getattr(x, key) for x in parts]) for key in ("name", "text"))
            kind: Any = "together" if all(part.fix for part in parts) else "restore"
            edit = Edit(kind, name, text, location=edit.location, parts=parts)
        numbers = self._numbers(blocks)
        data = numbers[numbers["kind"] == DATUM]
        values = dict(zip(data["at"].tolist(), data["was"].tolist(), strict=True))
        if values and not self.model.data.admits(values):
            return None
        self.doubts += filter(None, map(self.model.data.doubt, list(values)[:FEW]))
        if len(data) < len(numbers):
            return edit
        if (built := self._builds(values)) is False:
            return None
        if rewrites := self.model.data.rewrites(values):
            edit = located(edit, rewrites[0].span, rewrites)
        return replace(edit, checked="rebuild") if built else edit

    def _builds(self, values: dict[int, float]) -> bool | None:
        """Return whether the user's code builds a feasible model; None if it may not be run."""
        try:
            problem = self.model.data.rebuilt(values)
        except ModelError:
            return False
        if problem is None:
            return None
        return decide(self.model.task, problem, problem.members).feasible

    def _undoing(self, block: Block) -> Edit:
        numbers = self._numbers([block])
        name, _, text, location = told(self.differences, numbers)
        if (lever := self._lever(numbers)) is None:
            return Edit("restore", name, text, location=location)
        was = float(numbers["was"][0])
        fix = replace(as_fix(self.model, lever, was), nearest=False, likely=was)
        return Edit("value", fix.name, text, lever.value, was, was, location, fix=fix)

    def _lever(self, numbers: Any) -> Lever | None:
        """Return the one number of the new model that these are, if they are one."""
        model, first, diff = self.model, numbers[0], self.differences.diff
        same = is_constant(numbers["now"]) and is_constant(numbers["was"])
        if first["part"] >= 0 or not (same and math.isfinite(first["now"] + first["was"])):
            return None
        now, k = float(first["now"]), int(first["at"])
        if first["kind"] == DATUM:
            return model.of_datum(k) if len(numbers) == 1 else None
        part, place = self.differences.place(first)
        owned = part == "row" and model.problem.owner[place] >= 0
        if owned or first["kind"] == CURVE:
            return None
        if first["kind"] == CELL:
            a = model.problem.matrix
            entry = a.indptr[k] + a.indices[a.indptr[k] : a.indptr[k + 1]].searchsorted(
                first["column"]
            )
            return Lever(now, entries=(int(entry),)) if now and len(numbers) == 1 else None
        at = diff.new.slots
        if at.holds(at.discrete, k) or len(set(map(self.differences.place, numbers))) > 1:
            return None
        return Lever(now, numbers=tuple(diff.numbers(0).searchsorted(numbers["at"]).tolist()))

    def refined(self, edit: Edit, block: Block, *, solve: bool) -> Edit:
        """Return the edit of one number with the nearest value that works too."""
        model, lever = self.model, self._lever(self._numbers([block]))
        point = self.trials.point(mask_of(self.differences, [block]))
        if edit.fix is None or lever is None or point is None:
            return edit
        was = edit.fix.new
        known = Setting(np.array([was]), point[: model.problem.n_columns], optimal=False)
        if was > lever.value:
            lever = replace(lever, lower=lever.value)
        else:
            lever = replace(lever, upper=lever.value)
        lever = lever.keeping_sign() if was * lever.value >= 0 else lever
        found = nearest_value(Nearest(model, [lever]), known) or known
        new = float(found.values[0])
        if abs(new - lever.value) >= abs(was - lever.value):
            return edit
        built = self._builds(model.data_at([lever], found.values)) if lever.data else None
        if built is False:
            return edit
        local = model.task.run.oracle.local and bool(model.problem.nonlinear)
        far = furthest(model, lever, found, solve=solve)
        fix = replace(edit.fix, new=new, nearest=found.optimal and not local, furthest=far)
        text = f"{line([replace(fix, likely=None)])}; it was {exact(was)}"
        return replace(edit, text=text, new=new, fix=fix)

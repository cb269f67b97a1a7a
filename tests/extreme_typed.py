"""The extreme linear models as a user would write them, to type each printed edit into."""

import copy
import functools
import operator
import re

import numpy as np
import pyomo.environ as pyo

import iisframe

_BIG = 1e5  # times the rest of its row
_NUMBER = r"(-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)"


class Sheet:
    """A model's numbers by name. `model` and `problem` each build it afresh from them."""

    def __init__(self, problem):
        a = problem.matrix.toarray()
        self.base, self.rows = problem, [problem.labels.name("row", i) for i in range(len(a))]
        self.data, self.places = {}, {}
        for i, row in enumerate(self.rows):
            if not row.startswith("box"):
                limits = problem.row_lower[i], problem.row_upper[i]
                self._declare(f"limit_{row}", min(limits, key=abs), i, None)
                sizes = np.abs(a[i])
                for j in np.flatnonzero(sizes > _BIG * sizes[sizes > 0].min()):
                    self._declare(f"big_{row}", a[i, j], i, j)

    def _declare(self, name, value, row, column):
        self.data[name], self.places[name] = float(value), (row, column)

    def model(self):
        base, m = self.base, pyo.ConcreteModel()
        x, at = [], {}
        for j, bounds in enumerate(zip(base.col_lower, base.col_upper, strict=True)):
            domain = pyo.Integers if base.integer[j] else pyo.Reals
            x.append(pyo.Var(within=domain, bounds=tuple(map(float, bounds))))
            m.add_component(f"x{j}", x[j])
        for name, value in self.data.items():
            at[self.places[name]] = pyo.Param(initialize=value, mutable=True)
            m.add_component(name, at[self.places[name]])
        for i, row in enumerate(base.matrix.toarray().tolist()):
            body = sum(at.get((i, j), a) * x[j] for j, a in enumerate(row) if a)
            sides = base.row_lower[i], base.row_upper[i]
            lower, upper = (at.get((i, None), float(s)) if np.isfinite(s) else None for s in sides)
            rule = body == lower if sides[0] == sides[1] else (lower, body, upper)
            m.add_component(self.rows[i], pyo.Constraint(expr=rule))
        return m

    def problem(self, typed):
        """Build the matrix with some data replaced, without any reader."""
        base = self.base
        a, lower, upper = base.matrix.toarray(), base.row_lower.copy(), base.row_upper.copy()
        for name, value in typed.items():
            i, j = self.places[name]
            if j is not None:
                a[i, j] = value
            else:
                lower[i], upper[i] = (value if np.isfinite(s) else s for s in (lower[i], upper[i]))
        return base.replace(matrix=a, row_lower=lower, row_upper=upper)

    def typed(self, edit):
        """Yield the model for each way to follow the words of an edit."""
        if edit.kind == "together" and all(part.name in self.data for part in edit.parts):
            yield self.problem({part.name: next(_printed(part.text)) for part in edit.parts})
        elif edit.kind == "value" and edit.name in self.data:
            yield from (self.problem({edit.name: value}) for value in _printed(edit.text))
        elif edit.kind in ("sense", "remove") and edit.name in self.rows:
            base, i = self.base, self.rows.index(edit.name)
            lower, upper = base.row_lower.copy(), base.row_upper.copy()
            limit = self.data[f"limit_{edit.name}"]
            how = {"turn": "<=" if np.isfinite(lower[i]) else ">="}.get(edit.how, edit.how)
            lower[i], upper[i] = limit if how == ">=" else -np.inf, limit if how == "<=" else np.inf
            yield base.replace(row_lower=lower, row_upper=upper)


def _printed(text):
    """Yield the new value, the end of its range, a value within that, and the likely one."""

    def found(pattern):
        return [float(each.replace(",", "")) for each in re.findall(pattern, text)]

    first, *ends = found(rf" to {_NUMBER}")
    [new] = found(rf"it works with {_NUMBER}") or [first]  # else the first is the likely one
    yield from dict.fromkeys((first, new, *ends))
    if ends:
        yield (new + ends[0]) / 2
    elif " or more" in text:
        yield new + 3 * abs(new) + 1
    elif " or less" in text:
        yield new / 2 if new > 0 else 4 * new - 1


def alterations(saved, innocent):
    """Yield a name and a copy of a stored diagnosis for each way to make it false.

    `innocent` names rows without any one of which the model is still infeasible.
    """
    for name, (*path, last), value in (*_false_advice(saved, innocent), *_false_reasons(saved)):
        other = copy.deepcopy(saved)
        functools.reduce(operator.getitem, path, other)[last] = value
        yield name, other


def _false_advice(saved, innocent):
    for fix in saved["fixes"][:1]:
        yield "fix", ["fixes", 0, "new"], fix["old"]
    for edit in saved["edits"][:1]:
        if edit["new"] is not None:
            yield "value", ["edits", 0, "new"], edit["old"]
        for name in innocent[:1]:
            yield "rule", ["edits", 0], {"kind": "remove", "name": name}
    if point := saved["repair"] and saved["repair"]["point"]:
        yield "point", ["repair", "point", "x0"], point["x0"] + 1000


def _false_reasons(saved):
    for conflict in saved["conflicts"][:1]:
        members, first = conflict["members"], conflict["members"][0]
        if conflict["gap"] is not None:
            yield "gap", ["conflicts", 0, "gap"], 2 * conflict["gap"]
        for side in sorted({"lower", "upper"} & first.keys()):
            yield "limit", ["conflicts", 0, "members", 0, side], 2 * first[side] or 1
        if conflict["irreducible"] and "r0" not in [member["name"] for member in members]:
            guard = {"kind": "constraint", "name": "r0", "guard": True}
            yield "guard", ["conflicts", 0, "members"], [*members, guard]


def refuses(model, saved, oracle):
    """True if `verify` refuses a false result, False if it passes it, None if it cannot tell."""
    holds = iisframe.verify(model, saved, oracle=oracle, time_limit=5).holds
    return None if holds is None else not holds

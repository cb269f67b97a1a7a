"""Results built by hand, so that the wording is tested apart from the search."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp
from flint import fmpq

from iisframe.problem import Details, Labels, Problem, describe
from iisframe.proof.certificate import Certificate
from iisframe.results import IIS, Change, Diagnosis, Repair, Stats, Status

INF = math.inf
STATS = Stats("highs", "auto", 3, 12, 0.01)


class DetailedLabels(Labels):
    def __init__(self, title, rows, columns, specials, details):
        super().__init__(title, rows, columns, specials)
        self.known = details

    def details(self, part, index, kind, side):
        return self.known.get(self.name(part, index), Details())


def problem(rows, bounds=(), *, title="plan", details=(), special_names=None, **extra):
    """`rows` maps a name to (lower, {variable: coefficient}, upper), `bounds` to (lower, upper)."""
    bounds = dict(bounds)
    columns = list(dict.fromkeys([*(j for _, terms, _ in rows.values() for j in terms), *bounds]))
    at = {name: j for j, name in enumerate(columns)}
    entries = [(i, at[j], a) for i, row in enumerate(rows.values()) for j, a in row[1].items()]
    i, j, a = np.array(entries).reshape(-1, 3).T
    limits = np.array([bounds.get(name, (-INF, INF)) for name in columns], float).reshape(-1, 2)
    return Problem(
        sp.csr_array((a, (i.astype(int), j.astype(int))), shape=(len(rows), len(columns))),
        [row[0] for row in rows.values()],
        [row[2] for row in rows.values()],
        *limits.T,
        labels=DetailedLabels(title, list(rows), columns, special_names, dict(details)),
        **extra,
    )


def certificate(model, multipliers, marginal=False):
    y = np.array(multipliers, float)
    sums = model.matrix.T @ y
    columns = np.flatnonzero(np.abs(sums) > 1e-14)
    needed = y @ np.where(y > 0, model.row_lower, model.row_upper)
    limits = np.where(sums > 0, model.col_upper, model.col_lower)
    allowed = sums[columns] @ np.where(np.isnan(model.fixed), limits, model.fixed)[columns]
    exact = tuple(fmpq(*Fraction(str(value)).as_integer_ratio()) for value in multipliers)
    rows = np.arange(model.n_rows)
    return Certificate(
        rows, exact, columns, sums[columns], needed, allowed, needed - allowed, marginal
    )


def crossing(needed, allowed):
    none = np.zeros(0, int)
    return Certificate(none, (), none, np.zeros(0), needed, allowed, needed - allowed, False)


def conflict(model, multipliers=None, *, marks=(), **fields):
    """The whole model as a conflict. `marks` maps names to changes of their members."""
    marks = dict(marks)
    members = [replace(m, **marks.get(m.name, {})) for m in describe(model, model.members)]
    marginal = fields.get("marginal", False)
    defaults = {
        "status": Status.INFEASIBLE,
        "stats": STATS,
        "members": tuple(members),
        "irreducible": True,
        "proof": "numerical" if multipliers is None else "exact",
        "certificate": multipliers and certificate(model, multipliers, marginal),
    }
    return IIS(problem=model, **defaults | fields)


def repair(model, changes, **fields):
    """`changes` maps a name to its new limit."""
    members = [m for m in describe(model, model.members) if m.name in changes]
    moves = [Change(m, m.upper if m.side == "upper" else m.lower, changes[m.name]) for m in members]
    defaults = {"cost": sum(abs(c.new - c.old) for c in moves), "optimal": True, "stats": STATS}
    return Repair(
        status=Status.INFEASIBLE, problem=model, changes=tuple(moves), **defaults | fields
    )


def diagnosis(*conflicts, **fields):
    defaults = {"status": Status.INFEASIBLE, "stats": STATS, "exhausted": True}
    return Diagnosis(problem=conflicts[0].problem, conflicts=conflicts, **defaults | fields)


def shortage(**keywords):
    """Two plants cannot meet a demand."""
    rows = {"demand[17]": (780, {"make[coal,17]": 1, "make[gas,17]": 1}, INF)}
    return problem(rows, {"make[coal,17]": (-INF, 400), "make[gas,17]": (-INF, 360)}, **keywords)


def reservoir(periods):
    """A store that loses one unit a period and starts five short. Every multiplier is one."""
    rows = {
        f"storage[{t}]": (1, {f"level[{t}]": 1, f"level[{t + 1}]": -1, f"spill[{t}]": -1}, INF)
        for t in range(periods)
    }
    bounds = {f"spill[{t}]": (0, INF) for t in range(periods)}
    bounds |= {"level[0]": (-INF, periods - 5), f"level[{periods}]": (0, INF)}
    return conflict(problem(rows, bounds), [1] * periods)

"""What the structure of a conflict shows by itself, before any number is weighed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from iisframe.analyses.edits.families import Families
from iisframe.analyses.edits.rules import odd_rows
from iisframe.phrases.folding import fold_any
from iisframe.problem import Mask, Problem, entries_of

_MOST = 3
_LOOKED_AT = 50  # data that are zero
_PROFILE = 8  # values
_NAMES = 50  # characters


def signs(families: Families, conflict: Mask) -> tuple[str, ...]:
    problem = families.problem
    if problem.nonlinear:
        return ()
    checks = _empty_sums(problem, conflict), _unfed(families, conflict), _zeros(families, conflict)
    found = (sign for check in (*checks, _odd_senses(families, conflict)) for sign in check)
    return tuple(islice(found, _MOST))


def _names(problem: Problem, rows: np.ndarray) -> str:
    return fold_any((problem.labels.name("row", i) for i in rows.tolist()), _NAMES)


def _empty_sums(problem: Problem, conflict: Mask) -> Iterator[str]:
    empty = np.flatnonzero(problem.rows_of(conflict) & (np.diff(problem.matrix.indptr) == 0))
    if len(empty):
        yield f"{_names(problem, empty)} has no variables: a sum is empty, or its terms cancel."


def _unfed(families: Families, conflict: Mask) -> Iterator[str]:
    """A balance whose terms all go one way holds them at zero. Its family has sound ones too."""
    problem, a = families.problem, families.problem.matrix
    rows = np.flatnonzero(problem.rows_of(conflict) & (problem.row_lower == 0))
    rows = rows[problem.row_upper[rows] == 0]
    entries, owner = entries_of(a, rows)
    plain = np.isnan(problem.fixed) & (problem.col_lower == 0)
    sums = np.bincount(owner, np.sign(a.data[entries]) * plain[a.indices[entries]], len(rows))
    lengths = np.diff(a.indptr)
    for i in rows[(np.abs(sums) == lengths[rows]) & (lengths[rows] > 0)][:1].tolist():
        [family] = families.grouping.among("row", np.arange(problem.n_rows) == i)
        terms = a[family.places]
        if ((terms.max(axis=1).toarray() > 0) & (terms.min(axis=1).toarray() < 0)).any():
            held = (problem.labels.name("column", j) for j in a[[i]].indices.tolist())
            name = problem.labels.name("row", i)
            yield f"{name} has nothing on one side, so it holds {fold_any(held, _NAMES)} at 0."


def _zeros(families: Families, conflict: Mask) -> Iterator[str]:
    model, seen = families.model, set[int]()
    zeros = np.flatnonzero((model.reach @ conflict > 0) & (model.data.values == 0))
    for k in islice((k for k in zeros.tolist() if k not in seen), _LOOKED_AT):
        for series, places in families.lines(model.of_datum(k))[:1]:
            seen.update(places)
            others = model.data.values[model.data.families == model.data.families[k]]
            if len(places) >= _PROFILE and not any(series.values) and others.any():
                yield f"Every value of {series.name} is 0."


def _odd_senses(families: Families, conflict: Mask) -> Iterator[str]:
    problem, rows = families.problem, families.problem.rows_of(conflict)
    for family in families.grouping.among("row", rows):
        if rows[odd := odd_rows(problem, family.places)].any():
            yield f"{_names(problem, odd)} points the other way from the rest of {family.name}."

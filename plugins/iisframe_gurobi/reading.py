"""A gurobipy model as a Problem."""

from __future__ import annotations

from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from iisframe.plugin import ModelError, Objective, Problem
from iisframe_gurobi.constructs import read_general, read_semi_continuous, read_sos
from iisframe_gurobi.curved import read_nonlinear, read_quadratic
from iisframe_gurobi.draft import ADDED, Draft, Element, elements_of
from iisframe_gurobi.labels import GurobiLabels

# The method that lists a kind, the attribute with its names, and how default names begin.
_KINDS = (
    ("getQConstrs", "QCName", "QC", read_quadratic),
    ("getNLConstrs", "NLCName", "NLC", read_nonlinear),
    ("getGenConstrs", "GenConstrName", "GC", read_general),
    ("getSOSs", None, "SOS", read_sos),
)
_SLACKS = ("Rg", "MPS_Rg")  # how the names of the slacks of ranges begin
_USER_CUT = -1


def read(model: Any) -> Problem:
    try:
        # No query shows a pending change, and a copy lacks it. `optimize` and `write` do the same.
        model.update()
        return _problem(model)
    except gp.GurobiError as error:
        if "freed" not in str(error):
            raise ModelError(f"Gurobi cannot give the model: {error}") from error
        raise ModelError(
            "this gurobipy model has been disposed of, as at the end of its `with` block. "
            "Diagnose it within the block, or run the script with `iisframe run`"
        ) from error


def _problem(model: Any) -> Problem:
    draft, variables = Draft(model), model.getVars()
    _read_domains(draft)
    _read_others(model, draft)
    _read_ranges(draft)
    _leave_out_unseen(model, draft)
    whole = np.isin(draft.types, [GRB.BINARY, GRB.INTEGER, GRB.SEMIINT])
    start = np.array(model.getAttr("Start", variables), float)
    return draft.problem(
        integer=draft.padded(whole, False),
        start=draft.padded(np.where(start < GRB.INFINITY, start, np.nan), np.nan),
        objective=_objective(model, draft, variables),
        labels=GurobiLabels(model, draft),
    )


def _read_domains(draft: Draft) -> None:
    lower, upper = draft.bounds
    binary, semi = draft.types == GRB.BINARY, np.isin(draft.types, [GRB.SEMICONT, GRB.SEMIINT])
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    for j in np.flatnonzero(semi & ((lower > 0) | (upper < 0))).tolist():
        read_semi_continuous(draft, j, lower[j], upper[j])
    lower[semi], upper[semi] = np.minimum(lower[semi], 0), np.maximum(upper[semi], 0)


def _read_others(model: Any, draft: Draft) -> None:
    for listing, attribute, default, reader in _KINDS:
        items = getattr(model, listing)() if hasattr(gp.Model, listing) else []
        for element in elements_of(model, items, attribute, default) if items else ():
            try:
                reader(model, draft, element)
            except ModelError as error:
                draft.leave_out(element, str(error))


def _read_ranges(draft: Draft) -> None:
    """Give its two sides back to each range, which Gurobi stores as `body + slack == upper`."""
    (lower, upper), columns, a = draft.bounds, draft.elements["column"], draft.matrix.tocsc()
    possible = (draft.types == GRB.CONTINUOUS) & (lower == 0) & (np.diff(a.indptr) == 1)
    for j in np.flatnonzero(possible).tolist():
        slack, name, _ = columns[j]
        if not name.startswith(_SLACKS) or j in draft.used or slack.Obj:
            continue
        i, value = int(a.indices[a.indptr[j]]), a.data[a.indptr[j]]
        if value == 1 and draft.senses[i] == "=" and i not in draft.slacks:
            draft.lower[i] = _lower_end(float(draft.upper[i]), float(upper[j]))
            draft.matrix[i, j], lower[j], upper[j] = 0.0, -np.inf, np.inf
            draft.slacks[i], columns[j] = slack, ADDED
    draft.matrix.eliminate_zeros()


def _leave_out_unseen(model: Any, draft: Draft) -> None:
    if model.Params.LazyConstraints:
        draft.leave_out(Element(None, "LazyConstraints"), "a callback adds them during the solve")
    laziness = model.getAttr("Lazy", model.getConstrs()) if model.IsMIP else []
    for i in np.flatnonzero(np.equal(laziness, _USER_CUT)).tolist():
        draft.unread[i] = "it is a user cut, which Gurobi may use or ignore"
        draft.lower[i], draft.upper[i] = -np.inf, np.inf


def _lower_end(upper: float, width: float) -> float:
    """Return the shortest decimal that gives this width, which is the one that was typed."""
    rounded = (float(f"{upper - width:.{digits}g}") for digits in range(1, 16))
    return next((lower for lower in rounded if upper - lower == width), upper - width)


def _objective(model: Any, draft: Draft, variables: list[Any]) -> Objective | None:
    curved = model.NumQNZs or model.NumPWLObjVars or getattr(model, "IsNLP", False)
    if curved or model.NumObj > 1:
        return None
    costs = draft.padded(model.getAttr("Obj", variables), 0.0)
    return Objective(costs, model.ObjCon, model.ModelSense == GRB.MAXIMIZE)

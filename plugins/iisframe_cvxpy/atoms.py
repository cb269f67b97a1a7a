"""Which of cvxpy's atoms are linear maps, and the few that we write as such ourselves."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.atom import Atom

# In the matrix of a cumulative sum. A longer one is left to cvxpy's reductions, and blamed whole.
_MOST_ENTRIES = 1_000_000


def nodes(expr: Any) -> Iterator[Any]:
    pending, seen = [expr], set()
    for node in pending:
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            pending += node if isinstance(node, list) else getattr(node, "args", ())


def rewritten(expr: Any, rule: Callable[[Any], Any]) -> Any:
    """A copy in which `rule` has replaced nodes, from the leaves up. The original is unchanged."""
    if not isinstance(expr, cp.Expression | cp.Constraint):  # the problem of `partial_optimize`
        return expr
    if isinstance(expr, cp.perspective):  # its function is not among its arguments
        parts = expr.f, expr.args[0], expr.f_recession
        return rule(cp.perspective(*(rewritten(part, rule) for part in parts)))
    args = [rewritten(arg, rule) for arg in expr.args]
    same = all(new is old for new, old in zip(args, expr.args, strict=True))
    return rule(expr if same else expr.copy(args))


def without_values(expr: Any) -> Any:
    """The same over twins of its variables that have no value.

    Reductions evaluate atoms where they can. Some then fail, and `perspective` writes to variables.
    """
    twins = {}
    for variable in expr.variables():
        if variable._value is not None or variable.attributes["sparsity"]:
            # `copy.copy` would give the variable itself. A sparse one warns when it is evaluated.
            twins[variable.id] = twin = object.__new__(type(variable))
            vars(twin).update(vars(variable), _value=None, sparse_idx=None)

    def twinned(node: Any) -> Any:
        return twins.get(node.id, node) if isinstance(node, cp.Variable) else node

    return rewritten(expr, twinned) if twins else expr


def has_matrix(node: Any) -> bool:
    """Whether cvxpy can write the node's coefficients. Some that it calls affine have none."""
    if not isinstance(node, Atom):
        return not node.args
    return type(node).graph_implementation is not Atom.graph_implementation


def reduced_atoms(expr: Any) -> list[Any]:
    """The atoms over variables that only a reduction can take out, outermost first."""
    found = (n for n in nodes(expr) if isinstance(n, cp.Expression) and not has_matrix(n))
    return [node for node in found if node.variables()]


def is_linear(expr: Any) -> bool:
    return bool(expr.is_affine() and not expr.is_complex() and not reduced_atoms(lowered(expr)))


def buried_parameters(node: Any) -> list[Any]:
    """Those in a setting of an atom, such as an exponent, and not in its arguments."""
    settings = (node.get_data() or ()) if isinstance(node, Atom) else ()
    return [p for each in settings if isinstance(each, cp.Expression) for p in each.parameters()]


def lowered(expr: Any) -> Any:
    """Write affine atoms without new variables, so that each element stays a row of its own."""
    if not any(type(node).__name__ in _RULES for node in nodes(expr)):
        return expr
    return rewritten(expr, lambda node: _RULES.get(type(node).__name__, lambda same: same)(node))


def _cumsum(node: Any) -> Any:
    [arg], axis = node.args, node.axis
    places = np.arange(arg.size).reshape(arg.shape or 1, order="F")
    results = np.arange(node.size).reshape(node.shape or 1, order="F")
    if axis is None:
        places, axis = places.ravel(), 0
    if (length := places.shape[axis]) * node.size > 2 * _MOST_ENTRIES:
        return node
    later, earlier = np.tril_indices(length)
    ends = results.take(later, axis).ravel(), places.take(earlier, axis).ravel()
    matrix = sp.csc_array((np.ones(len(ends[0])), ends), (node.size, arg.size))
    summed = cp.Constant(matrix) @ cp.reshape(arg, (arg.size,), order="F")
    return cp.reshape(summed, node.shape, order="F")


_RULES: dict[str, Callable[[Any], Any]] = {
    "cumsum": _cumsum,
    "real": lambda node: node if node.args[0].is_complex() else node.args[0],
    "imag": lambda node: node if node.args[0].is_complex() else 0 * node.args[0],
}

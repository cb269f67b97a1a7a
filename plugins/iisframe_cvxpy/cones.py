"""From one cvxpy constraint to affine pieces and second-order cones, by cvxpy's own reductions."""

from __future__ import annotations

import warnings
from typing import Any, Literal, NamedTuple

import cvxpy as cp
from cvxpy import constraints as kinds
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone
from cvxpy.reductions.discrete2mixedint.valinvec2mixedint import finite_set_canon

from iisframe_cvxpy.affine import nodes

_CONES = {"PSD": "semidefinite", "ExpCone": "exponential", "PowCone3D": "power"}
_CONES["PowConeND"] = _CONES["PowCone3D"]


class UnreadableError(Exception):
    """Why a constraint cannot be analysed."""


class Piece(NamedTuple):
    """`expr + norms sign 0`, entry by entry."""

    expr: Any
    sign: Literal["<=", ">=", "=="]
    #: A matrix variable with one column for each entry, whose 2-norm is added to it.
    norms: Any = None


class _Reduction(Dcp2Cone):  # type: ignore[misc]
    def canonicalize_expr(self, expr: Any, args: Any, *rest: Any, **keywords: Any) -> Any:
        """A function of parameters alone stays a number, and an affine one needs no help."""
        if isinstance(expr, cp.Expression) and expr.is_affine():
            return expr, []
        return super().canonicalize_expr(expr, args, *rest, **keywords)


def pieces_of(constraint: Any) -> list[Piece]:
    """The first piece has the constraint's own elements; any others define new variables."""
    if any(each.is_complex() for arg in constraint.args for each in nodes(arg) if _is_leaf(each)):
        raise UnreadableError("it is complex")
    if not constraint.is_dcp():
        raise UnreadableError("it does not follow the rules of disciplined convex programming")
    own, helpers = constraint, []
    if isinstance(constraint, kinds.FiniteSet):
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # cvxpy's own code
            own, helpers = finite_set_canon(constraint, constraint.args)
    elif not all(arg.is_affine() for arg in constraint.args):
        own, helpers = _Reduction().canonicalize_tree(constraint, False)
    return [piece for each in (own, *helpers) for piece in _pieces(each)]


def domain_of(objective: Any) -> list[Any]:
    """What an objective demands, as log(x) demands x >= 0. A solve enforces it."""
    found = []
    for node in nodes(objective.expr):
        if isinstance(node, kinds.Constraint):  # within an indicator
            found.append(node)
        elif hasattr(node, "_domain"):
            found += [each for each in node._domain() if each.variables()]
    return found


def _is_leaf(node: Any) -> bool:
    return isinstance(node, cp.Expression) and not node.args


def _pieces(constraint: Any) -> list[Piece]:
    if isinstance(constraint, kinds.Inequality | kinds.Equality):
        left, right = constraint.args
        equal = isinstance(constraint, kinds.Equality)
        if left.is_constant():  # cvxpy stores `x >= 3` as `3 <= x`
            return [Piece(right - left, "==" if equal else ">=")]
        return [Piece(constraint.expr, "==" if equal else "<=")]
    if isinstance(constraint, kinds.Zero):
        return [Piece(constraint.args[0], "==")]
    if isinstance(constraint, kinds.NonNeg | kinds.NonPos):
        return [Piece(constraint.args[0], ">=" if isinstance(constraint, kinds.NonNeg) else "<=")]
    if isinstance(constraint, kinds.SOC):
        radius, vectors = constraint.args
        vectors = vectors.T if constraint.axis == 1 else vectors
        vectors = cp.reshape(vectors, (vectors.size // radius.size, radius.size), order="F")
        copies = cp.Variable(vectors.shape)
        return [Piece(-radius, "<=", copies), Piece(copies - vectors, "==")]
    name = type(constraint).__name__
    raise UnreadableError(
        f"it needs the {_CONES.get(name, name)} cone, and only linear constraints and "
        "second-order cones can be analysed"
    )

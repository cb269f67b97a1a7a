"""From one cvxpy constraint to affine pieces and second-order cones, by cvxpy's own reductions."""

from __future__ import annotations

import warnings
from typing import Any, Literal, NamedTuple

import cvxpy as cp
from cvxpy import constraints as kinds
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone
from cvxpy.reductions.discrete2mixedint.valinvec2mixedint import finite_set_canon

from iisframe_cvxpy.atoms import has_matrix, lowered, nodes, reduced_atoms, without_values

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
        """A function of parameters alone stays a number, and a linear map needs no help."""
        if isinstance(expr, cp.Expression) and not expr.variables():
            return expr, []
        if isinstance(expr, cp.Expression) and expr.args and has_matrix(expr):
            return expr.copy(args), []
        return super().canonicalize_expr(expr, args, *rest, **keywords)


def pieces_of(constraint: Any) -> list[Piece]:
    """The first piece has the constraint's own elements; any others define new variables."""
    if any(each.is_complex() for arg in constraint.args for each in nodes(arg) if _is_leaf(each)):
        raise UnreadableError("it is complex")
    dcp, constraint = constraint.is_dcp(), lowered(constraint)
    atoms = reduced_atoms(constraint)
    try:
        if not dcp:
            raise UnreadableError("it does not follow the rules of disciplined convex programming")
        return [piece for each in _reduced(constraint, bool(atoms)) for piece in _pieces(each)]
    except Exception as error:  # a reduction may raise anything
        known = isinstance(error, UnreadableError)
        cause = error if known else f"cvxpy cannot reduce it ({type(error).__name__}: {error})"
        names = ", ".join(dict.fromkeys(type(atom).__name__ for atom in atoms))
        raise UnreadableError(f"with {names}, {cause}" if names else str(cause)) from None


def _reduced(constraint: Any, has_atoms: bool) -> list[Any]:
    own, helpers = constraint, []
    if has_atoms:
        own, helpers = _Reduction().canonicalize_tree(without_values(constraint), False)
    if isinstance(own, kinds.FiniteSet):
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # cvxpy's own code
            own, choices = finite_set_canon(own, own.args)
        helpers = [*helpers, *choices]
    if own is constraint:
        return [own]
    # A reduction may itself use atoms, and one that cvxpy has no rule for is left as it was.
    found = []
    for each in map(lowered, (own, *helpers)):
        if not (left := reduced_atoms(each)):
            found.append(each)
        elif all(type(atom) in CANON_METHODS for atom in left):
            found += _reduced(each, True)
        else:
            raise UnreadableError("it has no conic form")
    return found


def domain_of(objective: Any) -> list[Any]:
    """What an objective demands, as log(x) demands x >= 0. A solve enforces it."""
    found = []
    for node in nodes(objective.expr):
        if isinstance(node, kinds.Constraint):  # within an indicator
            found.append(node)
        elif hasattr(node, "_domain") and node.variables():
            found += [each for each in node._domain() if each.variables() and not _by_sign(each)]
    return found


def _by_sign(constraint: Any) -> bool:
    """Whether it holds whatever the variables are, as `abs(x) >= 0` does."""
    if not isinstance(constraint, kinds.Inequality):
        return False
    return bool(constraint.expr.is_nonpos() and not constraint.is_dcp())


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

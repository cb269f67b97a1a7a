"""What the attributes of a cvxpy variable or parameter allow."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np

from iisframe.plugin import Floats, Mask
from iisframe_cvxpy.affine import Values, flat, with_values

#: The attributes that give a bound of zero, on the lower and on the upper side.
SIGNS = (("nonneg", "pos"), ("nonpos", "neg"))


def cone_of(variable: Any) -> str | None:
    """The attribute that puts a variable beyond linear constraints and second-order cones."""
    attributes = ("PSD", "NSD", "hermitian", "complex", "imag")
    return next(filter(variable.attributes.get, attributes), None)


def value_of(leaf: Any) -> Any:
    return leaf.value_sparse if leaf.attributes["sparsity"] else leaf.value


def whole_entries(leaf: Any, *attributes: str) -> Mask:
    """The entries that are "boolean" or "integer", which may be only some."""
    whole = np.zeros(leaf.shape or (1,), bool)
    for attribute in attributes:
        if leaf.attributes[attribute] is True:
            whole[...] = True
        elif len(places := getattr(leaf, f"{attribute}_idx")):
            whole[tuple(places)] = True
    return whole.flatten("F")


def written_bound(leaf: Any, side: int, values: Values) -> Floats:
    """The entries of `bounds=`; side 0 is the lower."""
    bound = (leaf.attributes.get("bounds") or (None, None))[side]
    if isinstance(bound, cp.Expression):
        bound = with_values(bound, values).value
    return flat((-np.inf, np.inf)[side] if bound is None else bound, leaf.shape)


def implied_bound(leaf: Any, side: int) -> Floats:
    """The bounds that come from a sign or from being boolean."""
    signed = any(leaf.attributes[name] for name in SIGNS[side])
    bound = np.where(whole_entries(leaf, "boolean"), side, (-np.inf, np.inf)[side])
    return np.zeros(leaf.size) if signed else bound


def bounds_of(leaf: Any, values: Values) -> tuple[Floats, Floats]:
    return (
        np.maximum(written_bound(leaf, 0, values), implied_bound(leaf, 0)),
        np.minimum(written_bound(leaf, 1, values), implied_bound(leaf, 1)),
    )

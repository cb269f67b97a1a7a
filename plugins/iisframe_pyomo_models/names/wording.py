"""Constraints that a row of numbers cannot show, in the user's own algebra."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import Any

from pyomo.core.base.piecewise import PiecewiseData
from pyomo.core.base.set import SetData
from pyomo.gdp import Disjunct

from iisframe.plugin import Kind
from iisframe_pyomo_models.domains import Piece, read_domain
from iisframe_pyomo_models.inventory import Inventory
from iisframe_pyomo_models.trees import bottom_up, is_leaf, leaf_value
from iisframe_pyomo_models.variables import sos_variables

_MOST_ITEMS = 24
_MOST_NODES = 5000
_SIGNS = {"eq": "==", "equal": "==", "ub": "<=", "upper": "<=", "lb": ">=", "lower": ">="}


def algebra_text(expr: Any) -> str:
    def operands(node: Any) -> Any:
        return () if is_leaf(node) else node.args

    sizes: dict[int, int] = {}
    if bottom_up(expr, operands, lambda node, below: 1 + sum(below), sizes) > _MOST_NODES:
        return "(too long to print)"
    text = str(expr)
    for sign in ("<=", "=="):
        text = text.replace(f"  {sign}  ", f" {sign} ")
    return text


def domain_name(domain: SetData) -> str:
    return str(domain.name if domain.parent_block() is not None else domain)


def special_text(component: Any, kind: Kind) -> str:
    if kind == "sos":
        limit = "one is" if component.level == 1 else "two neighbours are"
        return f"at most {limit} nonzero among {_listed(map(str, sos_variables(component)))}"
    if kind == "domain":
        pieces = read_domain(component.domain).pieces or ()
        return f"{component.name} in {{{_listed(map(_piece_text, pieces))}}}"
    if kind == "logical":
        return algebra_text(component.expr)
    if kind != "disjunction":
        return _piecewise_text(component)
    if component.ctype is Disjunct:
        return f"when chosen, {_disjunct_text(component)}"
    choice = "exactly" if component.xor else "at least"
    return f"{choice} one of {_listed(map(_disjunct_text, component.disjuncts), ' or ')}"


def _listed(items: Iterable[str], separator: str = ", ") -> str:
    shown = list(islice(items, _MOST_ITEMS + 1))
    return separator.join(shown if len(shown) <= _MOST_ITEMS else [*shown[:-1], "..."])


def _piece_text(piece: Piece) -> str:
    if piece.lower == piece.upper:
        return f"{piece.lower:.15g}"
    steps = f" in steps of {piece.step:.15g}" if piece.step else ""
    return f"{piece.lower:.15g} to {piece.upper:.15g}{steps}"


def _disjunct_text(disjunct: Any) -> str:
    if not disjunct.active:
        return f"[{disjunct.name}: deactivated]"
    scope = Inventory(disjunct).root
    contents = [
        *(algebra_text(each.expr) for each in scope.constraints[: _MOST_ITEMS + 1] + scope.logical),
        *(str(each.name) for each in scope.piecewise + scope.disjunctions),
    ]
    return f"[{disjunct.name}: {_listed(contents, '; ') or 'no constraints'}]"


def _piecewise_text(block: Any) -> str:
    if isinstance(block, PiecewiseData):
        x, y = block.referenced_variables()
        bound, points = (
            block._bound_type.name,
            zip(block._domain_pts, block._range_pts, strict=True),
        )
    elif hasattr(block, "breakpoints"):
        x, y = block.input.expr, block.output.expr
        bound, points = block.bound, zip(block.breakpoints, block.values, strict=True)
    else:
        inputs = _listed(str(each.expr) for each in block.input)
        return f"{block.output.expr} {_SIGNS[block.bound]} piecewise({inputs})"
    through = _listed(f"({leaf_value(a):g}, {leaf_value(b):g})" for a, b in points)
    return f"{y} {_SIGNS[bound.lower()]} piecewise({x}) through {through}"

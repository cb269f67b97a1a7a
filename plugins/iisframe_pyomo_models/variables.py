"""The bounds, integrality, fixing and value of each variable."""

from __future__ import annotations

import math
from array import array
from typing import Any

from pyomo.core.base.var import VarData
from pyomo.core.kernel.variable import IVariable

from iisframe_pyomo_models.domains import Domain, Piece, read_domain
from iisframe_pyomo_models.trees import TRIAL, Constants, is_leaf, leaf_value, noise, refusal

_FREE = Domain()
_WHOLE = Domain(integer=True)
_PLAIN = (float, int)
_INFINITE = {-math.inf, math.inf}


def declared_bounds(variable: Any) -> tuple[Any, Any]:
    """The bounds as they were written, which Pyomo's public accessors merge with the domain."""
    if isinstance(variable, IVariable):
        return variable.lower, variable.upper
    return variable._lb, variable._ub


def sos_variables(sos: Any) -> list[Any]:
    """The variables of an SOS in the order of their weights."""
    pairs = sos.get_items() if hasattr(sos, "get_items") else sos.items()
    return [pair[0] for pair in sorted(pairs, key=lambda pair: leaf_value(pair[1]))]


def uncrossed(lower: float, upper: float, written: tuple[Any, Any]) -> tuple[float, float]:
    """Limits that cross only by the rounding of the arithmetic that gave them are equal."""
    if 0 < lower - upper <= noise(abs(upper)) and not all(map(is_leaf, written)):
        meeting = lower if is_leaf(written[0]) else upper
        return meeting, meeting
    return lower, upper


class VariableTable:
    """One entry for each column that has been read so far."""

    def __init__(self) -> None:
        self.lower = array("d")
        self.upper = array("d")
        self.integer = array("b")
        self.start = array("d")
        self.fixed: list[int] = []
        #: The columns whose domain is more than an interval.
        self.irregular: dict[int, tuple[Piece, ...]] = {}
        #: The columns that may take an end that their domain leaves out.
        self.open_ended: list[int] = []
        self._domains: dict[int, Domain] = {}
        self._constants = Constants(lambda variable: False)

    def extend(self, variables: list[Any]) -> None:
        """Read the variables that are new since the last call."""
        for j in range(len(self.lower), len(variables)):
            try:
                self._add(j, variables[j])
            except Exception as error:
                raise refusal(variables[j], error) from error

    def _add(self, j: int, variable: Any) -> None:
        if isinstance(variable, VarData):
            low, high, value = variable._lb, variable._ub, variable._value
            domain = self._domains.get(id(variable._domain)) or self._domain(variable._domain)
        elif isinstance(variable, IVariable):
            low, high, value = variable.lower, variable.upper, variable.value
            domain = _WHOLE if variable.is_integer() else _FREE
        else:  # a BooleanVar or an auxiliary column: whatever uses it makes it binary
            low, high, value = None, None, getattr(variable, "value", None)
            domain = _FREE
        lower, upper, integer, pieces, open_ended = domain
        # Written so that a NaN bound is kept, and reported when the Problem is built.
        if low is not None and not (bound := self._number(low)) <= lower:
            lower = bound
        if high is not None and not (bound := self._number(high)) >= upper:
            upper = bound
        if lower > upper:
            lower, upper = uncrossed(lower, upper, (low, high))
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        self.start.append(math.nan if value is None else self._number(value))
        if variable is not None and variable.fixed:
            self.fixed.append(j)
            if value is not None and TRIAL.get() is not None:
                self.start[-1] = leaf_value(variable)
        if pieces is not None:
            self.irregular[j] = pieces
        if open_ended and (pieces or {lower, upper} & ({domain.lower, domain.upper} - _INFINITE)):
            self.open_ended.append(j)

    def _domain(self, domain: Any) -> Domain:
        return self._domains.setdefault(id(domain), read_domain(domain))

    def _number(self, written: Any) -> float:
        if written.__class__ in _PLAIN:
            return float(written)
        self._constants.forget()
        number = self._constants.of(written) if hasattr(written, "is_fixed") else float(written)
        return math.nan if number is None else number

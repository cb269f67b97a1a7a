"""Small models in no modelling layer, for a reader's tests to write in their own."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple


class Variable(NamedTuple):
    name: str
    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False


class Constraint(NamedTuple):
    """`sum(coefficient * variable) sign limit`, with `terms` by the variables' names."""

    name: str
    terms: Mapping[str, float]
    sign: Literal["<=", ">=", "=="]
    limit: float
    #: The name of the parameter that holds the limit, in a layer that has parameters.
    datum: str | None = None


class Sample(NamedTuple):
    variables: tuple[Variable, ...]
    constraints: tuple[Constraint, ...]
    #: The coefficients of the objective, which is minimised.
    cost: Mapping[str, float]
    #: The values that variables are fixed to. Only for a reader that supports "fixed".
    fixed: Mapping[str, float] = {}
    #: The names of the parameters that hold coefficients, by the constraint's name and the
    #: variable's. Only for a reader that supports "coefficients".
    factors: Mapping[tuple[str, str], str] = {}


def workshop(orders: float = 10.0, hours_each: float = 2.0) -> Sample:
    """At most 7 can be made and bought, so more orders than that are infeasible."""
    return Sample(
        (Variable("made", 0), Variable("bought", 0, 3), Variable("stock", -2, 9)),
        (
            Constraint("order", {"made": 1, "bought": 1}, ">=", orders, "demand"),
            Constraint("capacity", {"made": hours_each}, "<=", 8, "hours"),
            Constraint("shelf", {"stock": 1, "bought": -0.5}, "==", 1),
        ),
        {"made": 1, "bought": 2},
    )


#: An equality against the lower bounds of its variables.
BLEND = Sample(
    (Variable("oats", 2, 6), Variable("corn", 3, 6)),
    (Constraint("weight", {"oats": 1, "corn": 1}, "==", 4, "batch"),),
    {"oats": 1},
)

#: Feasible only in fractions.
CRATES = Sample(
    (Variable("crates", integer=True), Variable("spare", 0, 1)),
    (
        Constraint("enough", {"crates": 4}, ">=", 5),
        Constraint("room", {"crates": 4}, "<=", 7),
        Constraint("other", {"crates": 1, "spare": 1}, "<=", 50),
    ),
    {"spare": 1},
)

#: Feasible but for the fixing.
HELD = Sample(
    (Variable("valve"), Variable("flow", 0, 5)),
    (Constraint("pipe", {"flow": 1, "valve": -2}, "==", 1),),
    {"flow": 1},
    fixed={"valve": 3},
)

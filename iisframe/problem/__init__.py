"""The model as arrays: immutable, solver-neutral, and free of Pyomo."""

from iisframe.problem.arrays import Floats, Indices, Mask, Sparse, entries_of
from iisframe.problem.expression import Expression, Node
from iisframe.problem.member import Details, Kind, LimitParameter, Member, Parameter, Part, Side
from iisframe.problem.names.describing import describe, mask_of
from iisframe.problem.names.labels import Labels
from iisframe.problem.problem import SOS, Condition, Limits, Objective, Problem, Scaling, Special
from iisframe.problem.subsystems import around, linear_part, surroundings, with_surroundings
from iisframe.problem.transforms.restricted import Restricted, restrict

__all__ = [
    "SOS",
    "Condition",
    "Details",
    "Expression",
    "Floats",
    "Indices",
    "Kind",
    "Labels",
    "LimitParameter",
    "Limits",
    "Mask",
    "Member",
    "Node",
    "Objective",
    "Parameter",
    "Part",
    "Problem",
    "Restricted",
    "Scaling",
    "Side",
    "Sparse",
    "Special",
    "around",
    "describe",
    "entries_of",
    "linear_part",
    "mask_of",
    "restrict",
    "surroundings",
    "with_surroundings",
]

"""An IIS as masks, before it has the user's names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from iisframe.analyses.iis.pool import SearchPool
from iisframe.engine import Search
from iisframe.engine.search import Witness
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask
from iisframe.proof.certificate import Certificate
from iisframe.proof.trees import Tree
from iisframe.results import Proof


@dataclass(frozen=True, eq=False)
class RawIIS:
    """An IIS in the Problem's own numbers, or the verdict that there is none.

    It can travel between processes.
    """

    verdict: Verdict
    #: The infeasible set: the blamed members and the hard ones that take part.
    members: Mask
    blamed: Mask
    dubious: Mask
    guards: Mask
    irreducible: bool = False
    certificate: Certificate | None = None
    exact: bool = False  # irreducibility too is proven in rationals
    minimum: bool = False
    hard_conflict: bool = False
    point: Floats | None = None
    #: What the claims rest on, where the search knows better than `exact` and the oracle tell.
    proof: Proof | None = None
    #: The certificate of an integer conflict.
    tree: Tree | None = None
    #: By member, a point that satisfies all the others.
    witnesses: Mapping[int, Witness] = field(default_factory=dict)


def from_search(pool: SearchPool, search: Search, guards: Mask) -> RawIIS:
    proof, soft = search.proof, search.active & ~search.hard
    members = search.core if proof is None else proof.support
    # Of a group, only the parts that the evidence uses are shown.
    blamed = soft if search.guidance.group is None else soft & members
    unsettled = soft & ~search.needed & ~guards
    plain = search.guidance.group is None and not (search.hard & ~members).any()
    everywhere = not (search.problem.members & ~pool.active).any()
    return RawIIS(
        Verdict.INFEASIBLE,
        members | blamed,
        blamed,
        search.dubious & unsettled,
        guards,
        irreducible=not unsettled.any(),
        certificate=proof and proof.certificate,
        exact=proof is not None and plain,
        minimum=pool.minimum and everywhere and not unsettled.any(),
        witnesses={k: witness for k, witness in search.witnesses.items() if soft[k]},
    )


def as_it_stands(pool: SearchPool) -> RawIIS:
    none = np.zeros(pool.problem.size, bool)
    if pool.best is not None:
        return from_search(pool, pool.best, none)
    if pool.incumbent.numbers is None:
        verdict = Verdict.FEASIBLE if pool.answer.feasible else Verdict.UNKNOWN
        return RawIIS(verdict, none, none, none, none, point=pool.answer.point)
    members = none.copy()
    members[pool.incumbent.numbers] = True
    members &= pool.problem.members
    return RawIIS(Verdict.INFEASIBLE, members, members & ~pool.task.guidance.hard, none, none)
